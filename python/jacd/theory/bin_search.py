"""The best thresholds among candidates, from a table of the mean run between every two of them.

Logged levels take few distinct values, so a run's length is a staircase in the thresholds, and a search
finds what a solver could not. A table's entry [i, j] is for the bin from candidate i to candidate j.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_

import numpy as np
from numpy.typing import ArrayLike

from .balance import guarded_bins

_CANDIDATES = 512
LEAST_RUNS = 10  # a mean over fewer is luck
# The shortest runs that are tried for an even design, as shares of the longest that can be had.
_FLOORS = np.geomspace(1, 1 / 3, 12)


def candidate_edges(values: np.ndarray, r_max: float) -> np.ndarray:
    """Edges midway between values that occur, since RSSI takes only a few dozen."""
    distinct = np.unique(values[(values > 0) & (values <= r_max)]).astype(float)
    middles = (distinct[1:] + distinct[:-1]) / 2
    if len(middles) > _CANDIDATES:
        wanted = np.linspace(middles[0], middles[-1], _CANDIDATES)
        middles = np.unique(middles[np.searchsorted(middles, wanted)])
    return np.concatenate([[0], middles, [r_max]])


def quantile_edges(values: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` - 1 edges between equal shares of the finite values, each midway between two that occur.

    An edge whose share ends among equal values goes to their nearer side.
    """
    distinct, sizes = np.unique(values[np.isfinite(values)].astype(float), return_counts=True)
    if len(distinct) < 2:
        return np.empty(0)
    below = np.cumsum(sizes)[:-1] / sizes.sum()
    nearest = np.searchsorted((below[1:] + below[:-1]) / 2, np.arange(1, count) / count)
    return np.unique((distinct[nearest] + distinct[nearest + 1]) / 2)


def candidate_bins(edges: np.ndarray, guard: float) -> tuple[np.ndarray, np.ndarray]:
    """What each candidate comes to as a bin's bottom and as its top, in increasing order."""
    bottoms, tops = guarded_bins(edges, guard)
    return bottoms, np.maximum(tops, 0)


@dataclass(frozen=True)
class Holding:
    """For each value, the last candidate below it and the first above; -1 or too high if there is none."""

    first: np.ndarray
    last: np.ndarray

    def __and__(self, other: Holding) -> Holding:
        return Holding(np.minimum(self.first, other.first), np.maximum(self.last, other.last))

    def at(self, index: np.ndarray | int) -> Holding:
        return Holding(self.first[index], self.last[index])


def holding(values: np.ndarray, bins: tuple[np.ndarray, np.ndarray]) -> Holding:
    bottoms, tops = bins
    return Holding(np.searchsorted(bottoms, values) - 1, np.searchsorted(tops, values) + 1)


def run_tables(size: int, *events: Holding) -> list[np.ndarray]:
    """For each of `events`, a table of how many of them a bin holds."""
    tables = []
    for event in events:
        usable = (event.first >= 0) & (event.last < size)
        table = np.bincount(event.first[usable] * size + event.last[usable], minlength=size**2)
        tables.append(table.reshape(size, size)[::-1].cumsum(axis=0)[::-1].cumsum(axis=1))
    return tables


def measured_runs(
    ends: Sequence[np.ndarray], edges: np.ndarray, guard: float, gaps: ArrayLike = ()
) -> tuple[np.ndarray, np.ndarray]:
    """Tables of the samples in which all the `ends` are in a bin, and of their mean run; 0 if runs are few.

    Time runs along the first axis, and no run carries into a row that is one of the `gaps`.
    """
    bins = candidate_bins(edges, guard)
    held = reduce(and_, (holding(end, bins) for end in ends))
    joined = np.setdiff1d(np.arange(1, len(ends[0])), gaps, assume_unique=True)
    samples, steps = run_tables(len(edges), held, held.at(joined) & held.at(joined - 1))
    runs = samples - steps
    return samples, np.where(runs >= LEAST_RUNS, samples / np.maximum(runs, 1), 0.0)


def longest_shortest(table: np.ndarray, levels: int) -> list[int] | None:
    """The candidates that make the least entry greatest, which is the paper's definition of balance."""
    best, choices = table[0], []
    for _ in range(levels - 1):
        through = np.minimum(best[:, None], table)
        choices.append(through.argmax(axis=0))
        best = through.max(axis=0)
    cuts = [len(table) - 1]
    for choice in reversed(choices):
        cuts.append(int(choice[cuts[-1]]))
    return [0, *reversed(cuts)] if best[-1] > 0 else None


def most_even(table: np.ndarray, levels: int) -> list[int] | None:
    """The candidates whose longest and shortest entries are closest, as a ratio."""

    def entries(cuts: list[int]) -> np.ndarray:
        return table[cuts[:-1], cuts[1:]]

    if (safest := longest_shortest(table, levels)) is None:
        return None
    inverse = np.divide(1, table, out=np.zeros_like(table), where=table > 0)
    trials = [
        longest_shortest(inverse * (table >= floor), levels) for floor in _FLOORS * entries(safest).min()
    ]
    return min(filter(None, trials), key=lambda cuts: entries(cuts).max() / entries(cuts).min())
