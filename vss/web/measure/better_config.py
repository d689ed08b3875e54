"""The uploaded `.cfg` with the first advice written into it."""

from dataclasses import replace

import vss
from vss.files.configs.retuning import config_among, retuned
from vss.web.measure import work
from vss.web.measure.choice import Run, Source


def has_config(source: Source) -> bool:
    return config_among(work.opened(source).inputs) is not None


def better_config(run: Run, source: Source) -> bytes:
    if (path := config_among(work.opened(source).inputs)) is None:
        raise vss.InputError("The advice is written into a TI .cfg: add the recording's.")
    advice = vss.advise(work.result_of(run, source))
    return retuned(path.name, path.read_bytes(), replace(advice, changes=advice.changes[:1])).content
