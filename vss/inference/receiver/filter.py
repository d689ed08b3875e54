"""When the receiver's filter is guessed, learned or doubted. All bursts share it."""

import numpy as np

from vss.inference.interference.atoms import Dictionary, Tables
from vss.inference.interference.burst_fit import BurstFit
from vss.inference.interference.growth import grown
from vss.inference.receiver.taps import as_filter, as_taps, stepped
from vss.inference.tuning import Tuning
from vss.model.bursts import impulse_response
from vss.model.filters import Filter, RaisedCosine

# Samples in which the prior on a step dies away. The first steps are smooth, so that they take in no echoes.
_SMOOTH, _RINGING = 1.0, 2.5
_ANY_BAND = RaisedCosine(cutoff=0.75, rolloff=0.3)


class ReceiverFilter:
    """What is known of the filter: `aaf` is given, guessed from the first bursts, learned in `steps`, or still None.

    A given filter is used as it is, unless one that is learned plainly does better. That is tried once.
    """

    def __init__(self, given: Filter | None, tuning: Tuning) -> None:
        self._tuning = tuning
        self.aaf, self.steps, self.untested = given, 0, given is not None
        self.dictionary = Dictionary(Tables(impulse_response(given or _ANY_BAND)))
        self._learning = given is None
        self._rested_at: float | None = None

    @property
    def guessed(self) -> bool:
        return self._learning and not self.steps

    def start_from(self, guess: Filter | None) -> None:
        """Take the first guess, if there is no filter yet."""
        if self.aaf is None and guess is not None:
            self.aaf, self.dictionary = guess, Dictionary(Tables(as_taps(guess)))

    def settle(self) -> None:
        """Keep the filter as it is from now on."""
        self._learning = self.untested = False

    def is_due(self, noise: float) -> bool:
        """Whether a step may gain: the last one did, or the noise has fallen since."""
        fallen = self._rested_at is None or noise < self._tuning.fall_for_retry * self._rested_at
        return self._learning and self.aaf is not None and fallen

    def learn(self, start: BurstFit, noise: float) -> tuple[BurstFit, bool]:
        """One step. Returns the fit behind the new filter, and whether it gained much."""
        fit = stepped(stepped(start, _SMOOTH).refined(1), _SMOOTH) if self.guessed else stepped(start, _RINGING)
        gained = bool(fit.misfit.sum() < (1 - self._tuning.worthwhile_share) * start.misfit.sum())
        self._rested_at = None if gained else noise
        self._adopt(fit)
        return fit, gained

    def rival(self, given: BurstFit) -> BurstFit | None:
        """The bursts' fit behind a learned filter, which is adopted, or None if the given one is as good."""
        self.untested = False
        growth = self._tuning.echo_threshold, self._tuning.echoes_an_iteration, self._tuning.most_atoms
        kept = grown(given.with_atoms(given.bursts).refined(2), *growth).refined(3)
        fit = BurstFit(Dictionary(Tables(as_taps(self.aaf or _ANY_BAND))), given.bursts, given.data)
        for ringing in (_SMOOTH, _SMOOTH, _RINGING):
            fit = stepped(fit.refined(1), ringing)
        fit = stepped(grown(fit, *growth).refined(2), _RINGING)
        if fit.misfit.sum() > self._tuning.plain_fall * kept.misfit.sum():
            return None
        self._adopt(fit)
        return fit

    def _adopt(self, fit: BurstFit) -> None:
        self.dictionary, self.aaf = fit.dictionary, as_filter(fit.dictionary.tables.response)
        self._learning, self.steps = True, self.steps + 1


def differ(given: Filter, learned: Filter) -> bool:
    """Whether two filters differ in their band, 20 dB down. Ripple inside it may be the channel's."""
    gains = (np.abs(aaf.response(np.linspace(-1, 1, 401))) for aaf in (given, learned))
    first, second = (gain > 0.1 * gain.max() for gain in gains)
    return bool(np.sum(first ^ second) > 0.15 * np.sum(first | second))
