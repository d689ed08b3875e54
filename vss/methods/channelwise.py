"""Methods that know no array: each channel is cleaned on its own, and the objects are then found in all together."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from vss.inference.problem import Estimate, Problem
from vss.methods.plain import estimate_objects


def for_each_channel(function: Callable[[np.ndarray], np.ndarray], cube: np.ndarray) -> np.ndarray:
    """`function` of each channel's (ramps, samples), shaped like the cube."""
    return np.reshape([function(channel) for channel in cube.reshape(-1, *cube.shape[2:])], cube.shape)


def run_on_channels(runner: Callable[[Problem], Iterator[Estimate]], problem: Problem) -> Iterator[Estimate]:
    """Run a method for one antenna. On an array its bursts are those of each transmitter's first live receiver."""
    shape = problem.samples.shape
    if shape[:2] == (1, 1):
        yield from runner(problem)
        return
    interference, last = np.zeros_like(problem.samples), {}
    for transmitter, receiver in np.ndindex(shape[:2]):
        channel = problem.channel(transmitter, receiver)
        if np.ptp(np.abs(channel.samples)):
            for state in runner(channel):
                interference[transmitter, receiver] = state.interference[0, 0]
            last[transmitter, receiver] = replace(state, interference=np.zeros(0), objects=np.zeros(0))
    speakers = {transmitter: state for (transmitter, _), state in reversed(last.items())}
    bursts = [replace(burst, transmitter=index) for index, state in speakers.items() for burst in state.bursts]
    warnings = tuple(dict.fromkeys(warning for state in speakers.values() for warning in state.warnings))
    any_state = next(iter(last.values()), Estimate(interference, interference, (), 0.0, converged=True))
    for estimate in estimate_objects(problem, interference):
        yield replace(
            estimate,
            converged=estimate.converged and all(state.converged for state in last.values()),
            bursts=tuple(sorted(bursts, key=lambda burst: (burst.ramp, burst.transmitter))),
            interference_threshold=any_state.interference_threshold,
            aaf=any_state.aaf,
            warnings=warnings + estimate.warnings,
        )
