"""All that the page says of a finished run. A worker makes it from the kept result, for the radar as it is now."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

import vss
from vss.evaluation.handover import from_measurement
from vss.model.frame import as_cube
from vss.model.spectra import decibels, floor_db
from vss.processing.digest import digest, sign_advice
from vss.web.explore.editing import MAX_SAMPLES
from vss.web.links import explore_link
from vss.web.measure import work
from vss.web.measure.choice import Run, Source
from vss.web.measure.clusters import clusters
from vss.web.measure.verdict import as_far_as_read, verdict_on

MOST_ROWS = 1000  # of a table on the page; the downloads hold them all


def appraise(run: Run, source: Source) -> dict[str, Any]:
    result = work.result_of(run, source)
    frame, truth, doubts = work.frame_of(run.source, run.pick)
    figures, shape = digest(result), frame.samples.shape[-2:]
    objects = clusters(result.detections, *shape)
    report = {
        "shape": shape,
        "verdict": as_far_as_read(verdict_on(result), work.opened(run.source).description),
        "floor_before": figures.floor_before,
        "floor_after": figures.floor_after,
        "hit_ramps": figures.hit_ramps,
        "warnings": [*doubts, *sign_advice(result)],  # the viewer shows the method's own
        "detections": work.places_of(result),
        "object_count": len(objects),
        "moving": sum(abs(members[0].doppler) * figures.ramps >= 0.5 for members in objects),
        "objects": [_object_row(members) for members in objects[:MOST_ROWS]],
        "burst_count": len(result.bursts),
        "bursts": [_burst_row(one) for one in sorted(result.bursts, key=_time_of)[:MOST_ROWS]],
    }
    if truth:
        added, left = (np.sum(np.abs(part - truth.clean) ** 2) for part in (frame.samples, result.cleaned))
        report |= {"floor_original": floor_db(truth.clean), "error_db": decibels(left) - decibels(added)}
    return report


def explore_setup(run: Run, source: Source) -> dict[str, Any]:
    """The link to a street that this radar sees under the interferers found, and what had to be assumed for it."""
    if (radar := work.radar_of(source)) is None:
        raise vss.InputError(
            "Explore needs your radar's start frequency, slope and sample rate: enter them under “Radar”."
        )
    result = work.result_of(run, source)
    shape, places = as_cube(result.cleaned).shape, radar.antennas
    if places and shape[:2] != (len(places.transmitters), len(places.receivers)):
        radar = replace(radar, antennas=None)  # only some of them were cleaned
    refit = from_measurement(radar, shape, result.interferers, most_samples=MAX_SAMPLES)
    return {"link": explore_link(refit.scenario), "notes": refit.notes}


def _object_row(members: list[vss.Detection]) -> dict[str, Any]:
    """It stands where its strongest detection does."""
    strongest, ranges = members[0], [one.range for one in members if one.range is not None]
    depth = float(np.ptp(ranges)) if ranges else None
    more = {"angle": _degrees(strongest.angle), "count": len(members), "depth": depth}
    return asdict(strongest) | {"amplitude": abs(strongest.amplitude)} | more


def _burst_row(burst: vss.Burst) -> dict[str, Any]:
    slopes = dict(zip(("slope", "other_slope"), (slope / 1e12 for slope in burst.slopes), strict=False))
    plain = {name: getattr(burst, name) for name in ("ramp", "crossing", "rate", "snr_db")}
    return plain | slopes | {"angle": _degrees(burst.angle)}


def _time_of(burst: vss.Burst) -> tuple[int, int, float]:
    return burst.ramp, burst.transmitter, burst.crossing


def _degrees(angle: float | None) -> float | None:
    return None if angle is None else math.degrees(angle)
