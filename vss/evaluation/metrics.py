"""What is measured in a trial, and how trials are averaged."""

from dataclasses import dataclass
from typing import Literal

MetricName = Literal[
    "mean_error",
    "misses",
    "false_alarms",
    "gospa",
    "sinr_gain_db",
    "seconds",
    "beat_rmse",
    "right_order",
    "angle_rmse_deg",
    "loss_db",
    "detection_range",
    "seen_to",
]
DEFAULT_METRICS: tuple[MetricName, ...] = ("mean_error", "misses", "false_alarms", "gospa", "sinr_gain_db", "seconds")


@dataclass(frozen=True)
class Metric:
    """`average` is the mean, the root mean square or a share. `scale` is the axis on which it reads best."""

    title: str
    unit: str
    average: Literal["mean", "rms", "share"]
    scale: Literal["linear", "log", "count"]
    higher_is_better: bool = False

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


METRICS = {
    "mean_error": Metric("Mean assigned error", "cells", "mean", "log"),
    "misses": Metric("Misses", "a frame", "mean", "linear"),
    "false_alarms": Metric("False alarms", "a frame", "mean", "count"),
    "gospa": Metric("All errors in one: GOSPA", "cells", "mean", "log"),
    "sinr_gain_db": Metric("SINR gain", "dB", "mean", "linear", higher_is_better=True),
    "seconds": Metric("Run time", "s", "mean", "log"),
    "beat_rmse": Metric("RMSE of the beat", "cycles a sample", "rms", "log"),
    "right_order": Metric("Right number of objects", "share of trials", "share", "linear", higher_is_better=True),
    "bound": Metric("Cramér-Rao bound", "cycles a sample", "rms", "log"),
    "bound_clean": Metric("Bound without interference", "cycles a sample", "rms", "log"),
    "share_hit": Metric("Samples hit", "share", "mean", "linear"),
    "angle_rmse_deg": Metric("RMSE of the angle", "°", "rms", "log"),
    "loss_db": Metric("Loss that the method reports", "dB", "mean", "linear"),
    "detection_range": Metric("Reach in a row of objects", "m", "mean", "linear", higher_is_better=True),
    "seen_to": Metric("Pedestrian seen to", "m", "mean", "linear", higher_is_better=True),
}
