"""The default method's main loop: bursts, a noise precision per sample, objects, and the noise again."""

from collections.abc import Iterator

import numpy as np

from vss.inference import findings
from vss.inference.disturbance import Noise, estimate_noise
from vss.inference.ghosts import ghost_atoms, ghost_remains, incoherent_beat
from vss.inference.interference import LONGEST_RAMP, BurstEstimator
from vss.inference.objects import ObjectEstimator
from vss.inference.problem import Estimate, Problem

_MOST_ITERATIONS = 25
_SETTLED_BY = 6  # the iteration from which faint and slow bursts are admitted, even if objects still come and go
# Against bursts' remains, in medians over Doppler. A learned filter errs at the same beats in all ramps.
_CAUTION, _CAUTION_LEARNED, _CAUTION_WHILE_FITTING = 0.6, 1.1, 2.0
_DOUBT_AT = 4  # the iteration by which the right filter would have explained the bursts


def run(problem: Problem) -> Iterator[Estimate]:
    """Iterate until neither the objects, the bursts nor the noise change."""
    separation = _Separation(problem)
    for _ in range(problem.max_iterations or _MOST_ITERATIONS):
        estimate = separation.step()
        yield estimate
        if estimate.converged:
            return


class _Separation:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.samples = problem, problem.samples
        self.objects = ObjectEstimator(self.samples.shape, problem.real, problem.object_threshold)
        self.bursts = BurstEstimator(problem)
        self.noise = estimate_noise(self.samples, None)
        self.target = self.samples  # the frame without its objects
        self.iteration = 0
        self.settled = self.doubted = self.offered = False

    def step(self) -> Estimate:
        self.iteration += 1
        objects, bursts, before = self.objects, self.bursts, self.noise.variance
        had_bursts = bursts.fit is not None
        busy = bursts.update(self.target, self.noise, objects.colour.passband_level, self.settled)
        if had_bursts or bursts.fit is not None:
            self.noise = self._renewed_noise()
        weighting = bursts.reweigh(self.target, self.noise)
        caution = (
            _CAUTION_WHILE_FITTING if busy else _CAUTION_LEARNED if bursts.lessons else _CAUTION * self._interfered
        )
        changed = objects.update(self.samples - bursts.signal, weighting, self.problem.additions, caution)
        elbo = self._elbo()
        self.target = self.samples - objects.signal
        bursts.retarget(self.target)
        self.noise = self._renewed_noise()

        steady = not (changed or busy) and abs(self.noise.variance / before - 1) < 0.05
        estimate = self._estimate(elbo, converged=steady and self.settled)
        if not self.settled and (not changed or self.iteration + 1 >= _SETTLED_BY):
            self.settled = True
            bursts.search_again()
            if (ghosts := findings.ghosts_in(bursts.fit)) is not None:
                # Lines that took up a ghost's skirts would stay, each cancelled by the ghost's own paths.
                objects.fit = objects.without(ghosts["frequency"])
                self.target = self.samples - objects.signal
        if not self.doubted and not estimate.converged and self.iteration >= _DOUBT_AT:
            self.doubted = True
            if bursts.doubt_filter(self.target, self.noise, objects.colour):
                # Lines that were fitted to the wrong filter's errors would teach it those errors.
                self.objects = ObjectEstimator(self.samples.shape, self.problem.real, self.problem.object_threshold)
                self.target = self.samples
                self.noise = estimate_noise(self.target - bursts.signal, None)
        if not self.offered and not estimate.converged and findings.ghosts_in(bursts.fit) is None:
            self.offered = self._offer_to_ghosts()
        return estimate

    @property
    def _interfered(self) -> bool:
        return self.noise.struck or self.bursts.fit is not None

    def _incoherent_beat(self, share: float) -> float | None:
        """A beat with a ridge over all Dopplers, or with a line for that share of the Doppler bins."""
        crowded = self.objects.crowded_beat(max(share * len(self.samples), 4)) if len(self.samples) > 1 else None
        ridge = incoherent_beat(self.samples, self.target - self.bursts.signal, self.objects.colour)
        return crowded if ridge is None else ridge

    def _offer_to_ghosts(self) -> bool:
        """Lines take up a ghost that is not the loudest thing in the frame. Where they have, hand it back whole."""
        if (beat := self._incoherent_beat(0.25)) is None:
            return False
        rest = self.objects.without(np.array([beat]))
        target = self.target + self.objects.fit.signal - rest.signal
        if not ghost_atoms(target - self.bursts.signal, 0, suspected=True).size:
            return False
        self.objects.fit, self.target = rest, target
        self.bursts.search_again(for_ghost=True)
        return True

    def _renewed_noise(self) -> Noise:
        return estimate_noise(
            self.target - self.bursts.signal,
            self.noise,
            leverage=self.bursts.leverage() + self.objects.freedom / self.samples.size,
            independent_share=self.objects.colour.independent_share,
            trust_quiet_part=self.iteration > 2 or self.settled,
            spare_tones=not self.settled,
        )

    def _elbo(self) -> float:
        """With one posterior over objects and bursts, the bound is the log evidence at the present parameters."""
        fit, weighting, real = self.bursts.fit, self.objects.fit.data.weighting, self.problem.real
        noise = np.log(self.noise.weights * weighting.precision / (2 * np.pi if real else np.pi)).sum()
        bursts = 0.0 if fit is None else np.sum(fit.occam - fit.penalty)
        return float(self.objects.fit.evidence + (noise + bursts) / (2 if real else 1))

    def _estimate(self, elbo: float, converged: bool) -> Estimate:
        objects, bursts, noise = self.objects, self.bursts, self.noise
        residual = self.target - bursts.signal
        # The posterior mean of what the bursts' model left: each sample keeps the share that is noise.
        removed_share = (1 - noise.weights) * ~noise.settling * self._interfered
        remains = removed_share * residual
        warnings = list(objects.warnings())
        if (ghosts := findings.ghosts_in(bursts.fit)) is not None:
            ramps = np.unique(ghosts["ramp"])
            remains[ramps], removed_share[ramps] = ghost_remains(residual[ramps], noise.variance), 0
            warnings.append(findings.ghost_warning(ghosts))
        elif self.settled and (beat := self._incoherent_beat(0.6)) is not None:
            warnings.append(findings.incoherence_warning(beat))
        if removed_share.mean() > 0.4 and self.settled:
            warnings.append(findings.replacement_warning(removed_share.mean()))
        if self.samples.shape[1] > LONGEST_RAMP:
            warnings.append(f"In ramps of more than {LONGEST_RAMP} samples bursts are masked, but not modelled.")
        if bursts.clipped.any():
            warnings.append(findings.clipping_warning(bursts.clipped.sum()))
        if bursts.lessons and findings.differ(self.problem.aaf, bursts.aaf):
            warnings.append(findings.WRONG_FILTER_WARNING)
        learned = bursts.lessons > 0 and bursts.fit is not None
        return Estimate(
            interference=bursts.signal + remains,
            objects=objects.signal,
            detections=objects.detections(),
            noise_variance=noise.variance,
            converged=converged,
            bursts=findings.reported_bursts(bursts.fit, noise.variance),
            weights=noise.weights,
            elbo=elbo,
            interference_threshold=bursts.threshold,
            aaf=bursts.aaf if learned else self.problem.aaf,
            aaf_learned=learned,
            warnings=tuple(warnings),
        )
