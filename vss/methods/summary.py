"""One sentence on what an iteration did."""

import numpy as np

from vss.inference.peaks import bin_offsets
from vss.model.result import Burst, Detection, Result
from vss.model.spectra import decibels


def summarise(state: Result, previous: Result | None) -> str:
    """Compare a state with the one before it."""
    bins = np.array(np.atleast_2d(state.cleaned).shape[::-1])
    old_detections, old_bursts = (previous.detections, previous.bursts) if previous else ((), ())
    deeds = _burst_deeds(state.bursts, old_bursts)
    if not deeds and (hit := len(state.hit_ramps)) > (len(previous.hit_ramps) if previous else 0):
        deeds.append(f"removed interference from {_counted(hit, 'ramp')}")
    if state.aaf_learned and not (previous and previous.aaf_learned):
        deeds.append("learned the filter")
    added = _newcomers(state.detections, old_detections, bins)
    if added:
        deeds.append(f"added an object at {_place(added[0])}" if len(added) == 1 else f"added {len(added)} objects")
    if (pruned := len(old_detections) + len(added) - len(state.detections)) > 0:
        deeds.append(f"pruned {_counted(pruned, 'object')}")
    if previous and (fall := float(decibels(previous.noise_variance) - decibels(state.noise_variance))) >= 0.5:
        deeds.append(f"lowered the noise estimate by {fall:.1f} dB")
    if not deeds:
        deeds.append("refined the estimates" if state.detections or state.bursts else "found nothing")
    if state.converged:
        deeds.append(f"converged with {_counted(len(state.detections), 'object')}")
    sentence = deeds[0] if len(deeds) == 1 else f"{', '.join(deeds[:-1])} and {deeds[-1]}"
    return f"{sentence[0].upper()}{sentence[1:]}."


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
    before, now = (np.array([[one.beat, one.doppler] for one in group]) for group in (old, detections))
    distances = bin_offsets(before, now, bins).max(axis=2)
    known = set(distances.argmin(axis=1)[distances.min(axis=1) < 1].tolist())
    return [one for index, one in enumerate(detections) if index not in known]


def _place(detection: Detection) -> str:
    return f"{detection.beat:.3f} cycles per sample" if detection.range is None else f"{detection.range:.1f} m"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
