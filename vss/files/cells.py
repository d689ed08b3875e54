"""The numbers in CSV and plain text, however a program or a spreadsheet spelled them."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from vss.files.findings import printable
from vss.model.errors import InputError

_NUMBER = r"(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?|nan|inf)"
_CELL = re.compile(rf"[+-]?{_NUMBER}(?:[+-]{_NUMBER}?[ij]|[ij])?")
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:%s\d{3})+"
_SPACED_SIGN = re.compile(
    rf"(?<=[\d.]) ?([+-]) +(?={_NUMBER} ?\*?[ij])|(?<=[\d.]) ([+-])(?={_NUMBER}[ij] *(?:[,;\t]|$))"
)
_COMMENT = re.compile(r"(?:^|\s)(?:#|%|//)(?!n/a|num|div|val|ref|name|#).*")
_LONGEST_CELL = 128
_MOST_HEADING_LINES = 64
_LINES_AT_ONCE_CHARACTERS = 2**20


@dataclass(frozen=True)
class Table:
    """Rows of real or complex `values`, and the columns' lower-case `names` if a header gave them."""

    values: np.ndarray
    names: tuple[str, ...]


def read_table(name: str, text: str) -> Table:
    lines, comment = _content_lines(text)
    if not lines:
        raise InputError(f"{name} holds no numbers: give one ramp a row, or columns of I and Q.")
    separator = _separator([line for _, line in lines[len(lines) // 2 :][:200]])
    heading = [comment]
    for _, line in lines[:_MOST_HEADING_LINES]:
        if _is_data(_split(line, separator)):
            break
        heading.append(line)
    rows = lines[len(heading) - 1 :]
    if not rows or len(heading) > _MOST_HEADING_LINES:
        raise InputError(
            f"{name} is text, but neither a table of samples nor a configuration that vss reads. It begins with "
            f"“{printable(lines[0][1], 40)}”."
        )
    names = _split(heading[-1], separator)
    if separator == "," and len(names) == 1 and _is_one_column_with_decimal_commas([line for _, line in rows[:2000]]):
        separator = ";"
    values, kept = _values(name, rows, separator)
    fits = kept[-1] < len(names) and not any(names[kept[-1] + 1 :])
    return Table(values, tuple(names[column] for column in kept) if fits else ())


def _content_lines(text: str) -> tuple[list[tuple[int, str]], str]:
    """Numbered lines without comments, and the last comment before them, where NumPy puts a header."""
    lines: list[tuple[int, str]] = []
    comment = ""
    for place, line in enumerate(text.lower().split("\n"), 1):
        if "#" in line or "%" in line or "/" in line:
            comment = line.lstrip('#%/" ') if not lines else comment
            line = _COMMENT.sub("", line.removeprefix('"') if line.startswith(('"#', '"%')) else line)
        if line.strip(' \t,;|"') and not line.startswith(("sep=", '"sep=')):
            lines.append((place, line.strip(" ")))
    return lines, comment


def _separator(lines: list[str]) -> str:
    sample = "\n".join(re.sub(r'"[^"]*"', "0", line[:4096]).strip() for line in lines)
    for separator in (";", "|", "\t"):
        if separator in sample and not re.search(r",[ \t]*\t|\t *,", sample):
            return separator
    spaced = _SPACED_SIGN.sub(r"\1\2", sample)
    # Spaces part the cells, and commas are decimal, where no comma has a space beside it and no cell has two.
    if re.search(r"[\dij)] +[(\d+-]", spaced) and not re.search(r", | ,|,[^ \nij+-]*,", spaced):
        return " "
    return "," if "," in sample else " "


def _split(line: str, separator: str) -> list[str]:
    if ("i" in line or "j" in line) and " " in line:
        line = re.sub(r"(?<=\d) ?\*?([ij])(?![a-z])", r"\1", _SPACED_SIGN.sub(r"\1\2", line))
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if separator == " " else separator)
    return [cell.strip(" \t()[]'") for cell in cells]


def _is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST_CELL and bool(_CELL.fullmatch(cell.replace("+-", "-")))


def _is_data(cells: list[str]) -> bool:
    """Whether a line is mostly numbers, and not the numbered header that pandas writes above an index."""
    if len(cells) > 2 and cells == ["", *map(str, range(len(cells) - 1))]:
        return False
    numeric = [_is_number(cell) for cell in cells if cell]
    return 2 * sum(numeric) + sum(numeric[:1]) > len(numeric)


def _is_one_column_with_decimal_commas(lines: list[str]) -> bool:
    """In "-1,05", unlike in a pair of I and Q, the second number is never negative and may start with a zero."""
    if not all(re.fullmatch(r"-?\d+(,\d+)?(e[+-]?\d+)?", line) for line in lines):
        return False
    return any(re.search(r",0\d", line) for line in lines)


def _values(name: str, rows: list[tuple[int, str]], separator: str) -> tuple[np.ndarray, list[int]]:
    """The numbers, and which columns hold them: those that are empty all the way down are left out."""
    first = _split(rows[0][1], separator)
    kept = [column for column, cell in enumerate(first) if cell]
    step = max(_LINES_AT_ONCE_CHARACTERS // len(rows[0][1]), 1)
    _refuse_grouping(name, rows[:step], separator)
    blocks = []
    for start in range(0, len(rows), step):
        some = rows[start : start + step]
        cells: list[str] = []
        for place, line in some:
            row = _split(line, separator)
            filled = [column for column, cell in enumerate(row) if cell] if "" in row or len(row) != len(kept) else None
            if (filled is not None or kept[-1] >= len(kept)) and filled != kept:
                raise InputError(
                    f"Line {place} of {name} has {sum(map(bool, row))} values, but line {rows[0][0]} has {len(kept)}, "
                    "or in other columns: give every row the same cells, and put # before a line that is no data."
                )
            cells += row if filled is None else filter(None, row)
        blocks.append(_numbers(name, cells, some, len(kept)))
    return np.concatenate(blocks).reshape(len(rows), len(kept)), kept


def _numbers(name: str, cells: list[str], rows: list[tuple[int, str]], width: int) -> np.ndarray:
    joined = "\n".join(cells).replace(",", ".").replace("+-", "-").replace("inf", "INF").replace("i", "j")
    kind = complex if "j" in joined else float
    try:
        if "_" in joined:  # Python would read 1_000
            raise ValueError
        return np.array([kind(cell) for cell in joined.split("\n")])
    except ValueError:
        bad = next((place for place, cell in enumerate(cells) if not _is_number(cell)), 0)
        raise InputError(
            f"Line {rows[bad // width][0]} of {name} has “{printable(cells[bad], 30)}”, which is no number: write "
            "values like -1.5, 2e-3 or 1+2j, without units or separators of thousands."
        ) from None


def _refuse_grouping(name: str, rows: list[tuple[int, str]], separator: str) -> None:
    """1,234 among whole numbers is likelier a thousand than a decimal, and nothing in the file tells."""
    cells = [(place, cell) for place, line in rows[:2000] for cell in _split(line, separator) if cell]
    for mark in (",", ".") if separator == ";" else (",",):
        marked = [(place, cell) for place, cell in cells if mark in cell]
        has_points = mark == "," and any("." in cell for _, cell in cells)
        grouped = re.compile(_GROUPED % re.escape(mark))
        if marked and (has_points or (len(marked) < len(cells) and all(grouped.fullmatch(c) for _, c in marked))):
            raise InputError(
                f"Line {marked[0][0]} of {name} has “{printable(marked[0][1], 30)}”, where “{mark}” could be a decimal "
                "mark or a separator of thousands: save the file with one decimal mark, and no separators."
            )
