"""The inverse covariance of a stationary disturbance, as a prediction-error filter.

Unlike weights on the bins of a ramp's spectrum, it is exact at the ramp's ends, so a strong tone does not leak.
"""

import numpy as np
from scipy import fft, linalg

_ORDER = 48


class Whitening:
    """A with AᴴA the inverse covariance of autoregressive processes, one for each of `spectra` (channels, bins)."""

    def __init__(self, spectra: np.ndarray, real: bool) -> None:
        self._real, self._length = real, spectra.shape[1]
        order = min(_ORDER, self._length // 4)
        correlations = fft.ifft(spectra)[:, : order + 1]
        correlations = correlations.real if real else correlations
        # Row n predicts sample n from those before it, and the last row serves for all later samples.
        self._start = np.linalg.inv(np.linalg.cholesky([linalg.toeplitz(one) for one in correlations]))
        taps = self._start[:, -1, ::-1]
        self._response = fft.fft(taps, fft.next_fast_len(self._length + order))
        self.gains: np.ndarray = np.minimum(np.abs(fft.fft(taps, self._length)) ** 2, 1)
        steps = np.log(self._start.diagonal(0, 1, 2).real)
        self.log_determinant = float(2 * (steps.sum() + (self._length - order - 1) * steps[:, -1].sum()))

    def weigh(self, signals: np.ndarray, precision: np.ndarray) -> np.ndarray:
        """Aᴴ·diag(precision)·A·signals, which are shaped (rows, channels, signals, samples)."""
        start, response = self._start.shape[1], self._response[:, None]
        errors = fft.ifft(fft.fft(signals, response.shape[-1]) * response)[..., : self._length] * precision[:, :, None]
        errors[..., :start] = 0
        weighted = fft.ifft(fft.fft(errors, response.shape[-1]) * response.conj())[..., : self._length]
        weighted[..., :start] += (
            signals[..., :start] @ self._start.mT * precision[:, :, None, :start]
        ) @ self._start.conj()
        return weighted if np.iscomplexobj(signals) else weighted.real
