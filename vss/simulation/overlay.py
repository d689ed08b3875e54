"""Simulated interference over a measured frame, whose original then serves as the truth."""

from dataclasses import dataclass

import numpy as np

from vss.model.errors import InputError, require_count, require_number
from vss.model.filters import Butterworth, Filter
from vss.model.frame import Frame, as_cube
from vss.model.result import Burst
from vss.model.spectra import floor_db
from vss.simulation.physics.encounters import Encounters
from vss.simulation.physics.interference import WIDEST_DRAWN_ANGLE, Source, band_mask, interfere
from vss.simulation.physics.receiver import extent
from vss.simulation.scenario import MAX_SEED


@dataclass(frozen=True, eq=False)
class Overlay:
    """`frame` is `clean` plus `interference`. `bursts` and `mask` are as in a scene, against the original's floor.

    `aaf` is the filter that shaped the bursts.
    """

    frame: Frame
    clean: Frame
    interference: np.ndarray
    bursts: tuple[Burst, ...]
    mask: np.ndarray
    aaf: Filter


def add_interference(
    frame: Frame | np.ndarray,
    *,
    sir_db: float = -20.0,
    burst_share: float = 0.15,
    ramp_share: float = 0.5,
    echoes: int = 2,
    aaf: Filter | None = None,
    seed: int = 0,
    angle: float | None = None,
) -> Overlay:
    """Lay one interferer over a `frame`; it needs no radar.

    Its bursts last `burst_share` of a ramp, and fall at drawn times into `ramp_share` of the ramps. `sir_db` is the
    frame's energy, without its mean, over the interference's. It has so many `echoes` beside its direct path.
    The filter `aaf` defaults to a Butterworth over the whole band. The `seed` decides all that is drawn.
    Several receivers see it from `angle` (radians; drawn if None), and each echo from a drawn direction of its own.
    """
    frame = frame if isinstance(frame, Frame) else Frame(frame)
    require_number("The SIR (dB)", sir_db, -120, 200)
    require_number("The share of a ramp that a burst lasts", burst_share, 0.001, 10)
    require_number("The share of ramps hit", ramp_share, 0.001, 1)
    require_count("The number of echoes", echoes, 0, 10)
    require_count("The seed", seed, 0, MAX_SEED)
    if angle is not None:
        require_number("The angle (radians)", angle, -np.pi / 2, np.pi / 2)
    cube = as_cube(frame.samples)
    ramps, samples = cube.shape[0] * cube.shape[2], cube.shape[3]  # the ramps of all transmitters, as they are sent
    energy = float(sum(np.var(channel) * channel.size for channel in cube.reshape(-1, *cube.shape[2:])))
    if not energy:
        raise InputError("The frame is constant, so no SIR can be set against it: choose a frame that holds a signal.")
    if aaf is None:
        one_sided = frame.radar is not None and frame.radar.receiver == "complex-1x"
        aaf = Butterworth(8, 0.42, 0.45 * float(np.sign(frame.radar.slope)) if frame.radar and one_sided else 0.0)

    random = np.random.default_rng(seed)
    low, high = extent(aaf).band
    rate = float(random.choice([-1, 1])) * (high - low) / (burst_share * samples)
    count = max(1, round(ramp_share * ramps))
    middles = (0.1 + 0.8 * random.random(int(ramps))[:count]) * samples
    encounters = Encounters(
        ramp=np.sort(random.permutation(ramps)[:count]),
        sent=np.arange(count),
        start=np.full(count, -1e6 * samples),
        stop=np.full(count, 1e6 * samples),
        frequency=(low + high) / 2 - rate * middles,
        phase=random.random(int(ramps))[:count],
        rate=rate,
        shift_per_sample=1.0,
        edge=1.0,
    )
    shifts, levels, turns = np.transpose(random.uniform((0.01, -30, 0), (0.25, -10, 1), (echoes, 3)))
    gains = np.concatenate([[1], 10 ** (levels / 20) * np.exp(2j * np.pi * turns)])
    angles = random.uniform(-WIDEST_DRAWN_ANGLE, WIDEST_DRAWN_ANGLE, gains.size)
    angles[0] = angles[0] if angle is None else angle
    sources = [Source(0, encounters, np.concatenate([[0], shifts]), gains, aaf, samples, True, angles)]
    noise = max(10 ** (floor_db(frame.samples) / 10) / np.log(2), energy * 1e-30)
    real = not np.iscomplexobj(frame.samples)
    added = interfere(sources, cube.shape, energy / 10 ** (sir_db / 10) / cube.shape[1], real, frame.radar, noise)
    mask = band_mask(sources, cube.shape) | (added.power > noise)
    signal, mask = added.signal.reshape(frame.samples.shape), mask.reshape(frame.samples.shape)
    return Overlay(Frame(frame.samples + signal, frame.radar), frame, signal, added.bursts, mask, aaf)
