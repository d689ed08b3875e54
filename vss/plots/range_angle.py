"""The range-angle map: a conventional beam, swept over the strongest Doppler cells of each range."""

import numpy as np
from scipy import fft

from vss.inference.scene.plane_waves import Aperture
from vss.model.frame import as_cube
from vss.model.radar import Radar, channel_calibration, channel_places
from vss.model.slow_time import SlowTime
from vss.model.spectra import DecodedMap, decibels, hann
from vss.plots import views

_DOPPLER_CELLS = 8  # a mean over all of them would give away the gain of the Doppler transform
_ANGLES = (61, 255)
_BLOCK = 2**21  # values of the beams that are held at a time


def angle_note(shape: tuple[int, ...], radar: Radar | None) -> str:
    """What a reader must know before trusting the directions in a frame of this shape; empty if nothing."""
    if _aperture(shape, radar).x.size == 1:
        return "One antenna: no angles."
    if not _aperture(shape, radar).length:
        return "These antennas give no angles."
    return "" if radar and radar.antennas else "The antennas' places are assumed: a line at half a wavelength."


def angle_image(samples: np.ndarray, radar: Radar | None, doppler_map: views.MapImage) -> views.MapImage | None:
    """The map over the ranges of the frame's `views.full_map`, or None where the antennas tell no direction.

    An object is as high as in the range-Doppler map. The phase that it gains between the transmitters' turns is taken
    out, which misplaces one whose Doppler is aliased.
    """
    cube = as_cube(samples)
    aperture = _aperture(cube.shape, radar)
    if not aperture.length:
        return None
    scale = np.abs(cube).max() or 1.0  # single precision then holds every frame
    gains = _strongest_cells(cube / scale, radar, doppler_map)
    count = int(np.clip(2 * np.ceil(np.pi * aperture.length) + 1, *_ANGLES))
    angles = views.Axis("Angle", "°", -90, 180 / (count - 1), count)
    sines = np.sin(np.radians(angles.values)) * (-1 if radar and radar.mirrored else 1)
    steering = aperture.steering(sines).conj().astype(np.complex64)
    blocks = np.array_split(gains, -(-len(gains) * _DOPPLER_CELLS * steering[0].size // _BLOCK))
    power = np.concatenate(
        [np.sum(np.abs(np.tensordot(block, steering, 1)) ** 2, axis=-1).max(axis=1) for block in blocks]
    )
    power_db = decibels(power.T.astype(float) / np.sum(aperture.rows.sum(axis=(0, 1)) ** 2)) + 2 * decibels(scale)
    columns = views.map_cells(doppler_map.y.count)[1]
    power_db = views.max_pool(np.maximum(power_db, doppler_map.power_db.min()), columns)
    return views.MapImage(power_db, doppler_map.x.pooled(columns), angles)


def _aperture(shape: tuple[int, ...], radar: Radar | None) -> Aperture:
    transmitters, receivers, ramps, _ = (1, 1, 1, *shape)[-4:]
    return Aperture.of(channel_places(radar, transmitters, receivers), coherent=ramps > 1)


def _strongest_cells(cube: np.ndarray, radar: Radar | None, doppler_map: views.MapImage) -> np.ndarray:
    """Shaped (ranges, cells, channels), as if all transmitters had sent at once."""
    transmitters, _, ramps, length = cube.shape
    if not np.iscomplexobj(cube):
        cube = cube - cube.mean(axis=(2, 3), keepdims=True)
    metres = views.range_unit(radar).step * (-1 if radar and radar.slope < 0 and not radar.mirrored else 1)
    size = round(abs(metres / doppler_map.x.step))
    bins = np.rint(doppler_map.x.values / metres * size).astype(int) % size
    kept = min(_DOPPLER_CELLS, ramps)
    if radar and radar.coding:
        decoded = DecodedMap(cube, SlowTime.of(radar, ramps), size)
        cells = np.argsort(decoded.power[:, bins], axis=0)[-kept:]
        gains = decoded.gains(cells, np.broadcast_to(bins, cells.shape))
    else:
        spectra = fft.fft2((cube * hann(ramps)[:, None] * hann(length)).astype(np.complex64), (ramps, size))[..., bins]
        cells = np.argpartition(np.sum(np.abs(spectra) ** 2, axis=(0, 1)), -kept, axis=0)[-kept:]
        turns = np.arange(transmitters)[:, None, None, None] / transmitters
        gains = np.take_along_axis(spectra, cells[None, None], 2) * np.exp(
            -2j * np.pi * turns * fft.fftfreq(ramps)[cells]
        )
    gains *= channel_calibration(radar, *gains.shape[:2])[..., None, None]
    return gains.reshape(-1, *cells.shape).T.astype(np.complex64)
