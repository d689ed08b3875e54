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
from vss.processing.batch import Cleaned, Failed
from vss.processing.tally import Tally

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
        self._chosen: Cleaned | None = None

    def add(self, outcome: Cleaned | Failed) -> None:
        frame = outcome.channel.frame
        if frame // self._step == len(self._columns):
            self.finish_column()
            self._columns.append(_Column(frame))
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
        if self._film is None:  # one scale for all, or the film would hide what the floor does
            low = 5 * np.floor(np.median(after.power_db) / 5) - 5
            high = max(low + _LEAST_SPAN_DB, 5 * np.round(after.power_db.max() / 5))
            self._film = {"x": _ends(after.x), "y": _ends(after.y), "levels": [float(low), float(high)]}
        power = np.vstack([before.power_db[::-1], after.power_db[::-1]])
        picture_path(self._folder, len(self._columns) - 1).write_bytes(_png(power, *self._film["levels"]))
        self._columns[-1].pictured = True

    def as_dict(self, tally: Tally) -> dict[str, Any]:
        """What assets/modules/measure/review.js draws. A lane has an interferer's level in each column that it hit."""
        lanes = []
        for number, track in longest_tracks(tally.follower.tracks):
            levels: dict[int, int] = {}
            for frame, level in zip(track.frames, track.levels_db, strict=True):
                levels[frame // self._step] = max(round(level), levels.get(frame // self._step, -999))
            lanes.append({"name": f"Interferer {number}", "levels": levels})
        columns = [asdict(column) for column in self._columns]
        extent = {"frames": self._frames, "step": self._step, "sampled": tally.is_sampled}
        worst = tally.worst.channel.frame // self._step if tally.worst else 0
        return extent | {"columns": columns, "worst": worst, "lanes": lanes, "film": self._film}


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
