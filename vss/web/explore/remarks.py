"""The notes on a scenario. One that the page can act on has `mends`: buttons, each with its wish to `routes.run`."""

from typing import Any

from vss.simulation.preview.aiming import why_it_misses
from vss.simulation.preview.insight import notes
from vss.simulation.preview.overview import true_interferers
from vss.web.links import Setup

_TELLING_SIR_DB = -40.0  # the residue of a wrong filter grows with the interferer


def remarks_on(setup: Setup) -> list[dict[str, Any]]:
    scenario, found = setup.scenario, list[dict[str, Any]]()
    missing = [one.index for one in true_interferers(scenario) if not one.crosses]
    for note in notes(scenario):
        broken = f" (breaks the paper's assumption {note.assumption})" if note.assumption else ""
        found.append({"title": note.title + broken, "text": note.text})
        if note.title.endswith(" misses"):
            index = missing.pop(0)
            found[-1] |= {"text": why_it_misses(scenario, index), "mends": {"Make it cross": {"aim": index}}}
        elif note.title == "The assumed filter is wrong":
            found[-1] |= {"mends": _filter_mends(setup), "ofFilter": True}
    return found


def _filter_mends(setup: Setup) -> dict[str, Any]:
    scenario, mends = setup.scenario, dict[str, Any]()
    if "vss-paper" not in (scenario.algorithm.method, *setup.compare):
        mends["Show the paper's algorithm"] = {"compare": ["vss-paper", *setup.compare]}
    if scenario.levels == "ratios" and scenario.sir_db > _TELLING_SIR_DB:
        mends[f"Lower the SIR to {_TELLING_SIR_DB:g} dB"] = {"changes": {"sir_db": _TELLING_SIR_DB}}
    return mends | {"Assume the true filter": {"changes": {"assumed_filter.kind": "same"}}}
