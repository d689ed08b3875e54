"""CSV and plain text: columns of I and Q, or one ramp a row or a column."""

import functools
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from vss.files.findings import Findings, printable
from vss.files.formats.blob import Blob
from vss.files.formats.cells import Table, read_table, split_cells
from vss.files.formats.packed import unpacked
from vss.files.formats.stored import Container
from vss.files.formats.text import decode, plain_characters, read_text
from vss.files.formats.write_back import Lender, WriteBack
from vss.files.guessing.counters import without_counters
from vss.model.encoding import encoding_of
from vss.model.errors import InputError

MAX_TABLE_BYTES = 2**27
_IN_PHASE, _QUADRATURE = {"i", "re", "real", "inphase"}, {"q", "im", "imag", "imaginary", "quadrature"}
_DROPPED = str.maketrans("", "", ' \t*"')  # the reader takes these out of a cell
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
    container = Container("text table", write_back={"": WriteBack(_edited, may_grow=True)})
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


@contextmanager
def _edited(path: Path) -> Iterator[Lender]:
    """The changed cells are spelled anew. Every other character stays, in the file's own encoding."""
    data = path.read_bytes()
    table = read_table(path.name, decode(data))
    container, rows, columns = arrange(path.name, table, Findings())
    values = np.array(container.arrays[""], order="C")
    yield lambda: values
    before = table.values[rows][:, columns]
    after = values.view(before.dtype).reshape(before.shape)
    spelling = _Spelling(table, before, columns)
    after = after.round() if spelling.is_whole else after
    changed = (after != before) & ~np.isnan(after)
    text, encoding = _as_it_is(data)
    lines = re.split(r"(\r\n|\r|\n)", text)
    for row in np.flatnonzero(changed.any(axis=1)):
        number, content = table.lines[rows.start + row]
        news = {table.columns[columns[one]]: spelling.of(after[row, one]) for one in np.flatnonzero(changed[row])}
        lines[2 * number - 2] = _with_cells(lines[2 * number - 2], split_cells(content, table.separator), news)
    path.write_bytes("".join(lines).encode(encoding, "surrogatepass"))


class _Spelling:
    """How the table writes its samples: as whole numbers or with which decimal mark, and with i or j."""

    def __init__(self, table: Table, samples: np.ndarray, columns: list[int]) -> None:
        some = (split_cells(line, table.separator) for _, line in table.lines[:: len(table.lines) // 500 + 1])
        cells = " ".join(row[table.columns[column]] for row in some for column in columns)
        self.is_whole = not re.search(r"[.,e]", cells) and np.array_equal(samples, samples.round(), equal_nan=True)
        self._mark, self._unit = "," if "," in cells else ".", "j" if "j" in cells else "i"

    def of(self, value: complex) -> str:
        form = "z.0f" if self.is_whole else "z"
        text = f"{float(value.real):{form}}"
        if isinstance(value, complex):
            text += f"{float(value.imag):+{form}}{self._unit}"
        return text.replace(".", self._mark)


def _as_it_is(data: bytes) -> tuple[str, str]:
    """The text, and an encoding that gives the same bytes again. Latin-1 does so for every code page."""
    try:
        return data.decode(encoding := encoding_of(data), "surrogatepass"), encoding
    except UnicodeDecodeError:
        return data.decode("latin-1"), "latin-1"


@functools.lru_cache(maxsize=4096)
def _bare(character: str) -> str:
    return plain_characters(character).lower().translate(_DROPPED)


def _with_cells(line: str, cells: list[str], news: dict[int, str]) -> str:
    """The `line`, which the reader split into `cells`, with new text for some of them."""
    parts = list(map(_bare, line))
    bare, origins = "".join(parts), [place for place, part in enumerate(parts) for _ in part]
    pieces, copied, end = [], 0, 0
    for column, cell in enumerate(itertools.islice(cells, max(news) + 1)):
        wanted = "".join(map(_bare, cell))
        start = bare.find(wanted, end)
        if start < 0 and column not in news:  # a remark whose letters were joined with their accents
            continue
        end = bare.index(wanted, end) + len(wanted)
        if column in news:
            pieces += [line[copied : origins[start]], news[column]]
            copied = origins[end - 1] + 1
    return "".join(pieces) + line[copied:]
