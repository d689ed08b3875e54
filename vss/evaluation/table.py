"""trials.csv: a line for each run."""

import csv
import io
import math
from collections.abc import Iterable

from vss.evaluation.study import Study
from vss.evaluation.sweep import Value
from vss.evaluation.trials import Measures, Place, Row
from vss.files.writing.results import csv_bytes
from vss.model.errors import InputError


class TrialTable:
    """Writes and reads the rows of one study. Each swept parameter has a column, in SI units."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.parameters = list(dict.fromkeys(each.parameter for part in study.experiments for each in part.sweep))
        self._columns = ["experiment", "point", *self.parameters, "method", "trial", "seed", *Measures._fields]
        self.labels: dict[Place, list[Value]] = {
            Place(index, point, method): [
                part.name,
                point,
                *(values.get(path, "") for path in self.parameters),
                contender.name,
            ]
            for index, part in enumerate(study.experiments)
            for point, values in enumerate(part.points)
            for method, contender in enumerate(part.methods)
        }
        self._seeds: dict[int, int] = {}

    def whole(self, rows: Iterable[Row]) -> bytes:
        """The file, in an order that does not depend on when each run ended."""
        return csv_bytes([self._columns]) + self.lines(sorted(rows, key=lambda row: (row.place, row.trial)))

    def lines(self, rows: Iterable[Row]) -> bytes:
        return csv_bytes(
            [*self.labels[row.place], row.trial, self._seed(row.trial), *map(_cell, row.measures)] for row in rows
        )

    def read(self, data: bytes) -> list[Row]:
        """The rows of a file. A last line without its end was cut off by a kill, and is left out."""
        text = data[: data.rfind(b"\n") + 1].decode("utf-8-sig", "replace")
        places = {(label[0], str(label[1]), label[-1]): place for place, label in self.labels.items()}
        rows: dict[tuple[Place, int], Row] = {}
        lines = csv.reader(io.StringIO(text, newline=""))
        try:
            # Earlier releases wrote fewer columns, up to `failure` at least.
            columns = next(lines, [])
            if data and ("failure" not in columns or columns != self._columns[: len(columns)]):
                raise ValueError("the header is another")
            for cells in filter(any, lines):
                named = dict(zip(columns, cells, strict=True))
                place, trial = places[named["experiment"], named["point"], named["method"]], int(named["trial"])
                if not 0 <= trial < self._study.trials or int(named["seed"]) != self._seed(trial):
                    raise ValueError("the trial is another study's")
                numbers = {name: float(named.get(name) or math.nan) for name in Measures._fields if name != "failure"}
                rows[place, trial] = Row(place, trial, Measures(**numbers, failure=named["failure"]))
        except (ValueError, KeyError, csv.Error):
            raise InputError(
                f"Line {max(lines.line_num, 1)} of trials.csv is not as this study writes it. Has a spreadsheet saved "
                "the file? Put the original back, delete that line, or choose another folder."
            ) from None
        return list(rows.values())

    def _seed(self, trial: int) -> int:
        if trial not in self._seeds:
            self._seeds[trial] = self._study.trial_seed(trial)
        return self._seeds[trial]


def _cell(value: object) -> object:
    """A count reads the same whether it was just computed or read back."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
