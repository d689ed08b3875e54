"""Masking: let the disturbed samples of each receiver count for little, and fill them from the scene's fit."""

from collections.abc import Iterator

from vss.inference import solver
from vss.inference.problem import Estimate, Problem


def run(problem: Problem) -> Iterator[Estimate]:
    """The default method without its atoms and its eigen-channels."""
    return solver.run(problem, masks_only=True)
