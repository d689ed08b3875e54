"""A simulated recording, for visitors who have none."""

import io
from typing import Any

import numpy as np

import vss
from vss.files.formats import own

SAMPLE_NAME = "simulated-street.npz"
_FRAME_PERIOD = 0.05
_HIT = (True, True, True, False, False, False, False, True, True, True, False, False)
# Range (m), velocity (m/s) and level (dB): posts and parked cars, traffic in both directions, and two pedestrians.
_OBJECTS = (
    (7.5, 0, 0),
    (15.0, 0, -8),
    (26.0, 0, -14),
    (47.0, 0, -21),
    (19.0, 6.5, -5),
    (38.0, -13.0, -15),
    (61.0, 15.0, -24),
    (74.0, -9.0, -29),
    (12.0, -2.0, -22),
    (31.0, 2.5, -32),
)


def sample_file() -> bytes:
    """Twelve frames of a street, seen by a 77 GHz radar. Another radar is on the air during half of them."""
    scenes = [vss.simulate(_scenario(index), seed=index) for index in range(len(_HIT))]
    frames = [(scene.frame if hit else scene.clean).samples for scene, hit in zip(scenes, _HIT, strict=True)]
    entries: dict[str, Any] = own.header("vss frame", scenes[0].frame.radar) | {
        "frame": np.array(frames, np.complex64)[:, None, None]
    }
    file = io.BytesIO()
    np.savez(file, **entries)
    return file.getvalue()


def _scenario(index: int) -> vss.Scenario:
    values: dict[str, Any] = {
        "victim": {
            "start_frequency": 77e9,
            "slope": 15e12,
            "sample_rate": 10e6,
            "samples": 256,
            "ramps": 64,
            "ramp_period": 40e-6,
            "receiver": "complex-1x",
        },
        "objects": [
            {"range": distance + speed * index * _FRAME_PERIOD, "velocity": speed, "level_db": level}
            for distance, speed, level in _OBJECTS
        ],
        "interferers": [
            {
                "start_frequency": 77.02e9,
                "slope": 11e12,
                "ramp_duration": 34e-6,
                "ramp_period": 40.1e-6,
                "ramps": 40,
                "time_offset": 40e-6 * (5 * index % 24) - 4.5e-6,
                "random_paths": {"count": 2},
            }
        ],
        "filter": {"kind": "butterworth", "order": 8, "cutoff": 0.42, "centre": 0.45},
        "interference_model": "physical",
        "snr_db": 62,
        "sir_db": -22,
    }
    return vss.Scenario(**values)
