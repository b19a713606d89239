"""How fast a series changes, and its changes at a steady scale."""

from __future__ import annotations

import numpy as np

from .correlation import lagged_products
from .levels import centred, decibels, fluctuation, moving_mean
from .subcarriers import representatives

EXAMINED_ROWS = 1 << 21
POWER_TREND_COHERENCES = 128
_POWER_SCALE_COHERENCES = 320
_POWER_LIMIT = 7.0  # times the mean, which Rayleigh fading passes once in a thousand samples
_VARIANCE_FLOOR = 0.1  # of the mean variance, so that the noise of a still spell is not blown up


def coherence(amplitude: np.ndarray) -> int:
    """The lag, in samples, at which the dB autocorrelation has halved; white noise does not count."""
    head = amplitude[:EXAMINED_ROWS].reshape(-1, *amplitude.shape[1:2] or (1,))
    changes = centred(fluctuation(decibels(representatives(head)))).T
    reach = max(2, len(head) // 8)
    curve = lagged_products(changes, changes, reach).sum(axis=0)[reach + 1 :]
    below = np.flatnonzero(curve < curve[0] / 2)
    return int(below[0]) + 1 if len(below) and curve[0] > 0 else 1


def at_unit_variance(changes: np.ndarray, window: int) -> np.ndarray:
    """A series of zero mean over its moving standard deviation."""
    variance = np.abs(moving_mean(changes**2, window))
    return changes / np.sqrt(variance + _VARIANCE_FLOOR * variance.mean() + np.finfo(float).tiny)


def relative_power(amplitude: np.ndarray, coherence: int) -> np.ndarray:
    """Power about its trend, at unit variance. A sum of sinusoids stays one in power, and not in dB."""
    power = amplitude**2
    with np.errstate(invalid="ignore", divide="ignore"):
        relative = power / moving_mean(power, POWER_TREND_COHERENCES * coherence + 1)
    changes = centred(np.minimum(relative, _POWER_LIMIT))
    return at_unit_variance(changes, _POWER_SCALE_COHERENCES * coherence + 1)


def widened(mask: np.ndarray, margin: int) -> np.ndarray:
    """The rows within `margin` of one that is set."""
    return moving_mean(mask.astype(float), 2 * margin + 1) > 0
