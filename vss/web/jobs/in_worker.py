"""What a job's worker does around it: load the library beforehand, and encode the updates for the browser."""

import importlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vss.web.jobs.browser_json import encode

# By name, because the last imports this module. The library itself imports each part at its first use.
_PRELOADED = (
    "scipy.linalg",
    "scipy.optimize",
    "vss.methods.run",
    "vss.files.loading",
    "vss.simulation.overlay",
    "vss.web.explore.runs",
)


@dataclass(frozen=True, eq=False)
class Update:
    """What a job yields. A job may also yield None, as a point at which it can be cancelled.

    `data` goes to the page. Of `rows`, arrays with the ramp as their first axis, the page gets the row it asks for.
    Those whose names start with an underscore stay on the server, for `Store.rows`.
    """

    data: Mapping[str, Any]
    rows: Mapping[str, np.ndarray] = field(default_factory=dict)


def preload() -> None:
    for module in _PRELOADED:
        importlib.import_module(module)


def warm_up() -> None:
    """Someone will be waiting for this worker's first picture."""
    preload()
    importlib.import_module("vss.methods.warm_up").warm_up()


def run_job(function: Callable[..., Any], *arguments: Any) -> Any:
    outcome = function(*arguments)
    if not isinstance(outcome, Iterator):
        return outcome
    return (update and (encode(update.data), dict(update.rows)) for update in outcome)
