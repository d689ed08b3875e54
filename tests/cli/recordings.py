"""A small TI capture with its configuration, made from the formulas alone."""

import numpy as np

RAMPS, SAMPLES, RECEIVERS = 16, 64, 2
HIT_RAMPS = (3, 4, 9)
BEAT, DOPPLER, RATE = 10.3 / SAMPLES, 0.125, 0.04
RANGE = BEAT * 299_792_458 * 5e6 / (2 * 30e12)
INTERFERER_SLOPE = 30 - RATE * 25  # MHz/µs
CONFIGURATION = f"""% Platform:xWR18xx
channelCfg 3 1 0
adcCfg 2 2
adcbufCfg -1 0 0 1 1
profileCfg 0 77 20 5 20 0 0 30 1 {SAMPLES} 5000 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
frameCfg 0 0 {RAMPS} 0 100 1 0
"""


def frame(hit=True, seed=0):
    """One object in noise, in whole counts, with a burst in each of HIT_RAMPS."""
    random = np.random.default_rng(seed)
    ramp, sample = np.ogrid[:RAMPS, :SAMPLES]
    samples = 60 * np.exp(2j * np.pi * (BEAT * sample + DOPPLER * ramp))
    samples += 5 * random.normal(size=(RAMPS, SAMPLES, 2)) @ [1, 1j]
    for index in HIT_RAMPS if hit else ():
        time = sample[0] - random.uniform(20, 44)
        envelope = np.cos(np.pi / 2 * np.clip(RATE * time / 0.4, -1, 1)) ** 2
        samples[index] += 4000 * envelope * np.exp(1j * (np.pi * RATE * time**2 + random.uniform(0, 6)))
    return samples.round()


def write_capture(folder, hit=(True, False, True), name="run.bin"):
    """Two lanes: a whole receiver at a time, as I0 I1 Q0 Q1. Returns the paths and (frame, receiver, ramp, sample)."""
    cube = np.array([[frame(one, 10 * index + rx) for rx in range(RECEIVERS)] for index, one in enumerate(hit)])
    pairs = cube.transpose(0, 2, 1, 3).reshape(-1, 2)
    np.hstack([pairs.real, pairs.imag]).astype("<i2").tofile(folder / name)
    (folder / "run.cfg").write_text(CONFIGURATION)
    return folder / name, folder / "run.cfg", cube
