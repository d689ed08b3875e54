"""How a result's maps are shown: colour limits, the ranges in view, and the marks.

The browser, the command line's pictures and the library's figures all draw what is decided here and in `views`.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vss.evaluation.scores import Score
from vss.model.radar import Radar
from vss.model.result import Detection, Result
from vss.model.spectra import hann
from vss.plots import views
from vss.plots.own_motion import OwnMotion
from vss.plots.range_angle import angle_image, angle_note
from vss.plots.theme import CROWD, LABELS

MOST_MARKS = 400  # of each kind, so that a crowd of false alarms hides no weak object
_VAGUEST_ANGLE = np.radians(15)  # a mark with a larger standard deviation has no angle

Span = tuple[float, float]


@dataclass(frozen=True)
class Mark:
    """A detection or a missed object on the maps' axes. `kind` is a key of `theme.MARKS`, and `angle` is in degrees.

    `room` is the distance to the nearest stronger mark as a share of the whole map, and `angle_room` the same in the
    range-angle map. `still` says that it belongs to the static scene. `index` is its place among the
    detections, or among the true objects if it was missed.
    """

    kind: str
    x: float
    y: float
    angle: float | None
    snr: float
    still: bool
    room: float
    angle_room: float
    index: int


@dataclass(frozen=True, eq=False)
class Panel:
    """One map. Of its marks in a crowd, only those with room around them are `rings`, and the others `dots`."""

    key: str
    title: str
    image: views.MapImage
    rings: list[Mark]
    dots: list[Mark]
    note: str
    of_angles: bool = False

    def places(self, marks: Sequence[Mark]) -> tuple[np.ndarray, np.ndarray]:
        """x and y. In the profile of a single ramp, a mark sits on the curve."""
        x = np.array([mark.x for mark in marks])
        if self.image.y.count == 1:
            return x, np.interp(x, self.image.x.values, self.image.power_db[0])
        return x, np.array([mark.angle if self.of_angles else mark.y for mark in marks])


@dataclass(frozen=True, eq=False)
class MapView:
    """Maps on one colour scale from `levels[0]` to `levels[1]` dB, each showing `ranges`."""

    panels: list[Panel]
    levels: Span
    ranges: Span

    @property
    def profile_levels(self) -> Span:
        """The axis of a single ramp's profile, which dips under its floor."""
        return self.levels[0] - 10, self.levels[1] + 8


def result_view(result: Result, others: Sequence[Result] = ()) -> MapView:
    """The received frame, what `others` made of it, `result`'s map, and with an array its range-angle map."""
    received, radar = result.cleaned + result.interference, result.radar
    before, full = views.map_image(received, radar), views.full_map(result.cleaned, radar)
    after, ranges = full.pooled(), first_ranges(received, radar) or before.x.edges

    def panel(shown: Result, image: views.MapImage, of_angles: bool = False) -> Panel:
        marks = map_marks(shown.detections, radar, received.shape)
        return marked_panel(shown.method, image, marks, ranges, of_angles)

    panels = [marked_panel("received", before, [], ranges)]
    panels += [*(panel(one, views.map_image(one.cleaned, radar)) for one in others), panel(result, after)]
    if angles := angle_image(result.cleaned, radar, full):
        last = panel(result, angles, of_angles=True)
        panels.append(replace(last, note="Antennas' places assumed") if angle_note(received.shape, radar) else last)
    return MapView(panels, colour_limits(before, after), ranges)


def colour_limits(received: views.MapImage, reference: views.MapImage) -> Span:
    """In dB, from the floor to the peak. `reference` is the frame without interference, or else the cleaned one."""
    low = 5 * np.floor(min(received.median, reference.median) / 5)
    # Interference may stand 10 dB over the strongest object before it runs off the scale.
    peak = max(min(received.power_db.max() + 5, reference.power_db.max() + 10), received.median + 10)
    return float(low), float(max(5 * np.round(peak / 5), low + 30))


def first_ranges(samples: np.ndarray, radar: Radar | None) -> Span | None:
    """The positive ranges of a centred band, unless the objects lie in the other half. None stands for all."""
    ramps, length = np.atleast_2d(samples).shape[-2:]
    if radar is None or radar.receiver != "complex" or ramps == 1:
        return None
    spectra = np.abs(np.fft.fft(samples * hann(length))).reshape(-1, ramps, length) ** 2
    quiet, ranges = np.quantile(spectra.sum(axis=0), 0.15, axis=0), radar.range_of(np.fft.fftfreq(length))
    edge = 2.5 * radar.metres_per_cycle / length  # past the mean's own peak
    one_sided = quiet[ranges > edge].sum() > 2 * quiet[ranges < -edge].sum()
    return (-edge, radar.metres_per_cycle / 2) if one_sided else None


def map_marks(
    detections: Sequence[Detection],
    radar: Radar | None,
    shape: tuple[int, ...],
    targets: Sequence[Detection] = (),
    outcome: Score | None = None,
    motion: OwnMotion | None = None,
) -> list[Mark]:
    """The strongest detections, strongest first. With the `outcome` against true `targets`, the missed ones too.

    Without a `motion`, the radar is taken to be at rest.
    """
    ramps, length = (1, *shape)[-2:]
    wrong = set(outcome.false_alarms if outcome else ())
    found = [("false" if index in wrong else "hit", index, one) for index, one in enumerate(detections)]
    missed = [("miss", index, targets[index]) for index in (outcome.misses if outcome else ())]
    kinds = (*([line for line in found if line[0] == kind] for kind in ("hit", "false")), missed)
    lines = _strongest_first([line for kind in kinds for line in _strongest_first(kind)[:MOST_MARKS]])
    beats = np.array([one.beat for *_, one in lines]) * (2 if radar and radar.receiver == "real" else 1)
    rooms = _rooms(beats, np.array([one.doppler for *_, one in lines]))
    angle_rooms = _rooms(beats, np.array([(one.angle or 0) / np.pi for *_, one in lines]))
    return [
        Mark(
            kind,
            *views.map_position(one.beat, one.doppler, radar, length),
            angle=None if one.angle is None or (one.angle_std or 0) > _VAGUEST_ANGLE else float(np.degrees(one.angle)),
            snr=one.snr_db,
            still=motion.is_still(one) if motion else ramps > 1 and abs(one.doppler) * ramps < 0.5,
            room=room,
            angle_room=angle_room,
            index=index,
        )
        for (kind, index, one), room, angle_room in zip(lines, rooms, angle_rooms, strict=True)
    ]


def marked_panel(
    key: str, image: views.MapImage, marks: Sequence[Mark], ranges: Span, of_angles: bool = False
) -> Panel:
    """The map of a method or of "received", showing `ranges`, with its marks thinned where one kind is a crowd."""
    marks = [mark for mark in marks if mark.angle is not None or not of_angles]
    in_view = Counter(mark.kind for mark in marks if ranges[0] <= mark.x <= ranges[1])
    share = np.ptp(ranges) / np.ptp(image.x.edges)

    def fits(mark: Mark, size: str) -> bool:
        room = mark.angle_room if of_angles else mark.room
        return in_view[mark.kind] <= CROWD["from"] or room >= CROWD[size] * share

    rings = [mark for mark in marks if fits(mark, "ring")]
    dots = [mark for mark in marks if fits(mark, "dot") and not fits(mark, "ring")]
    note = f"+{outside} out of view" if (outside := len(marks) - in_view.total()) else ""
    return Panel(key, LABELS[key] + ": range and angle" * of_angles, image, rings, dots, note, of_angles)


def _strongest_first(lines: list[tuple[str, int, Detection]]) -> list[tuple[str, int, Detection]]:
    return sorted(lines, key=lambda line: -line[2].snr_db)


def _rooms(x: np.ndarray, y: np.ndarray) -> list[float]:
    places = x + 1j * y
    distances = np.abs(places[:, None] - places)
    return distances.min(axis=1, where=np.tri(len(x), k=-1, dtype=bool), initial=1).round(5).tolist()
