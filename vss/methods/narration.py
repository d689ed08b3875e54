"""One sentence on what an iteration did."""

import numpy as np
from scipy.spatial import KDTree

from vss.inference.problem import Estimate
from vss.model.radar import Radar
from vss.model.result import Burst, Detection
from vss.model.spectra import decibels


def summarise(iteration: int, state: Estimate, previous: Estimate | None, radar: Radar | None, listed: int) -> str:
    """Compare a state with the one before it. `listed` counts the objects after their angles have told them apart."""
    if state.converged and iteration > 1:
        return f"Converged with {_counted(listed, 'object')}."
    ramps, samples = state.interference.shape[-2:]
    old_detections, old_bursts = (previous.detections, previous.bursts) if previous else ((), ())
    deeds = _burst_deeds(state.bursts, old_bursts)
    if not deeds and (hit := _hit_ramps(state)) > (_hit_ramps(previous) if previous else 0):
        deeds.append(f"removed interference from {_counted(hit, 'ramp')}")
    if state.signatures is None and state.objects.any() and not state.detections and not deeds:
        deeds.append("fitted the scene's spectrum to the cleaner frame")
    if state.aaf_learned and not (previous and previous.aaf_learned):
        deeds.append("learned the filter")
    added = _newcomers(state.detections, old_detections, np.array([samples, ramps]))
    if len(added) == 1:
        deeds.append(f"added an object at {_place(added[0], radar)}")
    elif added:
        deeds.append(f"added {len(added)} objects")
    if (pruned := len(old_detections) + len(added) - len(state.detections)) > 0:
        deeds.append(f"pruned {_counted(pruned, 'object')}")
    if previous and (fall := float(decibels(previous.noise_variance) - decibels(state.noise_variance))) >= 0.5:
        deeds.append(f"lowered the noise estimate by {fall:.1f} dB")
    if not deeds:
        deeds.append("refined the estimates" if state.detections or state.interference.any() else "found nothing")
    if state.converged:
        deeds.append(f"converged with {_counted(listed, 'object')}")
    sentence = deeds[0] if len(deeds) == 1 else f"{', '.join(deeds[:-1])} and {deeds[-1]}"
    return f"{sentence[0].upper()}{sentence[1:]}."


def _hit_ramps(state: Estimate) -> int:
    return int(state.interference.any(axis=(0, 1, 3)).sum())


def _burst_deeds(bursts: tuple[Burst, ...], old: tuple[Burst, ...]) -> list[str]:
    if more := len(bursts) - len(old):
        return [f"{'found' if more > 0 else 'dropped'} {_counted(abs(more), 'burst')}"]
    if more := sum(len(burst.components) for burst in bursts) - sum(len(burst.components) for burst in old):
        return [f"{'added' if more > 0 else 'pruned'} {_counted(abs(more), 'burst component')}"]
    return []


def _newcomers(detections: tuple[Detection, ...], old: tuple[Detection, ...], bins: np.ndarray) -> list[Detection]:
    """The detections that are not the nearest, within a bin, to any old one."""
    if not detections or not old:
        return list(detections)
    # The second remainder takes in what rounding has put on the far edge.
    before, now = (
        np.array([[one.beat, one.doppler] for one in group]) % 1 * bins % bins for group in (old, detections)
    )
    distances, nearest = KDTree(now, boxsize=bins).query(before, p=np.inf)
    known = set(nearest[distances < 1].tolist())
    return [one for index, one in enumerate(detections) if index not in known]


def _place(detection: Detection, radar: Radar | None) -> str:
    return f"{radar.range_of(detection.beat):.1f} m" if radar else f"{detection.beat:.3f} cycles per sample"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
