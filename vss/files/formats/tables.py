"""CSV and plain text: columns of I and Q, or one ramp a row or a column."""

import re

import numpy as np

from vss.files.findings import Findings, printable
from vss.files.formats.blob import Blob
from vss.files.formats.cells import Table, read_table
from vss.files.formats.packed import unpacked
from vss.files.formats.stored import Container
from vss.files.formats.text import read_text
from vss.files.guessing.counters import without_counters
from vss.model.errors import InputError

MAX_TABLE_BYTES = 2**27
_IN_PHASE, _QUADRATURE = {"i", "re", "real", "inphase"}, {"q", "im", "imag", "imaginary", "quadrature"}
_POINT_CLOUD = {"x", "y", "z", "doppler", "velocity", "range", "azimuth", "elevation", "snr", "intensity"}


def open_table(blob: Blob, findings: Findings) -> Container:
    table = read_table(blob.name, read_text(blob, MAX_TABLE_BYTES))
    return unpacked(blob.name, table.values, findings) or arrange(blob.name, table, findings)[0]


def arrange(name: str, table: Table, findings: Findings) -> tuple[Container, slice, list[int]]:
    """The samples, and the table's rows and columns that they come from, with each I before its Q."""
    words = [set(re.findall(r"[a-z]+", title.replace("-phase", "phase"))) for title in table.names]
    if sum(bool(column & _POINT_CLOUD) for column in words) >= 3:
        raise InputError(
            f"{name} is a list of detections or a point cloud, not raw ADC samples: give the recording itself."
        )
    container = Container("text table")
    in_phase = [place for place, column in enumerate(words) if column & _IN_PHASE]
    quadrature = [place for place, column in enumerate(words) if column & _QUADRATURE]
    paired = bool(in_phase) and len(in_phase) == len(quadrature) and not np.iscomplexobj(table.values)
    if table.left_out and not paired:
        findings.doubt(f"Columns without numbers are left out of {name}: {printable(', '.join(table.left_out))}.")
    elif len(in_phase) != len(quadrature) and not np.iscomplexobj(table.values):
        findings.doubt(f"The header of {name} names I or Q, but not in pairs, so it is not heeded.")
    if paired:
        shown = ", ".join(printable(table.names[place], 12) for place in (in_phase[0], quadrature[0]))
        findings.note("columns", f"I and Q are {shown}" + ", …" * (len(in_phase) > 1), "file", "from the header")
        values = np.stack([table.values[:, in_phase], table.values[:, quadrature]], axis=-1).view(complex)[..., 0]
        rows, columns = (
            slice(0, len(values)),
            [place for pair in zip(in_phase, quadrature, strict=True) for place in pair],
        )
        if len(in_phase) <= 16:
            return _as_stream(container, values, table, words), rows, columns
    else:
        rows, kept = without_counters(name, table.values, table.names, findings)
        values, columns = table.values[rows, kept], list(range(kept.start, kept.stop))
        if values.shape[1] == 2 and not np.iscomplexobj(values):
            container.axes, container.stream = ("sample", "iq"), True
    container.arrays[""] = values
    return container, rows, columns


def _as_stream(container: Container, values: np.ndarray, table: Table, words: list[set[str]]) -> Container:
    """Rows are samples and columns receivers. A column that numbers the ramps gives their length."""
    container.axes, container.stream, container.arrays[""] = ("sample", "receiver"), True, values
    for place, column in enumerate(words):
        if column & {"ramp", "chirp"} and not column & (_IN_PHASE | _QUADRATURE):
            starts = np.flatnonzero(np.diff(table.values[:, place], prepend=np.nan, append=np.nan))
            if len(lengths := set(np.diff(starts).tolist())) == 1 and min(lengths) > 1:
                container.arrays[""] = values.reshape(-1, min(lengths), values.shape[1])
                container.axes, container.stream = ("ramp", "sample", "receiver"), False
    return container
