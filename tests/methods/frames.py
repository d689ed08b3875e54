"""Small frames with known parts, for the methods' tests."""

import numpy as np

import vss
from vss.model.bursts import filtered_chirp
from vss.model.lines import line_signal

PAPER_FILTER = vss.RaisedCosine()
SHAPE = (16, 128)
# Beat, Doppler and amplitude over the noise of one sample.
OBJECTS = np.array([[0.05, 0.1, 20], [0.11, -0.2, 2], [0.19, 0.31, 0.3]])


def noise(seed=0, shape=SHAPE):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def objects(shape=SHAPE):
    return line_signal(*OBJECTS.T, shape)


def bursts(rows, aaf=PAPER_FILTER, shape=SHAPE, seed=0):
    """A path for each (ramp, crossing, rate, amplitude), with a random phase."""
    rng, frame = np.random.default_rng(seed), np.zeros(shape, complex)
    for ramp, crossing, rate, amplitude in rows:
        phase = np.exp(2j * np.pi * rng.random())
        frame[ramp] += amplitude * phase * filtered_chirp(aaf, np.arange(shape[1]) - crossing, rate)
    return frame


def power(values):
    return np.mean(np.abs(values) ** 2)


def finds_the_objects(result):
    found = np.array([[one.beat, one.doppler] for one in result.detections]).reshape(-1, 2)
    return found.shape == (3, 2) and np.allclose(found * SHAPE[::-1], OBJECTS[:, :2] * SHAPE[::-1], atol=0.25)


def misses_and_false_alarms(scene, result):
    score = vss.score(scene.targets, result.detections, scene.frame.samples.shape)
    return len(score.misses), len(score.false_alarms)
