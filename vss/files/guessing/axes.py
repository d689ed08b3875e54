"""Which axis of an array is which, where its format does not say."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vss.files.findings import Candidate, Findings, OpenQuestion
from vss.files.guessing import evidence
from vss.files.keywords import MAX_CHANNELS, check_frame
from vss.model.errors import InputError
from vss.model.frame import MIN_RAMP_SAMPLES

_CLEAR_LEAD = 0.2
_USUAL_RECEIVERS = 16
_FEWEST_RAMPS_IN_A_ROW = 8


@dataclass(frozen=True)
class Expected:
    """Lengths that the user or a configuration gives. `ramps` counts those of all the transmitters."""

    samples: int | None = None
    ramps: int | None = None
    receivers: int | None = None
    transmitters: int | None = None


@dataclass(frozen=True)
class _Order:
    axes: tuple[str, ...]
    static: float
    score: float

    def candidate(self, shape: tuple[int, ...]) -> Candidate:
        lengths = ", ".join(f"{length} {_plural(axis)}" for axis, length in zip(self.axes, shape, strict=True))
        still = f"; {self.static:.0%} of the power is the same in every ramp" if "ramp" in self.axes else ""
        return Candidate(",".join(self.axes), {"axes": ",".join(self.axes)}, lengths + still)

    @property
    def frame_axes(self) -> tuple[str, ...]:
        """What decides a frame's content. Frames taken for receivers only change how the user asks for one."""
        return tuple(axis if axis in ("ramp", "sample", "iq") else "" for axis in self.axes)


def choose_axes(
    name: str,
    shape: tuple[int, ...],
    corner: np.ndarray,
    given: tuple[str, ...] | None,
    expected: Expected,
    numpy_order: bool,
    findings: Findings,
) -> tuple[str, ...]:
    """Name the axes of an array, none of them of length 1, from the values in its first `corner`."""
    ranked = _ranked(shape, corner, expected)
    if len(ranked) > 1:
        findings.choices["axes"] = tuple(order.candidate(shape) for order in ranked[:12])
    if given is not None:
        findings.note("axes", ", ".join(given), "user")
        own = next((order for order in ranked if order.axes == given), None)
        if own and ranked[0].static > own.static + 0.5 and ranked[0].frame_axes != own.frame_axes:
            findings.doubt(f"The axes are read as given, but the data suggests {ranked[0].candidate(shape)}.")
        return given
    if not ranked:
        raise InputError(
            f"{name} is shaped {shape}, which holds no frames: they need an axis of at least {MIN_RAMP_SAMPLES} "
            "samples, and at most one each for ramps, frames, receivers, transmitters and I/Q."
        )
    best = ranked[0]
    if "ramp" in best.axes and not (expected.ramps or expected.transmitters):
        check_frame(shape[best.axes.index("ramp")], shape[best.axes.index("sample")])
    rival = next((order for order in ranked if order.frame_axes != best.frame_axes), None)
    if rival is None or best.score - rival.score >= _CLEAR_LEAD:
        by_data = rival is not None and best.static > rival.static + _CLEAR_LEAD / 2
        findings.note("axes", ", ".join(best.axes), "data" if by_data else "assumed", best.candidate(shape).evidence)
        is_turned = "ramp" in best.axes[best.axes.index("sample") :]
        if is_turned or any(best.score - other.score < _CLEAR_LEAD / 2 + 0.01 for other in ranked[1:2]):
            findings.doubt(f"{name} is read with its axes as {best.candidate(shape)}. Give axes if that is wrong.")
        return best.axes
    usual = ("ramp", "sample")
    if {best.axes, rival.axes} == {usual, usual[::-1]} and (numpy_order or shape[0] <= shape[1]):
        findings.note("axes", "ramp, sample", "assumed", "the usual order, and the data does not speak against it")
        if shape[0] > shape[1] or (shape[0] == shape[1] and not numpy_order):
            findings.doubt(
                f"{name} is read as {shape[0]} ramps of {shape[1]} samples, though the data does not show which axis "
                "is which. Give axes as sample,ramp if each column is a ramp."
            )
        return usual
    raise OpenQuestion(
        f"{name} is shaped {shape}, and the data does not show which axis is which: give axes.",
        ["axes"],
        findings.choices["axes"],
    )


def _ranked(shape: tuple[int, ...], corner: np.ndarray, expected: Expected) -> list[_Order]:
    orders = []
    pairs = [axis for axis, length in enumerate(shape) if length == 2 and not np.iscomplexobj(corner)]
    for iq in (None, *pairs):
        values = corner if iq is None else corner.take([0], iq) + 1j * corner.take([1], iq)
        for sample in (axis for axis, length in enumerate(shape) if length >= MIN_RAMP_SAMPLES):
            others = [axis for axis in range(len(shape)) if axis not in (iq, sample)]
            if len(others) > 4:
                continue
            tamed = np.moveaxis(evidence.tamed(np.moveaxis(values, sample, -1)), -1, sample)
            static = {axis: evidence.static_share(tamed, axis) for axis in others}
            bonus = (
                0.0
                if iq is None
                else (0.9 if evidence.in_quadrature(tamed) else -0.6) - 0.3 * (0 < iq < len(shape) - 1)
            )
            for roles in _role_sets(len(others), _holds_ramps(shape[sample], expected)):
                places = dict(zip(roles, others, strict=True)) | {"sample": sample} | ({} if iq is None else {"iq": iq})
                shares = {role: static[axis] for role, axis in zip(roles, others, strict=True)}
                lengths = {role: shape[axis] for role, axis in places.items()}
                if max(lengths.get("receiver", 1), lengths.get("transmitter", 1)) > MAX_CHANNELS:
                    continue
                axes = tuple(sorted(places, key=places.__getitem__))
                score = bonus + _by_data(shares) + _by_custom(axes, lengths) + _by_expectation(lengths, expected)
                orders.append(_Order(axes, shares.get("ramp", 0.0), score))
    return sorted(orders, key=lambda order: -order.score)


def _holds_ramps(length: int, expected: Expected) -> bool:
    """Whether an axis is as long as a whole frame's ramps in a row, as in what TI's MATLAB reader returns."""
    ramps, rest = divmod(length, expected.samples or length)
    frame = (expected.ramps or 0) // (expected.transmitters or 1)
    return ramps > 1 and not rest and ramps >= (frame or _FEWEST_RAMPS_IN_A_ROW)


def _role_sets(count: int, holds_ramps: bool) -> list[tuple[str, ...]]:
    if count == 0:
        return [()]
    orders = itertools.permutations(("frame", "transmitter", "receiver", "ramp"), count)
    return [
        roles
        for roles in orders
        if ("ramp" in roles) != holds_ramps and ("receiver" in roles or "transmitter" not in roles)
    ]


def _by_data(static: Mapping[str, float]) -> float:
    """Still echoes are the same in every ramp and nearly so in every frame, but differ between antennas."""
    return static["ramp"] + 0.3 * static.get("frame", 0) if "ramp" in static else 0


def _by_custom(axes: tuple[str, ...], lengths: Mapping[str, int]) -> float:
    """How well the order and the lengths fit what radars and their users do."""
    outer = [axis for axis in axes if axis != "iq"]
    channels = [lengths[axis] for axis in ("receiver", "transmitter") if axis in lengths]
    nested = [axis for axis in outer if axis in ("frame", "ramp", "sample")]
    ramps, samples = lengths.get("ramp", 1), lengths["sample"]
    return (
        0.1 * (outer[-1] == "sample")
        - 0.6 * ("frame" in outer[1:-1])
        - 0.4 * (len(nested) == 3 and nested[1] != "ramp")
        - 0.5 * sum(length > _USUAL_RECEIVERS for length in channels)
        - 0.1 * ("frame" in lengths and lengths["frame"] in (2, 4, 8, 12, 16))
        - 0.2 * ("transmitter" in lengths)
        - 0.05 * (lengths.get("transmitter", 0) > lengths.get("receiver", 0))
        - 0.5 * ("ramp" in lengths and ramps <= 4)
        - 0.25 * (ramps < 16 and len(outer) > 2)
        - 0.3 * (samples < 32)
        - 0.7 * (samples <= _USUAL_RECEIVERS and len(outer) > 2)
        + 0.12 * (samples > ramps and len(outer) > 2)
    )


def _by_expectation(lengths: Mapping[str, int], expected: Expected) -> float:
    """A configuration or the user's word outranks everything else."""
    turns, score = expected.transmitters or 1, 0.0
    if expected.samples:
        score += 8 if lengths["sample"] == expected.samples else 4 * (lengths["sample"] % expected.samples == 0)
    in_a_row = lengths["sample"] // expected.samples if expected.samples else 0
    if expected.ramps and (ramps := lengths.get("ramp", in_a_row)):
        fitting = (ramps * lengths["transmitter"],) if "transmitter" in lengths else (ramps, ramps * turns)
        score += 3 if expected.ramps in fitting else 1 * (ramps % expected.ramps == 0)
    if expected.receivers and "receiver" in lengths:
        virtual = expected.receivers * (1 if "transmitter" in lengths else turns)
        score += 2 * (lengths["receiver"] in (expected.receivers, virtual))
    return score + 0.8 * (turns > 1 and lengths.get("transmitter") == turns)


def _plural(axis: str) -> str:
    return "parts (I, Q)" if axis == "iq" else f"{axis}s"
