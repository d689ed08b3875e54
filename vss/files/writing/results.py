"""Frames and results as .npz and .mat, and detections as CSV."""

import csv
import dataclasses
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from vss.files.formats import own
from vss.files.writing.output import PathLike, atomic_output, check_output
from vss.model.errors import InputError
from vss.model.filters import MeasuredResponse
from vss.model.frame import Frame
from vss.model.result import Result

DETECTION = np.dtype(
    [(name, float) for name in ("beat", "doppler", "range", "velocity")]
    + [("amplitude", complex)]
    + [(name, float) for name in ("snr_db", "beat_std", "doppler_std", "angle", "angle_std")]
)
BURST = np.dtype(
    [("ramp", np.int64)]
    + [(name, float) for name in ("crossing", "rate", "snr_db", "slope", "other_slope")]
    + [("transmitter", np.int64), ("angle", float), ("angle_std", float), ("interferer", np.int64)]
)
_MEASURED = ("rate", "slope", "ramp_period", "angle", "drift", "spacing")
_PAIRS = {
    "slopes": ("lower_slope", "upper_slope"),
    "frequencies": ("lowest_frequency", "highest_frequency"),
    "beats": ("lowest_beat", "highest_beat"),
}
INTERFERER = np.dtype(
    [("kind", "U15"), ("bursts", np.int64), ("level_db", float), ("level_std", float)]
    + [(name + ending, float) for name in _MEASURED for ending in ("", "_std")]
    + [(name, float) for pair in _PAIRS.values() for name in pair]
)
GAP = np.dtype([(name, np.int64) for name in ("interferer", "first_ramp", "last_ramp")])
DETECTION_COLUMNS = (
    "range_m",
    "velocity_m_per_s",
    "snr_db",
    "beat_cycles_per_sample",
    "doppler_cycles_per_ramp",
    "beat_std",
    "doppler_std",
    "amplitude",
    "phase_rad",
    "angle_deg",
    "angle_std_deg",
)
RESULT_SUFFIXES = (".npz", ".mat", ".csv")


def write_frame(
    path: PathLike, frame: Frame, truth: Mapping[str, Any] | None = None, inputs: Iterable[PathLike] = ()
) -> None:
    """Write a frame, its radar and the arrays, numbers and text of `truth`, as .npz or .mat."""
    suffix = _suffix(path, (".npz", ".mat"))
    with atomic_output(path, inputs) as file:
        file.write(frame_bytes(frame, truth, suffix))


def frame_bytes(frame: Frame, truth: Mapping[str, Any] | None = None, suffix: str = ".npz") -> bytes:
    """The content of that file, for a download."""
    entries = own.header("vss frame", frame.radar) | {"frame": frame.samples}
    if taken := set(entries) & set(truth or ()):
        raise ValueError(f"These names belong to the frame itself: {sorted(taken)}")
    return _packed(entries | dict(truth or {}), suffix)


def check_result_path(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before the work, a path that `write_result` would refuse after it."""
    check_output(path, inputs)
    _suffix(path, RESULT_SUFFIXES)


def write_result(
    path: PathLike, result: Result, inputs: Iterable[PathLike] = (), origin: Mapping[str, str | int] | None = None
) -> None:
    """Write a result as .npz or .mat, or its detections as .csv. `origin` says where its frame came from."""
    check_result_path(path, inputs := tuple(inputs))
    with atomic_output(path, inputs) as file:
        file.write(result_bytes(result, Path(path).suffix.lower(), origin))


def result_bytes(result: Result, suffix: str, origin: Mapping[str, str | int] | None = None) -> bytes:
    """The content of that file, for a download."""
    origin = dict(origin or {})
    if suffix == ".csv":
        rows = [[*origin.values(), *row] for row in detection_rows(detection_table(result))]
        return csv_bytes([[*origin, *DETECTION_COLUMNS], *rows])
    entries = own.header("vss result", result.radar) | {
        "cleaned": result.cleaned,
        "interference": result.interference,
        "objects": result.objects,
        "weights": result.weights,
        **{name: table(result) for name, (_, table) in TABLES.items()},
        "hit_ramps": np.array(result.hit_ramps, np.int64),
        "removed_db": result.removed_db,
        "warnings": np.array(result.warnings, str),
        "origin": json.dumps(origin),
    }
    for name in (
        "method",
        "iteration",
        "converged",
        "noise_variance",
        "elbo",
        "object_threshold_db",
        "interference_threshold_db",
        "loss_db",
    ):
        if (value := getattr(result, name)) is not None:
            entries[name] = value
    return _packed(entries | _filter_entries(result), suffix)


def detection_table(result: Result) -> np.ndarray:
    """One record a detection, with NaN for what is unknown."""
    return _table(DETECTION, map(vars, result.detections))


def burst_table(result: Result) -> np.ndarray:
    """One record a burst, with NaN for what is unknown, and the interferer −1 for a burst that belongs to none."""
    senders = {burst: index for index, one in enumerate(result.interferers) for burst in one.bursts}
    rows = (
        vars(one) | dict(zip(("slope", "other_slope"), one.slopes, strict=False), interferer=senders.get(one, -1))
        for one in result.bursts
    )
    return _table(BURST, rows)


def interferer_table(result: Result) -> np.ndarray:
    """One record an interferer, with NaN for what is unknown."""
    rows: list[dict[str, Any]] = [vars(one) | {"bursts": len(one.bursts)} for one in result.interferers]
    for row in rows:
        for name, (lower, upper) in _PAIRS.items():
            row |= {lower: min(row[name]), upper: max(row[name])} if row[name] else {}
    return _table(INTERFERER, rows)


def gap_table(result: Result) -> np.ndarray:
    """One record for each pause of an interferer."""
    return np.array([(index, *gap) for index, one in enumerate(result.interferers) for gap in one.gaps], GAP)


TABLES = {
    "detections": (DETECTION, detection_table),
    "bursts": (BURST, burst_table),
    "interferers": (INTERFERER, interferer_table),
    "gaps": (GAP, gap_table),
}


def _table(record: np.dtype, rows: Iterable[Mapping[str, Any]]) -> np.ndarray:
    names = record.names or ()
    return np.array([tuple(np.nan if row.get(name) is None else row[name] for name in names) for row in rows], record)


def detection_rows(table: np.ndarray) -> list[list[float]]:
    """The values under `DETECTION_COLUMNS`."""
    columns = [table[name] for name in ("range", "velocity", "snr_db", "beat", "doppler", "beat_std", "doppler_std")]
    columns += [np.abs(table["amplitude"]), np.angle(table["amplitude"])]
    return np.column_stack([*columns, np.degrees(table["angle"]), np.degrees(table["angle_std"])]).tolist()


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """Rows as UTF-8 CSV. Text that a spreadsheet would run as a formula gets an apostrophe; NaN stays empty."""
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue().encode(errors="replace")


def _cell(value: object) -> object:
    if isinstance(value, float):
        return value if np.isfinite(value) else ""
    if isinstance(value, str) and (value.lstrip().startswith(tuple("=+-@")) or value.startswith(tuple("\t\r\n"))):
        return f"'{value}"
    return value


def _filter_entries(result: Result) -> dict[str, Any]:
    if result.aaf is None:
        return {}
    frequencies = np.linspace(-1, 1, 513)
    fields = {} if isinstance(result.aaf, MeasuredResponse) else dataclasses.asdict(result.aaf)
    return {
        "aaf": json.dumps({"kind": type(result.aaf).__name__, "learned": result.aaf_learned} | fields, default=float),
        "aaf_frequencies": frequencies,
        "aaf_gains": result.aaf.response(frequencies),
    }


def _packed(entries: Mapping[str, Any], suffix: str) -> bytes:
    buffer = io.BytesIO()
    (_write_mat if suffix == ".mat" else _write_npz)(buffer, entries)
    return buffer.getvalue()


def _write_npz(file: BinaryIO, entries: Mapping[str, Any]) -> None:
    arrays: dict[str, Any] = {name: np.asarray(value) for name, value in entries.items()}
    if pickled := [name for name, array in arrays.items() if array.dtype.hasobject]:
        raise TypeError(f"These entries would need a pickle: {pickled}")
    np.savez(file, **arrays)


def _write_mat(file: BinaryIO, entries: Mapping[str, Any]) -> None:
    from scipy.io import savemat  # slow to import, and seldom needed

    def for_matlab(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.names:  # a struct of columns, ready for struct2table
            return {name: for_matlab(value[name].reshape(-1, 1)) for name in value.dtype.names}
        return value.astype(object) if isinstance(value, np.ndarray) and value.dtype.kind == "U" else value

    savemat(file, {name: for_matlab(value) for name, value in entries.items()})


def _suffix(path: PathLike, allowed: Sequence[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in allowed:
        raise InputError(f"The name of this output must end in {' or '.join(allowed)}, which decides its format.")
    return suffix
