"""From a scenario's algorithm section to the arguments of `vss.mitigate`."""

from typing import Any

from vss.methods.settings import Settings
from vss.simulation.scenario import Scenario


def settings_of(scenario: Scenario) -> Settings:
    return Settings(**scenario.algorithm.model_dump(exclude={"method", "false_alarms"}))


def method_options(scenario: Scenario, method: str | None = None) -> dict[str, Any]:
    """The keywords for `vss.mitigate` and `vss.iterate`, for the scenario's own method or another."""
    return {
        "method": method or scenario.algorithm.method,
        "aaf": scenario.assumed_aaf,
        "false_alarms": scenario.algorithm.false_alarms,
        "settings": settings_of(scenario),
    }
