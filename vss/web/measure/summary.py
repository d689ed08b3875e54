"""All that the page says of a finished run. A worker makes it from the cached result, for the radar as it is now."""

import math
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

import vss
from vss.evaluation.handover import from_measurement
from vss.model.frame import as_cube
from vss.model.spectra import decibels, floor_db
from vss.processing.digest import Digest, digest, sign_advice
from vss.web.explore.editing import MAX_SAMPLES
from vss.web.links import explore_link
from vss.web.measure import work
from vss.web.measure.better_config import has_config
from vss.web.measure.choice import Run, Source
from vss.web.measure.objects import ObjectRow, TableColumn, columns_of, object_rows
from vss.web.measure.verdict import Verdict, as_far_as_read, verdict_on

MOST_ROWS = 1000  # of a table on the page; the downloads hold them all
Row = TypeVar("Row")


@dataclass(frozen=True)
class BurstRow:
    """Slopes are in MHz/µs, and the angle is in degrees."""

    ramp: int
    crossing: float
    slope: float | None
    other_slope: float | None
    rate: float
    angle: float | None
    snr_db: float


_BURST_COLUMNS = (
    (TableColumn("ramp", "Ramp", 0),),
    (TableColumn("crossing", "Crossing (sample)", 1),),
    (TableColumn("slope", "Slope (MHz/µs)", 3), TableColumn("rate", "κ (per sample²)", 6)),
    (TableColumn("other_slope", "or (MHz/µs)", 3),),
    (TableColumn("angle", "Angle (°)", 1),),
    (TableColumn("snr_db", "SNR (dB)", 1),),
)


@dataclass(frozen=True)
class Table(Generic[Row]):
    """What assets/modules/measure/table.js shows: the first `rows` of `count`."""

    columns: list[TableColumn]
    rows: list[Row]
    count: int


@dataclass(frozen=True)
class Summary:
    """With added interference, the original's floor, and the energy that is left of what was added, in dB."""

    shape: tuple[int, ...]
    verdict: Verdict
    figures: Digest
    warnings: tuple[str, ...]
    detections: list[dict[str, float]]
    moving: int
    objects: Table[ObjectRow]
    bursts: Table[BurstRow]
    floor_original: float | None = None
    error_db: float | None = None
    has_config: bool = False


def summarise(run: Run, source: Source) -> Summary:
    result = work.result_of(run, source)
    frame, truth, doubts = work.frame_of(run.source, run.pick)
    figures, objects = digest(result), list(object_rows(result))
    bursts = [_burst_row(one) for one in sorted(result.bursts, key=_time_of)]
    summary = Summary(
        shape=frame.samples.shape[-2:],
        verdict=as_far_as_read(verdict_on(result, figures), work.opened(run.source).description),
        figures=figures,
        warnings=(*doubts, *sign_advice(result)),  # the viewer shows the method's own
        detections=work.places_of(result),
        moving=sum(abs(one.doppler or 0) * figures.ramps >= 0.5 for one in objects),
        objects=Table(columns_of(objects), objects[:MOST_ROWS], len(objects)),
        bursts=Table(columns_of(bursts, _BURST_COLUMNS), bursts[:MOST_ROWS], len(bursts)),
        has_config=has_config(source),
    )
    if not truth:
        return summary
    added, left = (np.sum(np.abs(part - truth.clean) ** 2) for part in (frame.samples, result.cleaned))
    return replace(summary, floor_original=floor_db(truth.clean), error_db=float(decibels(left) - decibels(added)))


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


def _burst_row(burst: vss.Burst) -> BurstRow:
    slope, other, *_ = *(slope / 1e12 for slope in burst.slopes), None, None
    angle = None if burst.angle is None else math.degrees(burst.angle)
    return BurstRow(burst.ramp, burst.crossing, slope, other, burst.rate, angle, burst.snr_db)


def _time_of(burst: vss.Burst) -> tuple[int, int, float]:
    return burst.ramp, burst.transmitter, burst.crossing
