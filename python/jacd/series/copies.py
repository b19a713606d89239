"""Columns that are delayed copies of one another, as antennas along the line of travel are."""

from __future__ import annotations

import numpy as np

from .correlation import lagged_products
from .levels import centred, decibels, moving_mean

_MOST_VALUES, _LEAST_ROWS = 1 << 21, 1 << 12  # that are examined
_TREND_COHERENCES = 16
_SIGNIFICANCE = 6.0  # sigmas of the asymmetry of a correlation curve
_LEAST_CORRELATION = 0.4
_UNEXPLAINED_SHARE = 0.75  # a delayed column leaves less than this of what the best simultaneous one leaves


def _is_copy(column: np.ndarray, earlier: np.ndarray, coherence: int) -> bool:
    """`earlier` has a row for each column. All have unit variance."""
    # Neighbouring subcarriers correlate as much at a lag as at its opposite. A delay makes the two differ.
    reach = len(column) // 2
    curve = lagged_products(earlier.sum(axis=0), column, reach)
    asymmetry = (curve - curve[::-1])[reach:]
    peak = int(np.argmax(np.abs(asymmetry)))
    if abs(asymmetry[peak]) <= _SIGNIFICANCE * asymmetry.std():
        return False

    def best_correlation(lag: int) -> float:
        count = len(column) - abs(lag)
        products = earlier[:, max(-lag, 0) :][:, :count] @ column[max(lag, 0) :][:count]
        return float(np.abs(products).max() / count)

    # A delay within the coherence time puts the asymmetry's peak beyond itself.
    lags = range(1, peak + 1) if peak <= 2 * coherence else [peak]
    delayed = max(best_correlation(sign * lag) for lag in lags for sign in (-1, 1))
    return delayed > _LEAST_CORRELATION and 1 - delayed < _UNEXPLAINED_SHARE * (1 - best_correlation(0))


def distinct_columns(amplitude: np.ndarray, coherence: int) -> np.ndarray:
    """A mask of the columns of N x K amplitudes that are no delayed copy of one before them."""
    distinct = np.ones(amplitude.shape[1], bool)
    if len(distinct) == 1:
        return distinct
    level = decibels(amplitude[: max(_MOST_VALUES // len(distinct), _LEAST_ROWS)])
    changes = centred(level - moving_mean(level, _TREND_COHERENCES * coherence + 1)).T
    changes = np.ascontiguousarray(changes / np.maximum(changes.std(axis=1, keepdims=True), 1e-9), np.float32)
    for index in range(1, len(distinct)):
        distinct[index] = not _is_copy(changes[index], changes[:index], coherence)
    return distinct
