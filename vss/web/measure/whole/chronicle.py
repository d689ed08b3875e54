"""A recording over time, in bounded size: the timeline's columns, and a picture of the maps for each."""

import io
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageColor

from vss.files.recording import Recording
from vss.interferers.tracks import Track
from vss.plots import views
from vss.plots.theme import MAP_SCALE
from vss.processing.batch import Cleaned, Failed, Spared
from vss.web.measure.verdict import loss_before_db

MOST_COLUMNS = 400
MOST_LANES = 8
_SHADES = 64
_LEAST_SPAN_DB = 40


@dataclass
class _Column:
    """Of several frames, the one that was hit hardest stands for all. `hit` is its share of ramps."""

    frame: int
    hit: float = 0.0
    before: float | None = None
    after: float | None = None
    failed: bool = False
    pictured: bool = False


class Chronicle:
    """Takes the outcomes in the order of their frames, and leaves `picture_path(folder, column)` for each column."""

    def __init__(self, recording: Recording, folder: Path) -> None:
        self._recording, self._folder = recording, folder
        self._frames, self._step = recording.frames, -(-recording.frames // MOST_COLUMNS)
        self._columns: list[_Column] = []
        self._film: dict[str, Any] | None = None
        self._chosen: Cleaned | Spared | None = None
        self.worst: Cleaned | None = None

    def add(self, outcome: Cleaned | Spared | Failed) -> None:
        frame = outcome.channel.frame
        if frame // self._step == len(self._columns):
            self.finish_column()
            self._columns.append(_Column(frame))
        column = self._columns[-1]
        if isinstance(outcome, Failed):
            column.failed = True
        elif self._chosen is None or _harm(outcome) > _harm(self._chosen):
            self._chosen, column.frame = outcome, frame
            if isinstance(outcome, Cleaned):
                column.hit = outcome.digest.hit_ramps / outcome.digest.ramps
                column.before, column.after = loss_before_db(outcome.result), outcome.result.loss_db
                self.worst = max(self.worst or outcome, outcome, key=_harm)

    def finish_column(self) -> None:
        """Draw the last column's frame: as received, over as cleaned."""
        chosen, self._chosen = self._chosen, None
        if chosen is None or not (received := chosen.channel.read(self._recording)[0].samples).any():
            return
        before = after = views.map_image(received, self._recording.radar)
        if isinstance(chosen, Cleaned) and chosen.digest.hit_ramps and chosen.result.cleaned.any():
            after = views.map_image(chosen.result.cleaned, self._recording.radar)
        if self._film is None:  # one scale for all, or the film would hide what the floor does
            low = 5 * np.floor(np.median(after.power_db) / 5) - 5
            high = max(low + _LEAST_SPAN_DB, 5 * np.round(after.power_db.max() / 5))
            self._film = {"x": _ends(after.x), "y": _ends(after.y), "levels": [float(low), float(high)]}
        power = np.vstack([before.power_db[::-1], after.power_db[::-1]])
        picture_path(self._folder, len(self._columns) - 1).write_bytes(_png(power, *self._film["levels"]))
        self._columns[-1].pictured = True

    def as_dict(self, tracks: Sequence[Track]) -> dict[str, Any]:
        """What assets/modules/measure/review.js draws. A lane has an interferer's level in each column that it hit."""
        lanes = []
        for number, track in longest_tracks(tracks):
            levels: dict[int, int] = {}
            for frame, level in zip(track.frames, track.levels_db, strict=True):
                levels[frame // self._step] = max(round(level), levels.get(frame // self._step, -999))
            lanes.append({"name": f"Interferer {number}", "levels": levels})
        columns = [asdict(column) for column in self._columns]
        extent = {"frames": self._frames, "step": self._step}
        worst = self.worst.channel.frame // self._step if self.worst else 0
        return extent | {"columns": columns, "worst": worst, "lanes": lanes, "film": self._film}


def _harm(cleaned: Cleaned | Spared) -> tuple[float, ...]:
    """First the whole decibels that stay lost, and then what it suffered."""
    if isinstance(cleaned, Spared):
        return (False,)
    result, figures = cleaned.result, cleaned.digest
    return figures.hit_ramps > 0, round(result.loss_db or 0), figures.floor_drop


def longest_tracks(tracks: Sequence[Track]) -> list[tuple[int, Track]]:
    """Those that hit most frames, numbered as on the command line."""
    numbered = sorted(enumerate(tracks, 1), key=lambda pair: -len(pair[1].frames))
    return sorted(numbered[:MOST_LANES], key=lambda pair: pair[0])


def picture_path(folder: Path, column: int) -> Path:
    return folder / f"film-{column}.png"


def _ends(axis: views.Axis) -> dict[str, Any]:
    return {"label": axis.label, "ends": axis.edges, "count": axis.count}


def _png(power_db: np.ndarray, low: float, high: float) -> bytes:
    stops, colours = zip(*((stop, ImageColor.getrgb(str(colour))) for stop, colour in MAP_SCALE), strict=True)
    palette = np.transpose([np.interp(np.linspace(0, 1, _SHADES), stops, part) for part in np.transpose(colours)])
    image = Image.fromarray(np.rint(np.interp(power_db, (low, high), (0, _SHADES - 1))).astype(np.uint8))
    image.putpalette(palette.round().astype(np.uint8).tobytes())
    file = io.BytesIO()
    image.save(file, "png", compress_level=3)
    return file.getvalue()
