"""The running totals of a recording's cleaning, and the sample of its frames in which the interferers are named."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from vss.files.writing.series import Channel
from vss.interferers.tracks import Follower
from vss.model.result import Result
from vss.processing.batch import Cleaned, Failed
from vss.processing.digest import ahead

_MOST_KINDS_OF_WARNING = 50
# The whole method takes about ten times as long as `vss.clean`, so the sample adds about a third to a long run.
_HITS_A_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES = 30, 6, 60


@dataclass
class Tally:
    """`worst` is the hit channel whose floor fell most, and `worst_result` the whole method's result for it.

    `examined` counts the channels that the whole method saw. The bursts, detections and interferers are theirs.
    """

    channels: int = 0
    hit_channels: int = 0
    hit_frames: int = 0
    total_drop: float = 0.0
    worst: Cleaned | None = None
    worst_result: Result | None = None
    highest_loss: tuple[float, Channel] | None = None
    failed: list[Failed] = field(default_factory=list)
    examined: int = 0
    bursts: int = 0
    detections: int = 0
    follower: Follower = field(default_factory=Follower)
    _unnamed: list[tuple[float, Channel]] = field(default_factory=list)  # hit channels, with their floor's drop
    _last_hit_frame: int = -1
    _warnings: dict[str, tuple[str, int]] = field(default_factory=dict)

    def add(self, cleaned: Cleaned | Failed) -> None:
        if isinstance(cleaned, Failed):
            self.failed.append(cleaned)
            return
        figures, channel = cleaned.digest, cleaned.channel
        self._note(cleaned.warnings)
        self.channels += 1
        if (loss := figures.loss_after) and (self.highest_loss is None or loss > self.highest_loss[0]):
            self.highest_loss = loss, channel
        if self.worst is None or figures.harm > self.worst.digest.harm:
            self.worst = cleaned
        if figures.hit_ramps:
            self.hit_channels += 1
            self.hit_frames += channel.frame != self._last_hit_frame
            self._last_hit_frame = channel.frame
            self.total_drop += figures.floor_drop
            if not isinstance(cleaned.result, Result):
                self._unnamed.append((figures.floor_drop, channel))
        self.add_lists(cleaned)

    def add_lists(self, cleaned: Cleaned | Failed) -> None:
        """Take what only the whole method gives. A sample's results come here alone, since they are counted."""
        if isinstance(cleaned, Cleaned) and isinstance(result := cleaned.result, Result):
            self.examined += 1
            self.bursts += len(result.bursts)
            self.detections += len(ahead(result))
            self.follower.add(cleaned.channel.frame, result.interferers)
            if self.worst and self.worst.channel == cleaned.channel:
                self.worst_result = result

    def sample(self) -> list[Channel]:
        """What the whole method must yet see: the worst of each stretch of hit channels, or else one clean channel."""
        if self.examined or self.worst is None:
            return []
        self.follower = Follower(longest_absence=math.inf)  # the sample's gaps are no absence
        hits = self._unnamed
        count = min(max(len(hits) // _HITS_A_SAMPLE, _FEWEST_SAMPLES), _MOST_SAMPLES, len(hits))
        if not count:
            return [self.worst.channel]
        ends = [len(hits) * index // count for index in range(count + 1)]
        return [max(hits[first:last], key=lambda hit: hit[0])[1] for first, last in itertools.pairwise(ends)]

    @property
    def is_sampled(self) -> bool:
        """Whether there are hit channels in which no interferer was sought."""
        return self.examined < self.hit_channels

    def _note(self, warnings: Sequence[str]) -> None:
        for text in warnings:
            kind = re.sub(r"[\d.,+-]+|s\b", "", text)  # the same sentence with other numbers, and their plurals
            if kind in self._warnings or len(self._warnings) < _MOST_KINDS_OF_WARNING:
                first, count = self._warnings.get(kind, (text, 0))
                self._warnings[kind] = first, count + 1

    @property
    def warnings(self) -> list[str]:
        """The first of each kind, and how often it came again."""
        return [
            text + (f" ({count - 1:,} more like this)" if count > 1 else "") for text, count in self._warnings.values()
        ]
