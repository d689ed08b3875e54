"""The default method: one model, and the order in which its parts are updated.

    frame = the receiver's own signal + objects + bursts·(1 + wander) + disturbance + noise

Each update takes its parameters up the log evidence, with the weights of all parts integrated out. docs/method.md
explains the parts.
"""

from collections.abc import Iterator

import numpy as np

from vss.inference import report
from vss.inference.problem import Estimate, Problem
from vss.inference.receiver.channels import Receivers
from vss.inference.separation import Separation
from vss.inference.tuning import TUNING


def run(problem: Problem) -> Iterator[Estimate]:
    """Update the parts in turn, until none of them gains any more or the objective has stopped rising."""
    receivers = Receivers.of(problem.samples)
    model, objectives = Separation(problem, receivers), []
    for _ in range(problem.max_iterations or TUNING.most_iterations):
        noise = model.noise.variance
        gained = [model.search_bursts(), model.improve_bursts(), model.update_objects()]
        model.update_noise()
        gained.append(abs(model.noise.variance / noise - 1) > TUNING.steady_noise)
        objectives.append(model.objective())
        converged = not any(gained) or bool(np.argmax(objectives) < len(objectives) - TUNING.patience)
        yield receivers.restored(report.estimate(model, objectives[-1], converged))
        if converged:
            return
