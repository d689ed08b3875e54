"""The lesson on sparse Bayesian learning: the library's line fit, taken one addition or one pruning at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from vss.inference.core.weighting import Weighting
from vss.inference.scene.line_fit import LineData, LineFit
from vss.model.lines import tones
from vss.model.spectra import decibels
from vss.plots.theme import COLOURS, INK, MARKS
from vss.simulation.scenario import Scenario
from vss.simulation.scene import simulate
from vss.web.learn.drawing import Figure, chart, level, line, points
from vss.web.learn.lesson import Panel, Picture, signed

STEPS = 10
_SCENARIO = Scenario().replace(
    {
        "victim": {"samples": 512, "ramps": 1, "sample_rate": 20.48e6},
        "objects": [{"range": 9.0}, {"range": 21.0, "level_db": -14}, {"range": 29.0, "level_db": -29}],
        "random_objects.count": 0,
        "interferers": [],
        "snr_db": 45,
        "algorithm": {"method": "none", "additions": 1},
    }
)
_METRES = _SCENARIO.victim.radar.metres_per_cycle
_RANGES = (0.0, 36.0)
_SIDE_LOBE = 1.43  # bins from the peak
_CANDIDATES = np.linspace(*_RANGES, 361) / _METRES


@dataclass(frozen=True, eq=False)
class Step:
    """The model after a step, and the line that the step judged: its beat and its ω²/ρ."""

    deed: str
    fit: LineFit
    beat: float
    ratio: float


def adding_and_pruning(number: float, threshold_db: float) -> Picture:
    scenario = _SCENARIO.replace({"algorithm.object_threshold_db": threshold_db})
    scene = simulate(scenario)
    decoy = scene.targets[0].beat + _SIDE_LOBE / scenario.victim.samples
    *_, step = islice(steps(scene.frame.samples, decoy, 10 ** (threshold_db / 10)), int(number))
    fit, ranges = step.fit, _CANDIDATES * _METRES

    test = chart(
        [
            line(ranges, decibels(_candidate_ratios(fit)), "cleaned", "A new line there"),
            points(
                fit.frequencies[:, 0] * _METRES,
                decibels(_own_ratios(fit)),
                "Lines in the model",
                color=COLOURS["objects"],
            ),
            points(
                [one.range or 0 for one in scene.targets], [-7.5] * 3, "True objects", color=INK, symbol="triangle-up"
            ),
            level(_RANGES, threshold_db, "Threshold"),
        ],
        ("Range (m)", _RANGES),
        ("ω²/ρ (dB)", (-10, 50)),
    )
    spectra = [
        decibels(np.abs(tones(_CANDIDATES, signal.size).conj() @ signal) ** 2 / signal.size)
        for signal in (scene.frame.samples[0], fit.signal.ravel())
    ]
    spectrum = chart(
        [line(ranges, spectra[0], "received"), line(ranges, spectra[1], "objects", "The model")],
        ("Range (m)", _RANGES),
        ("Over noise (dB)", (-10, 50)),
    )
    noise = signed(-float(decibels(fit.data.weighting.precision)), 1)
    return Picture(
        (
            Panel("The spectrum, without a window", spectrum),
            Panel(f"The evidence for the line at {signed(step.beat * _METRES, 1)} m", _evidence(step.ratio)),
            Panel("The test, for the next step", test),
        ),
        f"{step.deed} {signed(step.beat * _METRES, 1)} m, "
        f"where ω²/ρ is **{signed(float(decibels(step.ratio)), 1)} dB**. "
        f"What the model leaves unexplained is **{noise} dB** over the true noise.",
        scenario,
    )


def steps(samples: np.ndarray, decoy: float, threshold: float) -> Iterator[Step]:
    """Plant a line at `decoy`; then prune the weakest line if it fails, or else add the best one if it passes."""
    fit = _settled(samples, np.array([decoy]), np.ones(1), refine=False)
    yield Step("We **plant** a wrong line on a side lobe at", fit, decoy, _own_ratios(fit)[0])
    while True:
        beats, own, new = fit.frequencies[:, 0], _own_ratios(fit), _candidate_ratios(fit)
        if own.size and own.min() <= threshold:
            weakest = own.argmin()
            fit = _settled(samples, np.delete(beats, weakest), np.delete(fit.variances, weakest))
            yield Step("**Pruned** the line at", fit, beats[weakest], own[weakest])
        elif new.max() > threshold:
            beat, prior = _CANDIDATES[new.argmax()], (new.max() - 1) / fit.data.weighting.precision
            fit = _settled(samples, np.append(beats, beat), np.append(fit.variances, prior))
            yield Step("**Added** a line at", fit, beat, new.max())
        else:
            yield Step("**Finished**: the best new line fails the test at", fit, _CANDIDATES[new.argmax()], new.max())
            return


def _settled(samples: np.ndarray, beats: np.ndarray, priors: np.ndarray, refine: bool = True) -> LineFit:
    """The fit once the frequencies, the precisions and the noise agree with one another."""
    frequencies, noise = np.c_[beats, np.zeros_like(beats)], float(np.mean(np.abs(samples) ** 2))
    samples = samples.reshape(1, 1, 1, -1)
    for _ in range(6):
        fit = LineFit(LineData(samples, Weighting(samples.shape, 1 / noise)), frequencies, priors).refined(int(refine))
        variances, powers = fit.posterior.statistics()
        frequencies, priors = fit.frequencies, np.maximum(powers - variances, variances).ravel()
        noise = float(np.sum(np.abs(samples - fit.signal) ** 2) / (samples.size - beats.size))
    return fit


def _own_ratios(fit: LineFit) -> np.ndarray:
    variances, powers = fit.posterior.statistics()
    return (powers / variances).ravel()


def _candidate_ratios(fit: LineFit) -> np.ndarray:
    """ω²/ρ of a further line at each of the candidate beats."""
    length, precision = fit.signal.size, fit.data.weighting.precision
    atoms = tones(_CANDIDATES, length).conj() / np.sqrt(length)
    overlaps = precision * atoms @ fit.lines.fast.T
    inverse_variance = precision - np.vecdot(overlaps, overlaps @ fit.posterior.covariance[0, 0, 0]).real
    return np.abs(atoms @ fit.weighted_residual.ravel()) ** 2 / inverse_variance


def _evidence(ratio: float) -> Figure:
    """The gain in log evidence over the line's prior variance 1/γ, in units of ρ."""
    priors = np.geomspace(1e-2, 1e5, 141)
    priors = np.sort(np.append(priors, max(ratio - 1, priors[0])))
    gains = ratio * priors / (1 + priors) - np.log1p(priors)
    top, best = max(gains.max(), 2.0), gains.argmax()
    traces = [line(decibels(priors), gains, "cleaned", "Against no line")]
    if ratio > 1:
        traces.append(points(decibels(priors[best]), gains[best], "At ω² − ρ", color=MARKS["miss"]["color"]))
    span = (-0.6 * top, 1.25 * top)
    return chart(
        traces,
        ("Prior variance 1/γ over ρ (dB)", (-20, 50)),
        ("Log evidence", span),
        yaxis={"zeroline": True, "zerolinecolor": COLOURS["received"]},
    )
