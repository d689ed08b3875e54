"""What a link budget comes to: the SNR and the SIR, and the range at which a pedestrian is still seen."""

import math
from dataclasses import dataclass

import numpy as np

from vss.inference.core.thresholds import object_threshold
from vss.model.spectra import decibels
from vss.simulation.physics.budget import USUAL_RCS_DBSM, echo_power_db
from vss.simulation.physics.scatterers import MAIN_SHARE
from vss.simulation.scenario import Scenario
from vss.simulation.scene import Scene


@dataclass(frozen=True)
class Ratios:
    """`snr_db` and `sir_db` as a scenario gives them: whole-frame energies, for the average channel.

    Each is None where a part is missing. `object_snrs_db` is each object's main scatterer, over all antennas.
    """

    snr_db: float | None
    sir_db: float | None
    object_snrs_db: tuple[float, ...]


@dataclass(frozen=True)
class SightRange:
    """`limited` says that the radar's band ends the range, and not the noise."""

    metres: float
    limited: bool


def ratios(scene: Scene) -> Ratios:
    """The objects' energy includes the roadside's and the receiver's settling."""
    channels = math.prod(scene.scenario.shape[:2])
    objects, bursts = (
        float(decibels(np.vdot(part, part).real / channels)) for part in (scene.objects, scene.interference)
    )
    noise_like = scene.mask.any() and any(other.digital for other in scene.scenario.interferers)
    return Ratios(
        snr_db=objects if scene.targets else None,
        sir_db=objects - bursts if scene.targets and (scene.bursts or noise_like) else None,
        object_snrs_db=tuple(target.snr_db for target in scene.targets[: scene.object_count]),
    )


def pedestrian_range(scenario: Scenario, loss_db: float | np.ndarray = 0.0) -> SightRange | None:
    """Where a pedestrian straight ahead is found half of the time, if `loss_db` is lost. None without a link budget.

    `loss_db` is one figure, or one for each range bin in the FFT's order. The farthest range that is seen counts.
    That is where the mean of its body's peak, over all antennas, meets the line estimator's threshold. The noise is
    taken as known: estimating it costs up to 1 dB in a small frame, which is 6% of the range.
    """
    if scenario.levels != "link-budget":
        return None
    victim, shaping, algorithm, shape = scenario.victim, scenario.shaping, scenario.algorithm, scenario.shape
    real, transmitters = victim.receiver == "real", scenario.antennas.transmitters
    channels = transmitters * shape[1]
    threshold = object_threshold(algorithm.false_alarms, (transmitters, *shape[1:]), real)
    if algorithm.object_threshold_db is not None:
        threshold = 10 ** (algorithm.object_threshold_db / 10)
    ranges = np.geomspace(victim.max_range / 1e4, victim.max_range, 8000)
    beats = ranges / victim.radar.metres_per_cycle * np.sign(victim.slope)
    rcs = USUAL_RCS_DBSM["pedestrian"] + decibels(MAIN_SHARE["pedestrian"])
    summed = math.prod(shape) * scenario.sending / (4 if real else 1)
    spare = echo_power_db(victim, ranges, 0 * ranges, rcs) + decibels(summed)
    if isinstance(loss_db, np.ndarray):
        loss_db = np.interp(beats, np.fft.fftfreq(loss_db.size), loss_db, period=1)
    spare -= loss_db + decibels(max(threshold - channels, 1.0))
    shaped = decibels(np.abs(shaping.response(beats)) ** 2 / shaping.noise_density(beats))
    if not (seen := np.flatnonzero(spare + shaped >= 0)).size:
        return SightRange(0.0, False)
    return SightRange(float(ranges[seen[-1]]), bool(seen[-1] == ranges.size - 1 or spare[seen[-1]] > 3))
