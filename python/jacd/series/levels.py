"""Levels of a series: decibels, moving and block means, and the fluctuation about a trend.

Time runs along axis 0, so each function also takes N probes by K subcarriers, a column at a time.
"""

from __future__ import annotations

import numpy as np


def decibels(amplitude: np.ndarray) -> np.ndarray:
    """NaN where the amplitude is zero or not finite."""
    usable = np.isfinite(amplitude) & (amplitude > 0)
    return 20 * np.log10(np.where(usable, amplitude, np.nan), dtype=float)


def centred(values: np.ndarray) -> np.ndarray:
    """Less the mean, with zero for what is missing; all zero if only rounding would be left."""
    if values.ndim > 1:
        return np.stack([centred(column) for column in values.T], axis=1)
    finite = np.isfinite(values)
    present = values[finite]
    if not len(present) or np.ptp(present) < 1e-9:
        return np.zeros(len(values))
    return np.where(finite, values - present.mean(), 0.0)


def moving_mean(values: np.ndarray, window: int) -> np.ndarray:
    """Centred mean of the finite values among `window` samples; the window shrinks at the ends."""
    finite = np.isfinite(values)
    lead = min(window // 2, len(values))
    trail = min(window - 1 - window // 2, len(values))
    padding = [(lead + 1, trail), *[(0, 0)] * (values.ndim - 1)]

    def sums(terms: np.ndarray) -> np.ndarray:
        running = np.cumsum(np.pad(terms, padding), axis=0, dtype=float)
        return running[lead + trail + 1 :] - running[: len(values)]

    if finite.all():  # then one column's counts do for all
        at = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
        return sums(values) / (np.minimum(at, lead) + np.minimum(at[::-1], trail) + 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        return sums(np.where(finite, values, 0)) / sums(finite)


def over_moving_rms(amplitude: np.ndarray, window: int) -> np.ndarray:
    with np.errstate(invalid="ignore", divide="ignore"):
        return amplitude / np.sqrt(moving_mean(np.square(amplitude, dtype=float), window))


def over_median(amplitude: np.ndarray) -> np.ndarray:
    """In units of the median of the positive values, if there are any."""
    positive = amplitude[amplitude > 0]
    return amplitude / np.median(positive) if len(positive) else amplitude


def block_rms(amplitude: np.ndarray, size: int) -> np.ndarray:
    """RMS of each whole block of `size` samples. Powers are averaged, so a carrier offset does no harm."""
    blocks = amplitude[: len(amplitude) // size * size].reshape(-1, size, *amplitude.shape[1:])
    powers = np.square(blocks, dtype=float)
    means = powers[:, 0] if size == 1 else powers.mean(axis=1)
    return np.sqrt(means, out=means)


def block_of_rows(count: int, size: int) -> np.ndarray:
    """For each of `count` rows, its block in `block_rms`. The rows left over go with the last."""
    return np.minimum(np.arange(count) // size, count // size - 1)


def trend_window(count: int) -> int:
    return max(51, count // 80)


def fluctuation(level: np.ndarray) -> np.ndarray:
    """A dB series less its slow trend."""
    return level - moving_mean(level, trend_window(len(level)))
