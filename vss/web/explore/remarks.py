"""The notes on a scenario. One that the page can act on has `mends`: buttons, each with its wish to `routes.run`."""

from typing import Any

from vss.simulation.preview.aiming import why_it_misses
from vss.simulation.preview.insight import notes
from vss.simulation.preview.overview import true_interferers
from vss.simulation.scenario import Scenario


def remarks_on(scenario: Scenario) -> list[dict[str, Any]]:
    found = list[dict[str, Any]]()
    missing = [one.index for one in true_interferers(scenario) if not one.crosses]
    for note in notes(scenario):
        broken = f" (breaks the paper's assumption {note.assumption})" if note.assumption else ""
        found.append({"title": note.title + broken, "text": note.text})
        if note.title.endswith(" misses"):
            index = missing.pop(0)
            found[-1] |= {"text": why_it_misses(scenario, index), "mends": {"Make it cross": {"aim": index}}}
    return found
