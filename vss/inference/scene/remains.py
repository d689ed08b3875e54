"""Lines that only complete the signal of a far stronger scatterer. They are fitted, but not listed."""

import numpy as np

from vss.inference.scene.dictionary import Frequencies, PerLine
from vss.inference.scene.line_fit import LineData
from vss.model.lines import wrap

_SOURCES = 64  # the strongest echoes
_SAME_RANGE, _SAME_DOPPLER, _MAIN_LOBE, _REACH = 1.5, 0.3, 3.0, 8.0  # bins
_LIKE = 10.0  # the ratio of two side bands' powers; modulations of phase and of amplitude add on one side


def remains(frequencies: Frequencies, ratios: PerLine, data: LineData, exact: bool) -> PerLine:
    """Which of the echoes with these ω²/ρ are no objects."""
    places, tuning, found = data.places(frequencies), data.tuning, np.zeros(ratios.size, bool)
    spurs = 0.0  # over their echo's power
    for source in np.argsort(-ratios)[:_SOURCES]:
        if not (weak := ratios < tuning.remains_level * ratios[source]).any():
            break
        beats, dopplers = (wrap((places - places[source]) / data.periods) * data.periods).T
        # A scatterer of several lines is extended or migrates. A rough fit shapes its ends with weak lines beyond them.
        if not exact and np.count_nonzero((np.abs(beats) < _SAME_RANGE) & (np.abs(dopplers) < 1)) > 2:
            found |= weak & (np.abs(beats) < _REACH) & (np.abs(dopplers) < 1)
        # Spurs of our own oscillator or supply put like pairs on either side of every echo's Doppler.
        beside = weak & (np.abs(beats) < _SAME_RANGE) & (np.abs(dopplers) > _SAME_DOPPLER)
        above, below = (np.flatnonzero(beside & (side * dopplers > _MAIN_LOBE)) for side in (1, -1))
        paired = np.abs(dopplers[above, None] + dopplers[below]) < _SAME_DOPPLER
        paired &= np.abs(np.log(ratios[above, None] / ratios[below])) < np.log(_LIKE)
        if paired.any() and data.periods[1] >= tuning.ramps_for_ridges:  # in fewer Dopplers, objects pair by chance
            spurs = max(spurs, ratios[above[paired.any(axis=1)]].max() / ratios[source])
        found |= beside & (ratios < _LIKE * spurs * ratios[source])
    return found
