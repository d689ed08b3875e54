"""The paper's methods on an array: each channel is cleaned on its own."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from vss.inference.problem import Estimate, Problem
from vss.inference.receiver.channels import Receivers
from vss.methods.removal import Removal
from vss.model.result import Burst


def remove_from_channels(runner: Callable[[Problem], Iterator[Estimate]], problem: Problem) -> Removal:
    """Run a method for one antenna on every live one. The bursts are those of each transmitter's first."""
    interference, last = np.zeros_like(problem.samples), {}
    # A silent transmitter leaves zeros in receivers that are live.
    live = Receivers.of(problem.samples).live & problem.samples.any(axis=(2, 3))
    for transmitter, receiver in np.argwhere(live).tolist():
        channel = problem.channel(transmitter, receiver)
        # One huge sample elsewhere leaves this channel so faint that its powers would leave the range of a float.
        scale = float(np.exp2(np.frexp(np.abs(channel.samples).max())[1].clip(-1000, 0)))
        (state,) = deque(runner(replace(channel, samples=channel.samples / scale, stepwise=False)), maxlen=1)
        interference[transmitter, receiver] = scale * state.interference[0, 0]
        own = tuple(_scaled(burst, scale) for burst in state.bursts)
        last[transmitter, receiver] = replace(state, interference=np.zeros(0), objects=np.zeros(0), bursts=own)
    firsts = {transmitter: state for (transmitter, _), state in reversed(last.items())}
    bursts = [replace(burst, transmitter=index) for index, state in firsts.items() for burst in state.bursts]
    any_state = next(iter(last.values()), Estimate(interference, interference, (), 0.0, converged=True))

    def report(estimate: Estimate) -> Estimate:
        return replace(
            estimate,
            converged=estimate.converged and all(state.converged for state in last.values()),
            bursts=tuple(sorted(bursts, key=lambda burst: (burst.ramp, burst.transmitter))),
            interference_threshold=any_state.interference_threshold,
            aaf=any_state.aaf,
        )

    warnings = tuple(dict.fromkeys(warning for state in firsts.values() for warning in state.warnings))
    return Removal(interference, warnings=warnings, report=report)


def _scaled(burst: Burst, scale: float) -> Burst:
    return replace(burst, components=tuple(replace(one, amplitude=scale * one.amplitude) for one in burst.components))
