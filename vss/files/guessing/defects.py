"""Faults of a recording that are no interference: clipping, lost samples, and signed words saved as unsigned."""

import numpy as np

from vss.files.configs.setup import Setup
from vss.files.findings import Candidate, Findings
from vss.files.guessing import evidence
from vss.files.keywords import Options
from vss.model.copies import find_copies

_FULL_SCALES = (2**11, 2**13, 2**15)
_FEWEST_CLIPPED = 3
_ENOUGH_FOR_A_TILT = 2**13
_ECHOES_LEAD = 0.4  # their least share of the power


def of_frame(samples: np.ndarray, limits: tuple[int, int] | None, missing: np.ndarray | None) -> list[str]:
    """A sentence for each fault of one frame."""
    doubts = []
    kept = samples
    if missing is not None and missing.any():
        ramps = np.flatnonzero(missing.any(axis=1))
        doubts.append(
            f"{missing.sum():,} samples in {len(ramps)} of its ramps, from ramp {ramps[0]} on, were lost in dropped "
            "packets and read as zeros. They are missing data, not interference."
        )
        kept = samples[~missing]
    if clipped := clipped_count(kept, limits):
        doubts.append(
            f"{clipped:,} of {samples.size:,} samples are clipped at the ADC's full scale. Lower the receiver's gain."
        )
    return doubts


def clipped_count(samples: np.ndarray, limits: tuple[int, int] | None) -> int:
    """How many samples sit at the ADC's `limits` or, in whole numbers of unknown origin, at a usual full scale."""
    parts = np.stack([samples.real, samples.imag]) if np.iscomplexobj(samples) else samples[None]
    if not parts.size:
        return 0
    low, high = parts.min(), parts.max()
    if limits is None:
        if not (np.isfinite(low) and np.isfinite(high)) or (parts != np.rint(parts)).any():
            return 0
        usual = [(-scale, scale - 1) for scale in _FULL_SCALES] if low < 0 else [(0, 2**12 - 1), (0, 2**16 - 1)]
        limits = next((pair for pair in usual if pair[0] <= low and high <= pair[1]), None)
        if limits is None or (low >= 0 and high < limits[1]):
            return 0
    # Some converters stop one count short of the lowest word.
    count = int(((parts <= limits[0] + (limits[0] < 0)) | (parts >= limits[1])).any(axis=0).sum())
    return count if count >= _FEWEST_CLIPPED else 0


def looks_wrapped(values: np.ndarray) -> bool:
    """Whether these are int16 words that were read as uint16: whole numbers that crowd both ends of 0 … 65535."""
    parts = np.concatenate([values.real, values.imag], axis=None) if np.iscomplexobj(values) else values.ravel()
    if not parts.size or not 0 <= parts.min() < 2**14 or not 3 * 2**14 <= parts.max() < 2**16:
        return False
    if (parts != np.rint(parts)).any():
        return False
    # An offset-binary signal at full scale crowds both ends too, but passes through the middle on its way.
    return float(np.mean((parts > 2**14) & (parts < 3 * 2**14))) < 0.2


def unwrapped(values: np.ndarray) -> np.ndarray:
    """The signed words behind unsigned ones."""
    if np.iscomplexobj(values):
        return unwrapped(values.real) + 1j * unwrapped(values.imag)
    return np.where(values >= 2**15, values - 2**16, values)


def check_reading(samples: np.ndarray, transmitters: int, setup: Setup, options: Options, findings: Findings) -> None:
    """Doubt a frame's samples where they seem to mean something else, and note the receiver's band."""
    if not samples.any():
        return
    samples = samples / max(np.abs(samples.real).max(), np.abs(samples.imag).max())
    is_open = _may_be_coded(transmitters, setup, options) and not offer_coding(samples, 1, setup, options, findings)
    if is_open and (turns := evidence.turns_taken(evidence.tamed(samples))) > 1:
        findings.doubt(
            f"Ramps {turns} apart are far more alike than neighbours, as when {turns} transmitters take turns "
            f"(TDM-MIMO). Read as one transmitter they give ghosts in Doppler: if so, give transmitters as {turns}."
        )
    if looks_transformed(samples):
        findings.doubt(
            "Every ramp has the same sharp peak, as if the array had been through a range FFT already. vss needs the "
            "ADC's samples: if so, undo the FFT."
        )
    elif np.iscomplexobj(samples) and samples.shape[1] >= 32:
        _check_band(samples, options.radar.over(setup), bool(options.conjugate), findings)


def _may_be_coded(transmitters: int, setup: Setup, options: Options) -> bool:
    return transmitters == 1 and not (options.transmitters or options.coding or setup.coding)


def offer_coding(samples: np.ndarray, transmitters: int, setup: Setup, options: Options, findings: Findings) -> bool:
    """Doubt ramps of one unknown kind whose objects all have copies at fixed Dopplers, and return whether they have."""
    if not _may_be_coded(transmitters, setup, options):
        return False
    if (copies := find_copies(samples.conj() if options.conjugate else samples)) is None:
        return False
    shifts = ",".join(f"{shift}/{copies.steps}" if shift else "0" for shift in copies.shifts)
    words, count = "bpm" if copies.name == "BPM" else f"ddm {shifts}", len(copies.shifts)
    findings.choices["coding"] = (
        Candidate(f"{copies.name} of {count} transmitters", {"coding": words}, f"copies at {shifts} cycles a ramp"),
    )
    needs = ", with the radar's parameters" * bool(options.radar.over(setup).lacking())
    findings.doubt(
        f"Each object shows {count} times, at fixed steps of Doppler, as when {count} transmitters send at once "
        f"({copies.name}). To list it once, give the coding as “{words}”{needs}. Angles need the shifts in the "
        "transmitters' order."
    )
    return True


def _check_band(samples: np.ndarray, radar: Setup, conjugate: bool, findings: Findings) -> None:
    upright = samples.conj() if ((radar.slope or 1) < 0) != conjugate else samples
    if (receiver := radar.receiver) is None:
        receiver = findings.receiver = evidence.receiver_band(upright)
    is_centred = receiver in (None, "complex") and radar.slope is not None and not findings.receiver
    if looks_mirrored(upright, receiver):
        findings.doubt(
            "The echoes lie at negative ranges, as when I and Q are swapped or the file has the opposite sign "
            "convention. That mirrors range and velocity: if so, change swap or conjugate."
            + " If they are far objects, give the receiver type as complex-1x."
            * is_centred
        )
    elif is_centred and looks_one_sided(upright):
        findings.doubt(
            "Still echoes lie at negative ranges as well as at positive ones, as far objects do when a one-sided "
            "band is read as a centred one: if so, give the receiver type as complex-1x."
        )


def looks_transformed(samples: np.ndarray) -> bool:
    """Whether all ramps share a peak of a few samples, with one phase. A burst is wider, or moves, or turns."""
    if len(samples) < 4 or samples.shape[1] < 32:
        return False
    still = np.abs(np.median(samples.real, axis=0) + 1j * np.median(samples.imag, axis=0)) ** 2
    power = np.median(np.abs(samples) ** 2, axis=0)
    peak = int(power.argmax())
    beside = power.take([peak - 3, peak + 3], mode="wrap").max()
    return bool(still[peak] > max(power[peak] / 2, 10 * beside, 100 * np.median(power)))


def looks_mirrored(samples: np.ndarray, receiver: str | None) -> bool:
    """Whether the quiet ramps have their echoes at negative beats. In a one-sided band those may be far objects."""
    spectrum = evidence.quiet_spectrum(samples)
    share = evidence.positive_share(spectrum)
    # Interference that leaves no ramp quiet may fill either half of the band, and says nothing of the echoes.
    if evidence.echo_spectrum(samples)[3:-2].sum() < _ECHOES_LEAD * spectrum[3:-2].sum():
        tamed = evidence.tamed(samples)
        echoes = evidence.echo_spectrum(tamed)
        return echoes.sum() > 0.1 * evidence.quiet_spectrum(tamed).sum() and evidence.positive_share(echoes) < 0.05
    if share < (0.1 if receiver == "complex-1x" else 0.25) or len(samples) < 2:
        # Noise in a few short ramps strays from a half by about one over the root of their samples.
        return share < 0.5 - 4 / np.sqrt(samples.size)
    if receiver == "complex" or (receiver is None and samples.size < _ENOUGH_FOR_A_TILT):
        return False
    # Without its still echoes a frame shows the receiver's noise, which a one-sided band lets through near zero only
    # on the positive side. The tilt rests on a hundredth of the samples, and chance moves it by 8 dB over their root.
    tilt = evidence.near_range_tilt_db(evidence.quiet_spectrum(np.diff(samples, axis=0)))
    return share < 0.8 and tilt < -max(2.5, 4 * 8 / np.sqrt(samples.size / 100))


def looks_one_sided(samples: np.ndarray) -> bool:
    """Whether strong still echoes have negative beats. Settling and imbalance mirror theirs, and do not count."""
    if len(samples) < 8:
        return False
    still = evidence.still_spectrum(samples)
    bins = np.arange(3, len(still) // 2)
    unmatched = np.maximum(still[-bins] - 4 * still[bins], 0).sum()
    return bool(unmatched > 0.1 * evidence.quiet_spectrum(samples)[3:-2].sum())
