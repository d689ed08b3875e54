"""Lines that only complete the signal of a strong scatterer. They stay in the fit, but are no objects."""

import numpy as np

from vss.inference.core.frames import at_beats
from vss.inference.receiver.colour import Colour
from vss.inference.scene.candidates import window
from vss.inference.scene.line_fit import LineData, LineFit
from vss.inference.scene.static import Echoes
from vss.model.lines import wrap

_REACH = 8.0  # bins; further out, the search's window lets nothing of a cluster through
_SOURCES = 64  # the strongest lines, whose remains count


def beside_clusters(fit: LineFit, colour: Colour, ratios: np.ndarray, threshold: float) -> np.ndarray:
    """Which lines, of these ω²/ρ, lie under the side lobes that a rough fit leaves of a scatterer of several lines.

    Such a scatterer is extended or migrates, and weak lines along its range and its Doppler shape its ends. They
    come from its direction, so with an array an object beside it is still listed.
    """
    data, beats, places = fit.data, fit.frequencies[:, 0], fit.data.places(fit.frequencies)
    seen = fit.analyse(fit.signal * window(data, weighted=False))
    seen = (seen * np.sqrt(at_beats(data.weighting.tone_precisions, beats) / colour.at(beats))).reshape(-1, len(fit))
    powers = np.sum(np.abs(seen) ** 2, axis=0)
    strong = np.argsort(-powers)[:_SOURCES]
    apart = np.abs(wrap((places[:, None] - places[strong]) / data.periods))
    close = np.all(apart * data.periods < 1, axis=2)
    members = np.count_nonzero(close, axis=0)
    lobes = np.prod(np.maximum(data.periods * np.sin(np.pi * apart), 1) ** -2, axis=2)
    lobes *= ~close & np.all(apart * data.periods < _REACH, axis=2)
    gains = fit.gains.reshape(-1, len(fit))
    along = np.abs(gains.conj().T @ seen[:, strong]) ** 2 / (np.sum(np.abs(gains) ** 2, axis=0)[:, None] + 1e-300)
    leaks = data.tuning.cluster_remains * (lobes * along) @ ((members > 2) / members)
    # The ω²/ρ of a cluster's own lines is low, since each could stand in for the next.
    return np.maximum(ratios, data.tuning.cluster_remains * powers) < np.where(
        leaks > 1, threshold + leaks, threshold / 2
    )


def side_bands(echoes: Echoes, ratios: np.ndarray, data: LineData) -> np.ndarray:
    """Which echoes are like pairs on either side of a far stronger one.

    Spurs of our own oscillator or supply, and vibration, modulate each echo from ramp to ramp.
    """
    (beats, dopplers), found = data.places(echoes.frequencies.T).T, np.zeros(ratios.size, bool)
    size, height = data.periods
    for source in np.argsort(-ratios)[:_SOURCES]:
        weak = ratios < data.tuning.side_band_level * ratios[source]
        weak = np.flatnonzero(weak & (np.abs(wrap((beats - beats[source]) / size)) * size < 1.5))
        offsets = dopplers[weak] - dopplers[source]
        opposite = np.abs(wrap((offsets[:, None] + offsets) / height)) * height < 0.3
        like = np.abs(np.log(ratios[weak, None] / ratios[weak])) < np.log(10)
        found[weak] |= np.any(opposite & like & (np.abs(offsets) > 0.3), axis=1)
    return found
