"""The first three lessons: what a radar receives, and what interference does to its map."""

import numpy as np
from scipy.constants import speed_of_light

from vss.methods.run import mitigate
from vss.model.spectra import decibels
from vss.plots import views
from vss.simulation.preview.insight import time_frequency
from vss.simulation.scenario import Scenario
from vss.simulation.scene import simulate
from vss.web.learn.drawing import MAP_RANGES, band, chart, level, line, microseconds, note, range_doppler
from vss.web.learn.lesson import Panel, Picture, signed
from vss.web.learn.scenes import VICTIM, crossing, five_objects, treated, verdict

_RAMP = (0.0, 1e6 * VICTIM.ramp_period)
_NYQUIST = VICTIM.sample_rate / 2e6  # MHz
# Its period has nothing to do with the victim's, so its bursts fall anywhere in a ramp.
_PASSER_BY = {"start_frequency": 78.95e9, "slope": 3.1e13, "ramp_duration": 11.3e-6, "ramp_period": 11.3e-6}


def tone(distance: float, slope: float) -> Picture:
    """`slope` is in MHz/µs, so that slope times microseconds gives megahertz."""
    changes = {"victim.slope": slope * 1e12, "objects": [{"range": distance}], "random_objects.count": 0}
    scenario = Scenario().replace(changes | {"interferers": [], "snr_db": 55, "algorithm.method": "none"})
    scene, delay = simulate(scenario), 2e6 * distance / speed_of_light
    beat, (found, *_) = slope * delay, treated(scene).detections

    start = np.array([0, 0.5])
    gap = 0.35, slope * (0.35 - delay), slope * 0.35
    on_air = chart(
        [
            line(start, slope * start, "cleaned", "Sent"),
            line(start + delay, slope * start, "objects", "Echo"),
            line([gap[0]] * 2, gap[1:], "truth", "Their difference", width=2.5),
        ],
        ("Time (µs)", (0, 0.5)),
        ("MHz over 79 GHz", (0, 5)),
        annotations=[note(gap[0], gap[1], f"{1e3 * beat:.0f} kHz", xanchor="left", yanchor="top", xshift=3)],
    )
    powers, frequencies = views.spectra(scene.frame.samples[:1], scene.frame.radar)
    spectrum = chart(
        [line(frequencies.values, powers[0], "objects", "Spectrum of the ramp")],
        ("Beat frequency (MHz)", (0, 1.5)),
        ("Over noise (dB)", (-15, 50)),
    )
    samples = line(microseconds(scene), scene.frame.samples[0].real, "objects", "Real part", shape="spline")
    samples |= {"mode": "lines+markers", "marker": {"size": 4}}
    return Picture(
        (
            Panel("On the air: the start of a ramp", on_air),
            Panel("After the FFT: one peak", spectrum),
            Panel("Behind the mixer: 128 samples", chart([samples], ("Time (µs)", _RAMP), ("Amplitude", (-16, 16)))),
        ),
        f"The echo is **{1e3 * delay:.1f} ns** late, so the formula gives a tone of **{1e3 * beat:.0f} kHz**. The "
        f"samples hold one of **{found.beat * VICTIM.sample_rate / 1e3:.0f} kHz**, "
        f"which means **{found.range:.2f} m**.",
        scenario,
    )


def burst(slope: float, width: float) -> Picture:
    """`slope` is in MHz/µs, and `width` is the filter's band at −6 dB in MHz."""
    cutoff = width * 1e6 / 2 / VICTIM.sample_rate
    scenario = five_objects(crossing(slope * 1e12, 1, first_ramp=8), -10, "vss", filter={"cutoff": cutoff})
    scene, (sweep,) = simulate(scenario), time_frequency(scenario, 8).interferers
    times, ramp = microseconds(scene), scene.interference[8]
    ramp = ramp / np.median(np.sort(np.abs(ramp))[-3:])
    beats = chart(
        [
            line(np.multiply(sweep.times, 1e6), np.divide(sweep.beats, 1e6), "interference", "The other radar"),
            line(_RAMP, [scene.targets[1].beat * 2 * _NYQUIST] * 2, "objects", "An echo"),
        ],
        ("Time (µs)", _RAMP),
        ("Beat (MHz)", (-4, 4)),
        shapes=[band(-width / 2, width / 2, "Band")],
    )
    frequencies = np.fft.fftshift(np.fft.fftfreq(4 * ramp.size))
    power = np.fft.fftshift(np.abs(np.fft.fft(ramp, frequencies.size)) ** 2)
    spectrum = chart(
        [
            line(
                frequencies * 2 * _NYQUIST,
                decibels(power / np.median(power[np.abs(frequencies) < cutoff / 2])),
                "interference",
                "The burst",
            ),
            line(
                frequencies * 2 * _NYQUIST,
                np.maximum(decibels(np.abs(scenario.aaf.response(frequencies)) ** 2), -60),
                "truth",
                "The filter",
                dash="dot",
            ),
        ],
        ("Beat frequency (MHz)", (-_NYQUIST, _NYQUIST)),
        ("Power (dB)", (-40, 8)),
    )
    shape = chart(
        [
            line(times, ramp.real, "interference", "Real part", shape="spline"),
            line(times, np.abs(ramp), "truth", "Envelope", dash="dot"),
        ],
        ("Time (µs)", _RAMP),
        ("Amplitude", (-1.25, 1.25)),
    )
    difference, count = VICTIM.slope / 1e12 - slope, np.count_nonzero(np.abs(ramp) > 0.5)
    return Picture(
        (
            Panel("Behind the mixer: a chirp, not a tone", beats),
            Panel("After the FFT: no peak", spectrum),
            Panel("Behind the filter: the burst", shape),
        ),
        f"The slopes differ by **{difference:.2f} MHz/µs**, so the formula gives **{width / difference:.1f} µs**. The "
        f"envelope stays above one half for **{count} samples**, which is **{count / 2 / _NYQUIST:.1f} µs**.",
        scenario,
        ("clean",),
    )


def floor(sir_db: float) -> Picture:
    scenario = five_objects(_PASSER_BY, sir_db, "none", victim={"ramps": 32})
    scene = simulate(scenario)
    result = treated(scene)
    radar = scene.frame.radar
    received, clean, rest = (
        views.map_image(samples, radar)
        for samples in (scene.frame.samples, scene.clean.samples, scene.interference + scene.noise)
    )
    ranges = received.x.values
    in_band = np.abs(ranges) < VICTIM.radar.metres_per_cycle * scenario.filter.cutoff * (1 - scenario.filter.rolloff)
    measured = float(decibels(np.mean(10 ** (rest.power_db[:, in_band] / 10))))
    cells = scene.noise.size * 2 * scenario.filter.cutoff
    predicted = float(decibels(1 + np.sum(np.abs(scene.interference) ** 2) / cells))
    profile = chart(
        [
            line(ranges, clean.power_db.max(axis=0), "clean", "Without interference", dash="dot"),
            line(ranges, received.power_db.max(axis=0), "interference", "With interference"),
            level(MAP_RANGES, predicted, "The formula's floor"),
        ],
        ("Range (m)", MAP_RANGES),
        ("Over noise (dB)", (-3, 70)),
    )
    return Picture(
        (
            Panel("Without interference", range_doppler(scene, scene.clean.samples, mitigate(scene.clean, "none"))),
            Panel("With interference", range_doppler(scene, scene.frame.samples, result)),
            Panel("The strongest cell at each range", profile),
        ),
        f"The formula puts the floor **{signed(predicted)} dB** above the noise, and in this map it lies "
        f"**{signed(measured)} dB** above. The detector finds {verdict(scene, result)}.",
        scenario,
        ("clean",),
    )
