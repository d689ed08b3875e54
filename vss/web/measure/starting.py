"""Start the jobs of a run."""

import re
from typing import Any

import numpy as np

import vss
from vss.files.recording import Description
from vss.web.jobs import jobs
from vss.web.jobs.scheduler import Lane
from vss.web.measure import work
from vss.web.measure.choice import Pick, Run
from vss.web.viewer.layout import run_data

BASELINES = ("zeroing", "mca")
_QUICK_SAMPLES = 2**14  # a larger frame would hold up the visitors of Explore
_QUICK_SURVEY_SAMPLES = 2**22


def start(run: Run) -> tuple[dict[str, Any], str | None]:
    """The viewer's data, and the id of the survey where there are several frames."""
    source, pick, treatment = run.source, run.pick, run.treatment
    vss.iterate(np.zeros(8), treatment.method, treatment.aaf, treatment.false_alarms)  # refuses a bad option at once
    found = description(run)
    lane: Lane = "quick" if found.ramps * found.samples <= _QUICK_SAMPLES else "long"
    scene = jobs.submit(work.scene_job, source, pick)
    lead = jobs.submit(work.lead_job, run, lane=lane)
    methods = {
        method: jobs.submit(work.baseline_job, source, pick, method, treatment.false_alarms, lane=lane)
        for method in BASELINES
        if method != treatment.method
    }
    if pick.add:
        original = Pick(frame=pick.frame, rx=pick.rx, tx=pick.tx)
        methods["clean"] = jobs.submit(work.original_job, source, original, treatment.false_alarms, lane=lane)
    lane = "quick" if found.frames * max(found.ramps * found.samples, 2**13) <= _QUICK_SURVEY_SAMPLES else "long"
    survey = jobs.submit(work.survey_job, source, pick.rx, pick.tx, lane=lane) if found.frames > 1 else None
    return run_data(scene=scene, lead=treatment.method, methods=methods | {treatment.method: lead}), survey


def description(run: Run) -> Description:
    """From the cache, as a rule."""
    found = jobs.call(work.describe, run.source)
    if isinstance(found, Exception):
        raise found
    return found


def file_stem(run: Run) -> str:
    """What the names of a run's downloads start with."""
    found, pick = description(run), run.pick
    name = re.sub(r"[^\w-]+", "_", found.files[0].rpartition("/")[2].rsplit(".", 1)[0])
    places = (
        ("frame", pick.frame, found.frames),
        ("rx", pick.rx, found.receivers),
        ("tx", pick.tx, found.transmitters),
    )
    return name + "".join(f"-{word}{index}" for word, index, count in places if count > 1)
