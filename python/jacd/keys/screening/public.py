"""Public side information: what anyone knows of each probe, such as its frequency or transmit power.

The level that goes with each value is taken off. Values that still fade differently are separate series.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...series.correlation import correlation
from ...series.gaps import is_heard
from ...series.levels import centred, decibels, fluctuation, over_moving_rms
from ...series.subcarriers import representatives

_MOST_VALUES, _LEAST_USES = 1024, 8  # of a column; with more or rarer values it is continuous
_BINS, _MOST_KNOTS, _ROWS_A_KNOT = 16, 256, 40  # for a continuous column
_LEAST_PAIRS = 30
_LONGEST_CYCLE = 256  # probes after which a pattern must have come back to a value
_THIRD_DIFFERENCE_GAIN = 18  # of the variance of its middle two samples, if they are unrelated
_CHANCE = 6.0  # three standard errors of a mean square, times the root of its count
_HARMLESS_JITTER = 0.02  # of the variance of the fading's own steps; it cannot move the band's edge
_STEP_TOLERANCE = 0.2  # of the dB by which the level follows each dB of a power
_CYCLE_TOLERANCE = 1.15  # a power's steps are no larger than those between its uses, but for chance
_LEAST_CORRELATION = 0.2  # below it, a ratio of two correlations is chance
_SERIES_A_TAP = 0.48  # under half: probed at once, the taps are labelled at half the rate of one envelope
_TREND_PARTS = 10  # what is slower than such a part of the recording is path loss
_PAIR_LAGS = (1, 2, 3)
MOST_SERIES, _MOST_SERIES_VALUES, _LEAST_SERIES_PROBES = 16, 1 << 24, 50
_PASSES = 32  # parts of the recording, each of which is looked up in those before it


def _is_discrete(column: np.ndarray) -> bool:
    return len(np.unique(column)) <= min(_MOST_VALUES, len(column) // _LEAST_USES)


def _codes(column: np.ndarray) -> np.ndarray:
    if not _is_discrete(column):
        column = np.searchsorted(np.quantile(column, np.arange(1, _BINS) / _BINS), column)
    return np.unique(column, return_inverse=True)[1]


def _comes_back(column: np.ndarray) -> bool:
    """A value that is used for one spell only is just a time, and the fading renews itself over time."""
    codes = _codes(column)
    return np.count_nonzero(np.diff(codes)) >= 2 * (codes.max() + 1)


def _recurring(amplitude: np.ndarray, public: np.ndarray) -> list[int]:
    """The columns that come back to their values, if enough probes were heard to tell."""
    heard = public[is_heard(amplitude)] if public.size else public
    return [at for at, column in enumerate(heard.T) if len(heard) > _LEAST_PAIRS and _comes_back(column)]


def _basis(column: np.ndarray) -> sparse.csr_matrix:
    """An indicator for each value, or for a continuous column a hat function for each knot."""
    count = min(max(len(column) // _ROWS_A_KNOT, 2), _MOST_KNOTS)
    knots = np.unique(column if _is_discrete(column) else np.quantile(column, np.linspace(0, 1, count)))
    below, weight = np.divmod(np.interp(column, knots, np.arange(len(knots))), 1)
    indices = np.column_stack([below, below + 1]).astype(np.intp).ravel()
    weights, starts = np.column_stack([1 - weight, weight]).ravel(), np.arange(0, len(indices) + 1, 2)
    return sparse.csr_matrix((weights, indices, starts), (len(column), len(knots) + 1))


def levelled(amplitude: np.ndarray, public: np.ndarray) -> np.ndarray:
    """N x K amplitudes less the level that goes with each value of the N x C `public` columns."""
    if not (recurring := _recurring(amplitude, public)):
        return amplitude
    rows = np.flatnonzero(is_heard(amplitude))
    columns = public[rows][:, recurring].T
    terms, level = sparse.hstack(list(map(_basis, columns)), "csr"), centred(decibels(amplitude[rows]))
    # Fading is correlated noise to this fit. Whitening it first leaves errors far below one probe's step.
    memory = 0.0
    for _ in range(3):
        design, target = terms[1:] - memory * terms[:-1], level[1:] - memory * level[:-1]
        gram = (design.T @ design).toarray()
        offsets = terms @ np.linalg.solve(gram + 1e-6 * np.eye(len(gram)), design.T @ target)
        rest = level - offsets
        memory = max(correlation(rest[1:].ravel(), rest[:-1].ravel()) or 0.0, 0.0)
    result = amplitude.copy()
    result[rows] /= 10 ** (offsets / 20)
    return result


def _joint(codes: np.ndarray) -> np.ndarray:
    """One code for each combination of the columns of `codes`."""
    return np.unique(codes, axis=0, return_inverse=True)[1].ravel()


def _cycle(joint: np.ndarray) -> int:
    """The least lag at which the same values often come again; zero if there is none."""
    lags = range(1, min(_LONGEST_CYCLE, len(joint)))
    return next((lag for lag in lags if np.sum(joint[lag:] == joint[:-lag]) >= _LEAST_PAIRS), 0)


def _mean_square(differences: np.ndarray) -> float:
    return float(np.mean(differences**2))


class _Probes:
    """The probes that were heard, and the `codes` of each public column that comes back to its values."""

    def __init__(self, amplitude: np.ndarray, public: np.ndarray) -> None:
        self.public, self.codes = public, np.column_stack([_codes(column) for column in public.T])
        self.raw, self.level = (
            centred(decibels(representatives(each))) for each in (amplitude, levelled(amplitude, public))
        )
        self.amplitude = 10 ** (fluctuation(self.level) / 20)

    def _is_a_power(self, column: int) -> bool:
        values = centred(self.public[:, column])
        slope = values @ (self.raw - self.level)[:, 0] / (values @ values)
        return bool(abs(abs(slope) - 1) < _STEP_TOLERANCE)

    def changes_the_fading(self, column: int) -> bool:
        """Whether a probe is less like the last where this column alone has changed, than where none has."""
        changed, steps = self.codes[1:] != self.codes[:-1], np.diff(self.amplitude, axis=0)
        alone, same = changed[:, column] & (changed.sum(axis=1) == 1), ~changed.any(axis=1)
        if min(alone[1:-1].sum(), same[1:-1].sum()) >= _LEAST_PAIRS // 2:
            # The third difference leaves out what is smooth, so a small change shows.
            rough = np.diff(self.amplitude, 3, axis=0)
            across, within = _mean_square(rough[alone[1:-1]]), _mean_square(rough[same[1:-1]])
            chance = _CHANCE * math.sqrt(1 / alone.sum() + 1 / same.sum())
            jitter = (across - within) / _THIRD_DIFFERENCE_GAIN
            return across > (1 + chance) * within and jitter > _HARMLESS_JITTER * _mean_square(steps) / 2
        # A pattern that never stays on a value allows no such comparison. Only a power is then one series.
        cycle = _cycle(self.codes[:, column])
        is_smooth = cycle > 0 and _mean_square(steps) < _CYCLE_TOLERANCE * _mean_square(
            self.amplitude[cycle:] - self.amplitude[:-cycle]
        )
        return not (is_smooth and self._is_a_power(column))

    def independent_series(self, joint: np.ndarray) -> list[int]:
        """Values of `joint` whose fading is as unrelated as can be, and no more than the taps fill."""
        # Amplitudes correlate nearly as powers do, and decibels much less.
        relative = over_moving_rms(10 ** (self.level[:, -1] / 20), len(joint) // _TREND_PARTS + 1)
        level, count = centred(relative), joint.max() + 1
        cycle, differ = _cycle(joint), joint[1:] != joint[:-1]

        def within(lag: int) -> float:
            same = joint[lag:] == joint[: len(joint) - lag]
            return correlation(level[lag:][same], level[: len(level) - lag][same]) or 0.0

        across = max(correlation(level[1:][differ], level[:-1][differ]) or 0.0, 0.0)
        likeness = across / max(within(cycle), across, _LEAST_CORRELATION)
        uses = np.bincount(joint)
        usable = np.flatnonzero(uses >= min(_LEAST_SERIES_PROBES, uses.max()))
        # By Welch's bound, series that are so alike on average span at least this many taps.
        taps = len(usable) / (1 + (len(usable) - 1) * likeness)
        # A series counts for the share of the time, in steps of two coherence times, in which it is probed.
        lags = range(2, min(_LONGEST_CYCLE, len(joint)) if cycle == 1 else 0)
        span = 2 * next((lag for lag in lags if within(lag) < within(1) / 2), len(joint))
        covered = len(np.unique(np.flatnonzero(joint == uses.argmax()) // span)) / -(-len(joint) // span)
        wanted = min(int(_SERIES_A_TAP * taps / covered), len(usable), MOST_SERIES)

        first, second = (
            np.concatenate([np.arange(len(joint) - lag) + side * lag for lag in _PAIR_LAGS])
            for side in (0, 1)
        )
        products = level[first] * level[second] / level.var()
        chosen, total = [int(uses.argmax())], np.zeros(count)
        while len(chosen) < wanted:
            involved = np.flatnonzero((joint[first] == chosen[-1]) ^ (joint[second] == chosen[-1]))
            partner = joint[first[involved]] + joint[second[involved]] - chosen[-1]
            seen = np.bincount(partner, minlength=count) + _LEAST_PAIRS
            total += (np.bincount(partner, products[involved], count) + _LEAST_PAIRS * across) / seen
            chosen.append(min(set(usable.tolist()) - set(chosen), key=lambda each: (total[each], each)))
        return chosen


def split_into_series(amplitude: np.ndarray, public: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """For each row the series that it goes to, or -1 for none; and the public columns that decide that.

    Both are empty if all rows are one series.
    """
    if not (columns := _recurring(amplitude, public)):
        return np.empty(0, int), []
    rows, series = np.flatnonzero(is_heard(amplitude)), np.full(len(amplitude), -1)
    probes = _Probes(amplitude[rows], public[rows][:, columns])
    splitting = [at for at in range(len(columns)) if probes.changes_the_fading(at)]
    if not splitting:
        return series[:0], []
    joint = _joint(probes.codes[:, splitting])
    for index, value in enumerate(
        probes.independent_series(joint)[: max(_MOST_SERIES_VALUES // amplitude.size, 1)]
    ):
        series[rows[joint == value]] = index
    return series, [columns[at] for at in splitting]


def as_heard_before(amplitude: np.ndarray, public: np.ndarray) -> np.ndarray | None:
    """For each row, an earlier probe with the nearest public values: the channel, if a route is retraced.

    It is None unless some column is as finely valued as a position is.
    """
    if all(len(np.unique(column)) <= 4 * _BINS for column in public.T):
        return None
    points, heard = public / np.maximum(public.std(axis=0), np.finfo(float).tiny), is_heard(amplitude)
    result = np.full(amplitude.shape, np.nan)
    for rows in np.array_split(np.arange(len(points)), _PASSES)[1:]:
        if len(earlier := np.flatnonzero(heard[: rows[0]])):
            earlier = earlier[np.unique(points[earlier], axis=0, return_index=True)[1]]
            result[rows] = amplitude[earlier[KDTree(points[earlier]).query(points[rows])[1]]]
    return result
