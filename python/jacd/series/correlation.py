"""Correlations of decibel series, and the lag between two of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .levels import centred, fluctuation

_MAD_TO_SIGMA = 1.4826
_LEAST_PEAK, _PEAK_SIGMAS = 0.2, 6  # a correlation, and a multiple of chance, that a lag must reach
_LEAST_GAIN, _GAIN_SIGMAS = 0.02, 3  # and by which it must beat lag 0
_LEAST_REACH = 4  # samples


def correlation(first: np.ndarray, second: np.ndarray) -> float | None:
    """Pearson's, over the samples that both have; None if either is constant."""
    both = np.isfinite(first) & np.isfinite(second)
    x, y = centred(first[both]), centred(second[both])
    scale = np.sqrt((x @ x) * (y @ y))
    return float(x @ y / scale) if scale > 0 else None


def lagged_products(first: np.ndarray, second: np.ndarray, reach: int) -> np.ndarray:
    """sum(first[i] * second[i + lag]) for lag from -reach to reach, along the last axis."""
    size = fft.next_fast_len(first.shape[-1] + reach, real=True)
    ours = fft.rfft(first, size)
    products = fft.irfft(ours.conj() * (ours if second is first else fft.rfft(second, size)), size)
    return np.concatenate([products[..., size - reach :], products[..., : reach + 1]], axis=-1)


@dataclass(frozen=True)
class LagCurve:
    """The correlation of two series' fluctuations, at each lag of the second from -reach to reach."""

    correlations: np.ndarray
    reach: int

    @classmethod
    def of(cls, first: np.ndarray, second: np.ndarray, reach: int) -> LagCurve | None:
        """From dB series; None if either is constant."""
        x, y = centred(fluctuation(first)), centred(fluctuation(second))
        scale = np.sqrt((x @ x) * (y @ y))
        return cls(lagged_products(x, y, reach) / scale, reach) if scale > 0 else None

    def at(self, lag: int) -> float:
        return float(self.correlations[self.reach + lag]) if abs(lag) <= self.reach else 0.0

    def peak(self) -> tuple[int, float]:
        """The lag of the highest correlation, and that correlation."""
        lag = int(np.argmax(self.correlations)) - self.reach
        return lag, self.at(lag)

    def chance(self) -> float:
        """The standard deviation of the curve away from its peak."""
        return _MAD_TO_SIGMA * float(np.median(np.abs(self.correlations)))


def best_lag(first: np.ndarray, second: np.ndarray) -> tuple[int, float] | None:
    """By how many samples `second` is later, and the correlation there; None if no lag stands out.

    Both are dB series. Lag 0 is kept unless another is better by more than chance.
    """
    reach = len(first) // 4
    if reach < _LEAST_REACH or not (curve := LagCurve.of(first, second, reach)):
        return None
    (lag, height), chance = curve.peak(), max(curve.chance(), len(first) ** -0.5)
    if height < max(_LEAST_PEAK, _PEAK_SIGMAS * chance):
        return None
    if height - curve.at(0) < _LEAST_GAIN + _GAIN_SIGMAS * chance * (1 - height**2):
        return 0, curve.at(0)
    return lag, height
