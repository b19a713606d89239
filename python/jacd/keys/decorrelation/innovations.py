"""Stage: decorrelate in time. Each sample is replaced by what the samples before it did not foretell.

The predictor is causal, so an event shows where it begins and is not spread over the labels before it,
and nothing depends on the row at which a recording starts. Each end fits its own, and sends none of it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations_with_replacement, islice
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ...parallel import side_by_side

LEVEL_MEMORY = 32  # samples in the running level that the others are measured from
_LAGS = 8
_QUICK_MEMORY, _SLOW_MEMORY = 8, 128
_SQUARE_LAGS, _CUBIC_LAGS = 5, 3
# Levels are raised to this power. Receiver noise is even in amplitude (1), and a log's rounding in dB (0).
_COMPANDING = 0.7
_LEVEL_LIMIT = 4.0  # nepers from the running level; beyond it a sample is a glitch
_ROWS_A_TERM = 40  # so that the two ends' fits differ little
_LEAST_TERMS = 4
_MOST_FITTED = 1 << 15
_REWEIGHTINGS = 3
_RIDGE = 1e-4
_LEAST_SIZE = 0.15  # of the recent steps; a linear fit of a magnitude can go negative
_CHUNK = 1 << 12  # rows whose terms stay in the cache
_PAST_SAMPLES = 12  # that the classifier is given


@dataclass(frozen=True)
class Innovations:
    """Times by components. `size` is the magnitude that the past leads one to expect of a `residual`.

    `skew` is by what factor it is larger than that for a positive one, and smaller for a negative one.
    """

    series: np.ndarray
    level: np.ndarray
    scale: np.ndarray
    forecast: np.ndarray
    residual: np.ndarray
    size: np.ndarray
    skew: np.ndarray

    def evened(self) -> Innovations:
        """With the residuals stretched on one side and shrunk on the other, so that `size` fits both."""
        residual = self.residual * self.skew ** -np.sign(self.residual)
        return replace(self, residual=residual, skew=np.ones_like(self.skew))

    def past(self, positions: np.ndarray) -> np.ndarray:
        """What an oracle with every earlier sample, and the earlier components of this one, could use."""
        width = self.series.shape[1]
        rows, columns = np.divmod(positions, width)
        level, scale = self.level[rows, columns], self.scale[rows, columns]
        earlier = np.maximum(rows[:, None] - np.arange(1, _PAST_SAMPLES + 1), 0), columns[:, None]
        known = [
            self.series[earlier] - level[:, None],
            self.series[earlier][:, 0],
            self.residual[earlier][:, :4] / scale[:, None],
            scale,
            self.forecast[rows, columns] / scale,
        ]
        if width > 1:
            others = np.column_stack(
                [np.tile(np.arange(min(width, 4)), (len(rows), 1)), columns - 1, columns - 2]
            )
            now = self.residual[rows[:, None], others]
            known.append(np.where((others >= 0) & (others < columns[:, None]), now, np.nan))
            known.append(self.series[earlier[0][:, :1], others])
        return np.column_stack(known).astype(np.float32)


def _running_mean(values: np.ndarray, memory: int) -> np.ndarray:
    """Of the samples before each, with exponential weights."""
    return lfilter([0, 1 / memory], [1, 1 / memory - 1], values - values[0], axis=0) + values[0]


def _held(series: np.ndarray) -> np.ndarray:
    """Missing samples replaced by the last that was not."""
    heard = np.isfinite(series).all(axis=1)
    latest = np.maximum.accumulate(np.where(heard, np.arange(len(series)), heard.argmax()))
    return np.nan_to_num(series[latest])


class _Rows(NamedTuple):
    """Some of the rows that are fitted. `terms` has a column for each."""

    terms: np.ndarray
    target: np.ndarray
    scale: np.ndarray

    def for_median(self, median: np.ndarray | None) -> np.ndarray:
        """The moments for the next `median`, in which a large residual under this one counts for less."""
        roots = 1 / self.scale
        if median is not None:
            roots /= np.sqrt(np.sqrt(0.1 + ((self.target - median @ self.terms) / self.scale) ** 2))
        return _moments(self.terms, self.target, roots)

    def for_sizes(self, median: np.ndarray) -> np.ndarray:
        """The moments for the residual's size below the median, and above it."""
        residual = self.target - median @ self.terms
        return np.array(
            [
                _moments(self.terms.compress(side, axis=1), np.abs(residual[side]), 1 / self.scale[side])
                for side in (residual < 0, residual >= 0)
            ]
        )


def _moments(terms: np.ndarray, target: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """The terms' products with each other, and last with the target. `roots` are those of the weights."""
    weighted = terms * roots
    # Of an array and its own transpose, numpy computes only half.
    return np.vstack([weighted @ weighted.T, weighted @ (roots * target)])


def _least_squares(moments: np.ndarray) -> np.ndarray:
    gram = moments[:-1]
    return np.linalg.solve(gram + np.diag(_RIDGE * np.diag(gram) + 1e-12), moments[-1])


def _chunks(rows: np.ndarray) -> list[np.ndarray]:
    return np.array_split(rows, len(rows) // _CHUNK + 1)


class _Predictor:
    """Regression of one component on its past, and on what the other components have shown."""

    def __init__(
        self, series: np.ndarray, level: np.ndarray, column: int, is_level: bool, residual: np.ndarray
    ) -> None:
        self._all, self._levels, self._residual = series, level, residual
        self._column, self._is_level = column, is_level
        self._own, self._level = series[:, column], level[:, column]
        self._trends = [_running_mean(self._own, memory) for memory in (_QUICK_MEMORY, _SLOW_MEMORY)]
        self.target = self._relative(self._own, self._level)
        steps = _running_mean(np.diff(self.target, prepend=0.0) ** 2, _QUICK_MEMORY)
        self.scale = np.sqrt(steps + 0.05 * steps.mean() + 1e-18)
        self._count = max(len(series) // _ROWS_A_TERM, _LEAST_TERMS)

    def _relative(self, values: np.ndarray, level: np.ndarray) -> np.ndarray:
        if not self._is_level:
            return values - level
        return np.expm1(_COMPANDING * np.minimum(values - level, _LEVEL_LIMIT)) / _COMPANDING

    def _terms(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        """The most useful first, since a short recording can afford only a few."""
        level, scale = self._level[rows], self.scale[rows]
        past = [self._relative(self._own[np.maximum(rows - lag, 0)], level) for lag in range(1, _LAGS + 1)]
        quick, slow = (self._relative(trend[rows], level) for trend in self._trends)
        yield from (*past[:2], scale, np.ones(len(rows)))
        yield from np.nan_to_num(self._residual[rows, : self._column]).T
        yield from (*past[2:], quick, slow)
        others = np.arange(self._all.shape[1]) != self._column
        before = [(self._all[np.maximum(rows - lag, 0)] - self._levels[rows])[:, others].T for lag in (1, 2)]
        yield from before[0]
        # Fades are sharper than peaks, so what follows depends on the size of a swing as well as its sign.
        last, second, third = past[:3]
        for swing in (
            last,
            last - second,
            second,
            last - quick,
            second - third,
            third,
            last - 2 * second + third,
        ):
            yield np.hypot(swing, scale / 2)
        bounded = [np.tanh(each / (1.5 * scale)) for each in past[:_SQUARE_LAGS]]
        yield from (scale * each for each in bounded)
        for i, j in combinations_with_replacement(range(_SQUARE_LAGS), 2):
            yield past[j] * bounded[i]
        yield from before[1]
        for i, j, k in combinations_with_replacement(range(_CUBIC_LAGS), 3):
            yield past[k] * bounded[j] * bounded[i]

    def terms(self, rows: np.ndarray) -> np.ndarray:
        return np.array(list(islice(self._terms(rows), self._count)))

    def fit(self, rows: np.ndarray) -> np.ndarray:
        """Columns of weights: for the target's median, and for the residual's size below and above it."""
        parts = [_Rows(self.terms(each), self.target[each], self.scale[each]) for each in _chunks(rows)]

        def summed(moments: Callable[..., np.ndarray], median: np.ndarray | None) -> np.ndarray:
            return np.sum(side_by_side(partial(moments, part, median) for part in parts), axis=0)

        median = _least_squares(summed(_Rows.for_median, None))
        for _ in range(_REWEIGHTINGS):
            median = _least_squares(summed(_Rows.for_median, median))
        return np.column_stack([median, *map(_least_squares, summed(_Rows.for_sizes, median))])


def innovations(series: np.ndarray, gain_weight: float) -> Innovations:
    """Of times by components. Unless `gain_weight` is zero, the first is a level in nepers."""
    heard, held = np.isfinite(series).all(axis=1), _held(series)
    level = _running_mean(held, LEVEL_MEMORY)
    scale, forecast, residual, size, skew = np.zeros((5, *series.shape))
    fitted = np.flatnonzero(heard)
    fitted = fitted[np.linspace(0, len(fitted) - 1, min(len(fitted), _MOST_FITTED)).astype(np.intp)]
    chunks = _chunks(np.arange(len(series)))
    for column in range(series.shape[1]):
        is_level = column == 0 and gain_weight > 0
        predictor = _Predictor(held, level, column, is_level, residual)
        weights, unit = predictor.fit(fitted), gain_weight if is_level else 1.0
        median, below, above = np.hstack([weights.T @ predictor.terms(rows) for rows in chunks])
        surprise = np.where(heard, predictor.target - median, np.nan)
        below, above = np.maximum([below, above], _LEAST_SIZE * predictor.scale)
        scale[:, column], forecast[:, column] = unit * predictor.scale, unit * median
        residual[:, column], size[:, column] = unit * surprise, unit * np.sqrt(below * above)
        skew[:, column] = np.sqrt(above / below)
    return Innovations(held, level, scale, forecast, residual, size, skew)
