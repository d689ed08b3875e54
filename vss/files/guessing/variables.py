"""Which array of a file holds the samples, and what its single numbers say about the radar."""

import math
import numbers
import re
from typing import Any, get_args

import numpy as np

from vss.files.findings import Candidate, Findings, OpenQuestion, printable
from vss.files.formats.stored import Container, LazyArray, Paired
from vss.files.radar_fields import RadarFields
from vss.model.errors import InputError
from vss.model.frame import MIN_RAMP_SAMPLES
from vss.model.radar import Receiver

# For each field: its usual names without case and underscores, and the values that make sense only in SI units.
_RADAR_NAMES = {
    "start_frequency": (("startfrequency", "startfreq", "fstart", "f0", "fc", "carrierfrequency"), 1e6, 1e13),
    "slope": (("slope", "sweepslope", "chirpslope", "freqslope", "frequencyslope", "chirprate"), 1e6, 1e17),
    "sample_rate": (("samplerate", "samplingrate", "samplingfrequency", "fs"), 2e4, 1e11),
    "ramp_period": (("rampperiod", "chirpperiod", "chirprepetitiontime", "pri", "prt"), 1e-7, 0.5),
}
_HALVES = (("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary"), ("in_?phase", "quadrature"), ("^r$", "i"))
_MOST_RANKED = 64


def choose_variable(name: str, container: Container, given: str | None, findings: Findings) -> str:
    """The name of the array to read."""
    if given is not None and given not in container.arrays:
        given = given.strip("/")
    pairs = _pairs(container.arrays)
    halves = {key for pair in pairs for key in pair if given not in pair}
    container.arrays |= {"+".join(pair): Paired(*(container.arrays[key] for key in pair)) for pair in pairs}
    arrays = {key: array for key, array in container.arrays.items() if key not in halves}
    if len(arrays) == 1 and given is None:
        (only,) = arrays
        if only:
            findings.note("variable", printable(only), "file", "I and Q, by their names" if pairs else "the only array")
        return only
    largest = sorted(arrays, key=lambda key: -math.prod(arrays[key].shape))[:_MOST_RANKED]
    objections = {key: _objection(arrays[key]) for key in largest}
    ranked = sorted(largest, key=lambda key: (bool(objections[key]), arrays[key].dtype.kind != "c"))
    candidates = tuple(_candidate(key, arrays[key], objections[key]) for key in ranked)
    if len(candidates) > 1:
        findings.choices["variable"] = candidates
    if given in arrays:
        findings.note("variable", printable(given), "user")
        return given
    if given is None and container.variable:
        findings.note("variable", container.variable, "file")
        return container.variable
    if not arrays:
        skipped = f" It holds only {', '.join(container.skipped[:5])}." if container.skipped else ""
        raise InputError(f"{name} holds no numeric array.{skipped} Save the samples as a plain array.")
    if given is not None:
        if "" in arrays:
            raise InputError(f"{name} holds one array without a name: leave variable out.")
        raise OpenQuestion(f"{name} has no array named {printable(given)}: give another.", ["variable"], candidates)
    plausible = [key for key in ranked if not objections[key]]
    size = {key: math.prod(arrays[key].shape) for key in plausible}
    # A vector no longer than an axis of the largest array is its window, its scale or one figure a ramp.
    rivals = [
        key for key in plausible[1:] if size[key] > max(arrays[plausible[0]].shape) or _is_vector(arrays[ranked[0]])
    ]
    if not plausible or rivals:
        raise OpenQuestion(f"{name} holds several arrays: say which, with variable.", ["variable"], candidates)
    findings.note(
        "variable", printable(ranked[0]), "data", f"the only one of {len(arrays)} arrays that looks like samples"
    )
    return ranked[0]


def _pairs(arrays: dict[str, LazyArray]) -> list[tuple[str, str]]:
    """The names of real arrays of one shape that differ as those of I and Q do."""
    real = {key.lower(): key for key, array in arrays.items() if array.dtype.kind != "c" and len(key) < 256}
    pairs = (
        (key, real.get(lower[: found.start()] + second + lower[found.end() :]))
        for lower, key in real.items()
        for first, second in _HALVES
        for found in re.finditer(first, lower)
    )
    return list(dict.fromkeys((i, q) for i, q in pairs if q and arrays[i].shape == arrays[q].shape))


def radar_in(name: str, container: Container, findings: Findings) -> RadarFields:
    """The radar's fields among a file's single numbers, where their names are usual and their units plainly SI."""
    keys = {re.sub(r"[\W_]", "", re.split(r"[/.]", key)[-1]).lower(): key for key in reversed(container.scalars)}
    fields: dict[str, Any] = {}
    used = []
    for field, (names, low, high) in _RADAR_NAMES.items():
        key = next((keys[word + unit] for word in names for unit in ("", "hz", "s") if word + unit in keys), None)
        if key is None or not isinstance(value := container.scalars[key], numbers.Real):
            continue
        if low <= abs(float(value)) <= high and (float(value) > 0 or field == "slope"):
            fields[field] = float(value)
            used.append(printable(key))
        else:
            findings.doubt(
                f"{name} has {printable(key)} = {float(value):g}, which is not used: as the radar's {field} it "
                "would not be in SI units. Give that value yourself."
            )
    if used:
        findings.note("radar", f"from {', '.join(used)}", "file", "in SI units")
    if container.scalars.get(keys.get("receiver", "")) in get_args(Receiver):
        fields["receiver"] = container.scalars[keys["receiver"]]
    return RadarFields(**fields).over(container.radar)


def _is_vector(array: LazyArray) -> bool:
    return math.prod(array.shape) == max(array.shape)


def _objection(array: LazyArray) -> str:
    if max(array.shape) < MIN_RAMP_SAMPLES or 0 in array.shape:
        return "too small"
    if array.dtype.kind != "c" and _is_vector(array):
        start = array[(slice(256),) * len(array.shape)].ravel()
        if (start[1:] >= start[:-1]).all() or (start[1:] <= start[:-1]).all():
            return "rises or falls like an axis"
    return ""


def _candidate(key: str, array: LazyArray, objection: str) -> Candidate:
    kind = "complex" if np.issubdtype(array.dtype, np.complexfloating) else "real"
    words = f"{kind}, {' × '.join(map(str, array.shape))}" + (f", {objection}" if objection else "")
    return Candidate(printable(key), {"variable": key}, words)
