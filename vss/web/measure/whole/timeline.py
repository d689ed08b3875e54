"""A recording over time, in bounded size: the timeline's columns, and a picture of the maps for each."""

import io
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor

from vss.files.recording import Recording
from vss.plots import views
from vss.plots.theme import MAP_SCALE
from vss.processing.batch import Cleaned, Failed
from vss.processing.tally import Tally
from vss.web.measure.verdict import longest_tracks
from vss.web.measure.work import ranges_in_view

MOST_COLUMNS = 400
_SHADES = 64
_LEAST_SPAN_DB = 40
_PEAK_DB = 15  # over a map's median, which noise does not reach


@dataclass
class Column:
    """Of several frames, the one that was hit hardest stands for all. `hit` is its share of ramps, then its losses."""

    frame: int
    hit: float = 0.0
    before: float | None = None
    after: float | None = None
    failed: bool = False
    pictured: bool = False


@dataclass(frozen=True)
class Lane:
    """An interferer's level in each column in which it was named."""

    name: str
    levels: dict[int, int]


@dataclass(frozen=True)
class Film:
    """One set of axes and levels for all pictures, or the film would hide what the floor does."""

    x: views.Axis
    y: views.Axis
    levels: tuple[float, float]


@dataclass(frozen=True)
class Timeline:
    """What assets/modules/measure/review.js draws. A column holds `step` frames, and `worst` is a column.

    `reach` is the farthest place on the film's x axis at which any map has a peak, or the worst frame a detection.
    """

    frames: int
    step: int
    columns: list[Column]
    worst: int
    lanes: list[Lane]
    sampled: bool
    film: Film | None
    reach: float | None


class TimelineBuilder:
    """Takes the outcomes in the order of their frames, and leaves `picture_path(folder, column)` for each column."""

    def __init__(self, recording: Recording, folder: Path) -> None:
        self._recording, self._folder = recording, folder
        self._step = -(-recording.frames // MOST_COLUMNS)
        self._columns: list[Column] = []
        self._film: Film | None = None
        self._in_view = slice(None)
        self._chosen: Cleaned | None = None
        self._farthest: list[float] = []

    def add(self, outcome: Cleaned | Failed) -> None:
        frame = outcome.channel.frame
        if frame // self._step == len(self._columns):
            self.finish_column()
            self._columns.append(Column(frame))
        column = self._columns[-1]
        if isinstance(outcome, Failed):
            column.failed = True
        elif self._chosen is None or outcome.digest.harm > self._chosen.digest.harm:
            self._chosen, column.frame = outcome, frame
            column.hit = outcome.digest.hit_ramps / outcome.digest.ramps
            column.before, column.after = outcome.digest.loss_before, outcome.digest.loss_after

    def finish_column(self) -> None:
        """Draw the last column's frame: as received, over as cleaned."""
        chosen, self._chosen = self._chosen, None
        if chosen is None or not (received := chosen.result.cleaned + chosen.result.interference).any():
            return
        before = after = views.map_image(received, self._recording.radar)
        if chosen.digest.hit_ramps and chosen.result.cleaned.any():
            after = views.map_image(chosen.result.cleaned, self._recording.radar)
        self._film = self._film or self._first_film(received, after)
        for one in (before, after):  # as received, a ghost counts too
            self._farthest += list(one.x.values[one.power_db.max(axis=0) > one.median + _PEAK_DB][-1:])
        power = np.vstack([before.power_db[::-1], after.power_db[::-1]])[:, self._in_view]
        picture_path(self._folder, len(self._columns) - 1).write_bytes(_png(power, *self._film.levels))
        self._columns[-1].pictured = True

    def build(self, tally: Tally) -> Timeline:
        lanes = []
        for number, track in longest_tracks(tally.follower.tracks):
            levels: dict[int, int] = {}
            for frame, level in zip(track.frames, track.levels_db, strict=True):
                levels[frame // self._step] = max(round(level), levels.get(frame // self._step, -999))
            lanes.append(Lane(f"Interferer {number}", levels))
        worst = tally.worst.channel.frame // self._step if tally.worst else 0
        found = tally.worst_result.detections if tally.worst_result else ()
        reach = max([*self._farthest, *(one.beat if one.range is None else one.range for one in found)], default=None)
        return Timeline(
            self._recording.frames, self._step, self._columns, worst, lanes, tally.is_sampled, self._film, reach
        )

    def _first_film(self, received: np.ndarray, cleaned: views.MapImage) -> Film:
        """It shows the ranges that the page's map starts on."""
        x = cleaned.x
        if ranges := ranges_in_view(received, self._recording.radar):
            first = int(np.searchsorted(x.values, ranges[0]))
            self._in_view, x = slice(first, None), replace(x, start=x.start + first * x.step, count=x.count - first)
        power = cleaned.power_db[:, self._in_view]
        low = 5 * np.floor(np.median(power) / 5) - 5
        return Film(x, cleaned.y, (float(low), float(max(low + _LEAST_SPAN_DB, 5 * np.round(power.max() / 5)))))


def picture_path(folder: Path, column: int) -> Path:
    return folder / f"film-{column}.png"


def _png(power_db: np.ndarray, low: float, high: float) -> bytes:
    stops, colours = zip(*((stop, ImageColor.getrgb(str(colour))) for stop, colour in MAP_SCALE), strict=True)
    palette = np.transpose([np.interp(np.linspace(0, 1, _SHADES), stops, part) for part in np.transpose(colours)])
    image = Image.fromarray(np.rint(np.clip((power_db - low) / (high - low), 0, 1) * (_SHADES - 1)).astype(np.uint8))
    image.putpalette(palette.round().astype(np.uint8).tobytes())
    file = io.BytesIO()
    image.save(file, "png", compress_level=1)
    return file.getvalue()
