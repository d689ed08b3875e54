"""Setting the reading of a capture beside its size and its data."""

import numpy as np

from vss.files.configs.setup import Setup
from vss.files.findings import Findings
from vss.files.formats.ti.source import TiSource
from vss.files.formats.ti.stream import PAYLOAD_BYTES, zero_runs
from vss.files.guessing import defects, evidence, patterns, rivals
from vss.files.guessing.alignment import check_alignment
from vss.files.keywords import Options
from vss.model.errors import InputError

_SCANNED_FOR_LOSSES = 2**24
_LAST_PROBE_WORDS = 2**17


def check_capture(source: TiSource, words: np.ndarray, setup: Setup, options: Options, findings: Findings) -> None:
    """Refuse a capture of less than a frame, and note every other doubt. `words` are its first."""
    packing = source.packing
    # The size of a recording that ran to its end vouches for the configuration.
    confirmed = source.frames == setup.frames and not source.left_over
    ramps = words[: len(words) // packing.ramp_words * packing.ramp_words].reshape(-1, packing.ramp_words)
    first = packing.values(ramps[:: source.transmitters], 0)
    # A coded scene repeats with its code, if at all, and not with its ramps.
    misfit = "" if setup.coding else _other_shape(source, words, confirmed)
    if misfit and len(ramps) and defects.offer_coding(first, source.transmitters, setup, options, findings):
        misfit = ""
    _check_size(source, setup, misfit, findings)
    if misfit:
        findings.doubt(misfit)
    elif source.frames > 1 and not (confirmed or setup.coding or "coding" in findings.choices):
        _check_last_frame(source, findings)
    _count_losses(source, findings)
    axes = rivals.better_frame_axes(source)
    if len(ramps) and not (misfit or axes) and not check_alignment(source, ramps, findings):
        return
    if axes := axes or rivals.better_axes(words, packing):
        findings.doubt(
            f"The words are read as {packing.layout.name}, but make far more sense as plain numbers in "
            f"another order. A wrong order gives ghost objects: if so, give layout as int16 and axes as {axes}."
        )
    elif len(ramps) and not misfit:
        defects.check_reading(first, source.transmitters, setup, options, findings)


def _check_size(source: TiSource, setup: Setup, misfit: str, findings: Findings) -> None:
    packing, size = source.packing, source.stream.size - source.start
    arithmetic = (
        f"{source.stream.name} has {size:,} bytes of samples, and a frame takes {source.ramps * source.transmitters} "
        f"ramps × {source.samples} samples × {packing.slots} receivers × {2 * packing.layout.parts} bytes = "
        f"{source.frame_bytes:,}"
    )
    if source.cycle_bytes != source.frame_bytes:
        arithmetic += f", of {source.cycle_bytes:,} with the other sub-frames"
    if source.frames == 0:
        raise InputError(f"{arithmetic}: that is less than one frame. {misfit or _likely_cause(source, setup)}")
    if source.left_over:
        rest = f"{source.left_over:,} bytes are left over"
        if source.cycle_bytes != source.frame_bytes:
            rest = f"the last round of sub-frames lacks {source.cycle_bytes - source.left_over:,} bytes"
        findings.doubt(
            f"{arithmetic}: {source.frames:,} whole frame(s) are kept, and {rest}. {_likely_cause(source, setup)}"
        )
    elif setup.frames and setup.frames * source.frames_a_cycle != source.frames:
        findings.doubt(
            f"{arithmetic}: that makes {source.frames:,} frame(s), but {setup.name} asks for {setup.frames:,}. "
            + _likely_cause(source, setup)
        )


def _likely_cause(source: TiSource, setup: Setup) -> str:
    size, frame = source.stream.size - source.start, source.cycle_bytes
    planned = frame * (setup.frames or size // frame + 1)
    ratio = size / planned
    if setup.frames and ratio in (1 / 4, 1 / 3, 1 / 2, 2, 3, 4):
        return (
            f"The file is exactly {ratio:.3g} times the planned size, so the number of receivers, samples or chirps "
            "in a loop, or the choice of real or complex, is likely not this recording's."
        )
    if 0 < planned - size < 2 * PAYLOAD_BYTES:
        return f"The recorder likely kept back its last {planned - size:,} bytes, so the last frame is cut off."
    if size >= 2**29 and size % PAYLOAD_BYTES == 0 and len(source.stream.parts) == 1:
        return "It is likely the first part of a split recording: put the other parts beside it."
    if size % PAYLOAD_BYTES == 0:
        return "It ends with a whole packet, so the recording was likely cut off, or begun after the radar's start."
    if source.left_over and size % (2 * source.packing.ramp_words) == 0:
        return (
            f"It holds exactly {size // (2 * source.packing.ramp_words):,} ramps, so the number of ramps a frame is "
            "likely wrong (it is the loops times the chirps of a loop), or the recording was cut off."
        )
    return "Likely the recording was cut off early, or the samples, ramps or receivers belong to another recording."


def _other_shape(source: TiSource, words: np.ndarray, confirmed: bool) -> str:
    """A doubt if the data repeats after another length than that of a loop of ramps."""
    packing = source.packing
    periods, correlation = patterns.repeat_words(packing.coding.counts(words))
    loop = packing.ramp_words * source.transmitters
    if not periods or {loop, packing.ramp_words} & set(periods) or loop >= len(correlation):
        return ""
    period, alike = periods[0], correlation[periods[0]]
    ramps = words[: len(words) // loop * loop].reshape(-1, loop)[:, : packing.ramp_words]
    # A mover turns its phase from ramp to ramp, which shifts the best lag but leaves the ramps alike in all else.
    likeness = evidence.likeness(evidence.tamed(packing.values(ramps, 0)))
    if loop % period == 0:
        is_wrong = not confirmed and period >= max(loop // 8, 128) and alike > correlation[loop] - 0.05
    elif period % loop == 0:
        in_step, out_of_step = (np.mean(correlation[first::period][:12]) for first in (period, loop))
        is_wrong = period // loop in (2, 3, 4, 6, 8, 12) and out_of_step < 0.65 * in_step and likeness < 0.97
    else:
        is_wrong = correlation[loop] < 0.75 * alike and likeness < 0.8
    if alike < 0.5 or not is_wrong:
        return ""
    samples = period / (packing.slots * packing.layout.parts * source.transmitters)
    causes = [f"samples is {samples:g}"] if samples == int(samples) else []
    if period % packing.ramp_words == 0:
        causes.append(f"{period // packing.ramp_words} transmitters take turns (TDM-MIMO)")
    receivers = packing.slots * period / loop
    if not packing.layout.interleaved and receivers in (1, 2, 3, 4):
        causes.append(f"receivers is {receivers:g}")
    elif receivers in (2, 3):
        causes.append(f"{receivers:g} receivers alternate with no unused places (give layout as int16, and axes)")
    return (
        f"The data repeats every {period:,} words (correlation {alike:.2f}), but {source.samples} samples and "
        f"{packing.slots} receivers make ramps of {packing.ramp_words:,}. A wrong shape gives a wrong map: likely "
        f"{', or '.join(causes) or 'the configuration belongs to another recording'}."
    )


def _check_last_frame(source: TiSource, findings: Findings) -> None:
    """A file may go on with sub-frames of another shape."""
    words = source.stream.words(source.place_of(source.frames - 1), min(source.frame_bytes // 2, _LAST_PROBE_WORDS))
    if source.ramps >= 8 and _other_shape(source, words, confirmed=False):
        findings.doubt(
            f"Frame {source.frames - 1} of {source.stream.name} repeats after another length than its first, as when "
            "the radar sends sub-frames of several shapes. It is read wrongly then: give the configuration file."
        )


def _count_losses(source: TiSource, findings: Findings) -> None:
    size = min(source.place_of(source.frames - 1) + source.frame_bytes - source.start, _SCANNED_FOR_LOSSES)
    runs = zero_runs(source.stream.words(source.start, size // 2))
    if len(runs):
        packets = int(((runs[:, 1] - runs[:, 0]) * 2 // PAYLOAD_BYTES).sum())
        where = f"The first {size >> 20} MiB of " if size == _SCANNED_FOR_LOSSES else ""
        first = 2 * runs[0, 0] // source.cycle_bytes * source.frames_a_cycle
        findings.doubt(
            f"{where}{source.stream.name}: {packets:,} dropped packet(s) of {PAYLOAD_BYTES} bytes read as zeros, the "
            f"first in frame {first}. They are missing data, not interference."
        )
