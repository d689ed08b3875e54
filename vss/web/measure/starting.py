"""Start the jobs of a run, and ask the workers about it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from vss.files.radar_units import RADAR_UNITS
from vss.files.recording import Description
from vss.files.writing.series import ALL
from vss.methods.names import METHODS
from vss.model.errors import InputError
from vss.web.jobs import JobFailed, Lane, jobs
from vss.web.measure import result_cache, work
from vss.web.measure.choice import ANTENNA_FIELDS, RADAR_FIELDS, Pick, Run, Source
from vss.web.viewer.layout import run_data
from vss.web.viewer.units import axis_units, can_relabel

Value = TypeVar("Value")

_OF_THE_RADAR = {*RADAR_UNITS, *ANTENNA_FIELDS, "receiver"}
_QUICK_SAMPLES = 2**14  # a larger frame would hold up the visitors of Explore
_QUICK_SURVEY_SAMPLES = 2**19


def values_to_run(upload_id: str, values: Mapping[str, Any], earlier: Mapping[str, Any] | None) -> Mapping[str, Any]:
    """The `earlier` values if the new ones change nothing that the cleaning depends on: it need not run again."""
    if earlier is None:
        return values
    changed = {name for name in {*values, *earlier} if values.get(name) != earlier.get(name)}
    if changed - _OF_THE_RADAR or (
        "receiver" in changed and "real" in (values.get("receiver"), earlier.get("receiver"))
    ):
        return values
    run, source = Run.of(upload_id, earlier), Source.of(upload_id, values)
    return earlier if _can_relabel(run, source) or (result_cache.holds(run) and _can_redraw(run, source)) else values


def _can_relabel(run: Run, source: Source) -> bool:
    return can_relabel(*(jobs.call(work.radar_of, one) for one in (run.source, source)))


def _can_redraw(run: Run, source: Source) -> bool:
    """Added interference is simulated for the band and the antennas, and the paper's methods check the band."""
    radars = (jobs.call(work.radar_of, one) for one in (run.source, source))
    same_band = len({radar is not None and radar.receiver == "complex-1x" for radar in radars}) == 1
    return not run.pick.add and (same_band or run.treatment.method not in ("vss-paper", "vss-joint"))


def start(run: Run, wanted: Source, baselines: Sequence[str] = ()) -> tuple[dict[str, Any], str | None]:
    """The viewer's data for the radar of `wanted`, and the id of the survey where there are several frames."""
    source, pick, treatment = run.source, run.pick, run.treatment
    treatment.chosen.check()
    found = description(source)
    transmitters, receivers = found.transmitters if pick.tx == ALL else 1, found.receivers if pick.rx == ALL else 1
    lane: Lane = "quick" if transmitters * receivers * found.ramps * found.samples <= _QUICK_SAMPLES else "long"
    as_run = _can_relabel(run, wanted)

    def submit(job: Callable[[Run], Any], one: Run) -> str:
        if as_run:
            return jobs.submit(job, one, lane=lane)
        if _can_redraw(one, wanted):
            return jobs.submit(work.redrawn_job, one, wanted, job is work.lead_job, lane=lane)
        return jobs.submit(job, replace(one, source=wanted), lane=lane)

    scene = jobs.submit(work.scene_job, source if as_run else wanted, pick)
    lead = submit(work.lead_job, run)
    useless = (treatment.method, "none", *["nulling"] * (receivers == 1))  # the large map shows the frame as received
    offers = [name for name in METHODS if name not in useless]
    methods = {
        method: submit(work.baseline_job, replace(run, treatment=treatment.with_method(method)))
        for method in baselines
        if method in offers
    }
    if pick.add:
        original = Run(source, Pick(frame=pick.frame, rx=pick.rx, tx=pick.tx), treatment.with_method("none"))
        methods["clean"] = jobs.submit(work.original_job, original, lane=lane)
    lane = "quick" if found.frames * max(found.ramps * found.samples, 2**13) <= _QUICK_SURVEY_SAMPLES else "long"
    rx, tx = (0 if antenna == ALL else antenna for antenna in (pick.rx, pick.tx))
    survey = jobs.submit(work.survey_job, source, rx, tx, lane=lane) if found.frames > 1 else None
    radar = jobs.call(work.radar_of, wanted)
    view: dict[str, Any] = {"offers": offers, "compare": True, "units": axis_units(radar, found.samples)}
    return run_data(scene=scene, lead=treatment.method, methods=methods | {treatment.method: lead}, **view), survey


def of_result(
    function: Callable[..., Value], upload_id: str, values: Mapping[str, Any], ran: Mapping[str, Any] | None
) -> Value:
    """What a worker makes of the run with the values `ran`, and of the radar that `values` give."""
    run = Run.of(upload_id, values_to_run(upload_id, values, ran))
    return jobs.call(function, run, Source.of(upload_id, values), lane="quick" if result_cache.holds(run) else "long")


def description(source: Source) -> Description:
    """From the cache, as a rule."""
    found = jobs.call(work.describe, source)
    if isinstance(found, Exception):
        raise found
    return found


def stated(upload_id: str) -> Sequence[str]:
    """The radar's fields that the files state themselves. One that states its sweep speaks for all of them."""
    try:
        known = description(Source.of(upload_id, {})).parameters
    except (InputError, JobFailed):
        return ()
    return RADAR_FIELDS if "slope" in known else [name for name in RADAR_UNITS if name in known]


def recording_stem(found: Description) -> str:
    return re.sub(r"[^\w-]+", "_", found.files[0].rpartition("/")[2].rsplit(".", 1)[0])


def file_stem(run: Run) -> str:
    """What the names of a run's downloads start with."""
    found, pick = description(run.source), run.pick
    places = (
        ("frame", pick.frame, found.frames),
        ("rx", pick.rx, found.receivers),
        ("tx", pick.tx, found.transmitters),
    )
    chosen = (f"-{word}{index}" for word, index, count in places if count > 1 and index != "all")
    return recording_stem(found) + "".join(chosen)
