"""What a link budget comes to: the SNR and the SIR, and the range at which a pedestrian is still seen."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import special

from vss.evaluation.sensitivity import loss_by_range_db, measured_loss_db
from vss.inference.core.thresholds import for_channels, object_threshold
from vss.model.result import Result
from vss.model.spectra import decibels
from vss.simulation.fields.parts import Target
from vss.simulation.physics.budget import echo_power_db
from vss.simulation.physics.scatterers import MAIN_SHARE, rcs_of
from vss.simulation.scenario import Scenario
from vss.simulation.scene import Scene

_FOUND_SHARE = 0.9
_CFAR_LOSS_DB = 3.5  # of its Hann window, over both axes
_SHORT_OF = 0.95  # of the range of a pedestrian that was missed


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
    """Out to where the detector finds a pedestrian 9 times in 10, if `loss_db` is lost. None without a link budget.

    That is the scenario's first pedestrian, moved along its line of sight, or else a usual one straight ahead.
    `loss_db` is one figure, or one for each range bin in the FFT's order. The first range that fails ends the sight.
    """
    if scenario.levels != "link-budget":
        return None
    victim, shaping, algorithm, shape = scenario.victim, scenario.shaping, scenario.algorithm, scenario.shape
    real, transmitters = victim.receiver == "real", scenario.antennas.transmitters
    channels = transmitters * shape[1]
    threshold = object_threshold(algorithm.false_alarms, (transmitters, *shape[1:]), real)
    if algorithm.object_threshold_db is not None:
        threshold = for_channels(10 ** (algorithm.object_threshold_db / 10), channels)
    # Twice a peak's power over the noise, summed over the antennas, is noncentral χ².
    needed_db = decibels(max(special.chndtrinc(2 * threshold, 2 * channels, 1 - _FOUND_SHARE) / 2, 1.0))
    needed_db += _CFAR_LOSS_DB * (algorithm.detector == "cfar")
    walker = next((one for one in scenario.objects if one.kind == "pedestrian"), Target(kind="pedestrian"))
    rcs = rcs_of(walker) + walker.level_db + decibels(MAIN_SHARE["pedestrian"])
    ranges = np.geomspace(victim.max_range / 1e3, victim.max_range, 4000)
    beats = ranges / victim.radar.metres_per_cycle * np.sign(victim.slope)
    spare = echo_power_db(victim, ranges, 0 * ranges + walker.angle, rcs) - needed_db
    spare += decibels(math.prod(shape) * scenario.sending / (4 if real else 1))
    if isinstance(loss_db, np.ndarray):
        loss_db = np.interp(beats, np.fft.fftfreq(loss_db.size), loss_db, period=1)
    spare -= loss_db
    seen = spare + decibels(np.abs(shaping.response(beats)) ** 2 / shaping.noise_density(beats)) >= 0
    if not seen.any():
        return SightRange(0.0, False)
    last = np.flatnonzero(seen & ~np.append(seen[1:], False))[0]
    return SightRange(float(ranges[last]), bool(last == ranges.size - 1 or spare[last : last + 2].min() > 3))


def seen_to(scene: Scene, state: Result, misses: Collection[int]) -> SightRange | None:
    """The `pedestrian_range` on what a method has left of a scene, whose objects `misses` it has not found.

    The detector has the last word: the sight ends before a pedestrian that it missed, and reaches one that it found.
    """
    scenario, received = scene.scenario, state.cleaned + state.interference
    if scenario.levels != "link-budget":
        return None
    loss = measured_loss_db(received, state.cleaned, scene.objects, scene.noise)
    sight = pedestrian_range(scenario, loss_by_range_db(loss, state.cleaned - scene.objects, scene.noise))
    assert sight
    walkers = [(one.range, index in misses) for index, one in enumerate(scenario.objects) if one.kind == "pedestrian"]
    missed = min((distance for distance, is_missed in walkers if is_missed), default=math.inf)
    found = max((distance for distance, _ in walkers if distance < missed), default=0.0)
    metres = max(min(sight.metres, _SHORT_OF * missed), found)
    return SightRange(metres, sight.limited and metres == sight.metres)
