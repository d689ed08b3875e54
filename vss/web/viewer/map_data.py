"""A frame's maps as the browser gets them: one byte a cell, from well under the floor to the peak."""

from dataclasses import asdict
from typing import Any

import numpy as np

from vss.model.radar import Radar
from vss.model.spectra import floor_db
from vss.plots import views
from vss.plots.map_view import Span, colour_limits
from vss.plots.range_angle import angle_image

UNDER_MEDIAN_DB = 25  # where a packed map's levels begin


class FrameMaps:
    """The maps of a frame in two layers: "all", and with several ramps "moving", which lacks the static scene.

    That scene is zero Doppler, unless the samples without it are given as `moving`.
    """

    def __init__(self, samples: np.ndarray, radar: Radar | None, moving: np.ndarray | None = None) -> None:
        self._radar, self._samples = radar, {"all": samples}
        if samples.shape[-2] > 1:
            self._samples["moving"] = views.without_static(samples, radar) if moving is None else moving
        self._full = {layer: views.full_map(part, radar) for layer, part in self._samples.items()}
        self._images = {layer: full.pooled() for layer, full in self._full.items()}

    def limits(self, reference: "FrameMaps") -> dict[str, Span]:
        """Each layer's colour limits, for this frame as the received one."""
        return {layer: colour_limits(image, reference._images[layer]) for layer, image in self._images.items()}

    def packed(self, *, angles: bool, detail: bool) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """What is sent at once, and the rows that wait on the server for a zoom (see `routes`).

        `angles` adds the range-angle maps. With `detail`, a map that was shrunk keeps all its cells in those rows.
        """
        samples = self._samples["all"]
        data: dict[str, Any] = {"floor": floor_db(samples) if samples.any() else None}
        rows = {}
        for layer, image in self._images.items():
            full, doppler = self._full[layer], packed_map(image)
            if detail and full.power_db.shape != image.power_db.shape:
                doppler["full"] = {"layer": layer, "x": packed_axis(full.x), "y": packed_axis(full.y)}
                rows[f"_{layer}"] = _cells(full, doppler["low"], doppler["step"])
            beams = angle_image(self._samples[layer], self._radar, full) if angles else None
            data[layer] = {"doppler": doppler, "angle": beams and packed_map(beams)}
        return data, rows

    @property
    def extent(self) -> dict[str, float]:
        """In dB."""
        return {"median": self._images["all"].median, "peak": float(self._images["all"].power_db.max())}


def packed_map(image: views.MapImage) -> dict[str, Any]:
    """A cell's level is low + step·byte, in dB."""
    low = image.median - UNDER_MEDIAN_DB
    step = (float(image.power_db.max()) - low) / 255
    axes = {"x": packed_axis(image.x), "y": packed_axis(image.y)}
    return {"cells": _cells(image, low, step), "low": low, "step": step, **axes}


def packed_axis(axis: views.Axis) -> dict[str, Any]:
    return {**asdict(axis), "label": axis.label}


def _cells(image: views.MapImage, low: float, step: float) -> np.ndarray:
    return np.rint(np.clip((image.power_db - low) / step, 0, 255)).astype(np.uint8)
