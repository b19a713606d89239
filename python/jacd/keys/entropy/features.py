"""What the classifiers are told about each kept label."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...series.correlation import correlation
from ..schemes.base import Layer

Classes = list[np.ndarray]  # each is a small non-negative integer for every label
_HISTORY = 8
_MOST_CLASSES = 8  # of a label as a feature of the next; finer labels are coarsened
_MOST_VIEWS = 12
_BURST_GAP = 3  # median gaps between labels, beyond which a new burst begins
_REFUSED, _KEPT, _WRONG = 1, 2, 3


@dataclass(frozen=True)
class Exchanged:
    """Alice's layer number `index`, with all that the exchange made public about it.

    `kept` is a mask of the `offered` positions, and `errors` says how Bob's bits differed at each kept one.
    """

    index: int
    layer: Layer
    offered: np.ndarray
    kept: np.ndarray
    errors: np.ndarray

    @property
    def positions(self) -> np.ndarray:
        return self.offered[self.kept]

    @property
    def times(self) -> np.ndarray:
        """Each label's row in `Recording.amplitude`."""
        return self.layer.times[self.positions // self.layer.labels.shape[1]]

    @cached_property
    def bits(self) -> np.ndarray:
        return self.layer.bits(self.positions)

    def marks(self) -> np.ndarray:
        """The layer's grid, as an onlooker sees it."""
        grid = np.zeros(self.layer.labels.size, np.int8)
        grid[self.offered], grid[self.positions] = _REFUSED, np.where(self.errors > 0, _WRONG, _KEPT)
        return grid.reshape(self.layer.labels.shape)


@dataclass(frozen=True)
class Features:
    """The labels of one layer, their Gray-coded `bits`, and what the exchange gives away about each.

    The linear classifier takes the classes, and the boosted one takes `context`, which has the same and more.
    """

    symbols: np.ndarray
    bits: np.ndarray
    previous_label: Classes
    earlier_labels: Classes
    own_position: Classes  # the gap before it, Bob's refusals in that gap, and whether he erred
    nearby_positions: Classes
    context: np.ndarray
    past: np.ndarray | None  # Alice's own earlier samples, where labels are causal


def _earlier(values: np.ndarray, steps: int) -> np.ndarray:
    return np.roll(values, steps).astype(np.int64)


def buckets(values: np.ndarray, count: int) -> np.ndarray:
    """About equally filled classes; the missing values get one of their own."""
    finite = np.isfinite(values)
    edges = np.unique(np.quantile(values[finite], np.arange(1, count) / count)) if finite.any() else []
    # A value that fills a whole quantile, as small gaps do, is a class to itself.
    place = np.searchsorted(edges, values, "left") + np.searchsorted(edges, values, "right")
    return np.unique(np.where(finite, place, -1), return_inverse=True)[1]


def _crossed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first * (second.max() + 1) + second


def _around(grid: np.ndarray, positions: np.ndarray, offsets: tuple[int, ...]) -> list[np.ndarray]:
    rows, columns = np.divmod(positions, grid.shape[1])
    return [grid[np.clip(rows + offset, 0, len(grid) - 1), columns] for offset in offsets]


def _in_own_column(values: np.ndarray, columns: np.ndarray, steps: int) -> np.ndarray:
    """The value so many labels earlier in the same column."""
    order, result = np.argsort(columns, kind="stable"), np.empty_like(values)
    result[order] = np.roll(values[order], steps)
    return result


def _position_classes(
    symbols: np.ndarray, stamps: np.ndarray, kept: np.ndarray, errors: np.ndarray
) -> tuple[Classes, Classes]:
    """The gaps around each kept position and Bob's errors, alone and with the labels before it."""
    index = np.flatnonzero(kept)
    gaps = np.diff(stamps[index], prepend=stamps[0]).astype(float)
    offered_gaps = np.diff(stamps, prepend=stamps[0], append=stamps[-1]).astype(float)
    refused = np.minimum(np.diff(index, prepend=-1) - 1, 3)
    gap, coarse, previous = buckets(gaps, 8), buckets(gaps, 3), _earlier(symbols, 1)
    since_offer, until_offer = buckets(offered_gaps[index], 8), buckets(offered_gaps[index + 1], 8)
    errors = np.minimum(errors, _MOST_CLASSES - 1)
    own = [_crossed(gap, previous), _crossed(refused, previous), _crossed(errors, previous)]
    return own, [
        _crossed(since_offer, previous),
        _crossed(_crossed(coarse, _earlier(coarse, 1)), _earlier(symbols, 2)),
        _crossed(until_offer, previous),
        _earlier(gap, -1),
        _earlier(refused, -1),
        _earlier(errors, 1),
        _earlier(errors, -1),
    ]


def _bursts(symbols: np.ndarray, times: np.ndarray) -> list[np.ndarray]:
    """Where in its burst each label lies, how the burst began, and how long it is."""
    gaps, index = np.diff(times, prepend=times[0]), np.arange(len(times))
    opens = gaps > _BURST_GAP * max(np.median(gaps), 1)
    opens[0] = True
    burst = np.cumsum(opens) - 1
    first = np.flatnonzero(opens)[burst]
    last = np.append(np.flatnonzero(opens)[1:], len(times))[burst] - 1
    opening = np.where(opens, np.nan, symbols[first])
    return [times - times[first], times[last] - times, index - first, gaps[first], opening]


def _context(symbols: np.ndarray, own: Exchanged, layers: list[Exchanged]) -> list[np.ndarray]:
    positions, width = own.positions, own.layer.labels.shape[1]
    times, columns = own.times, positions % width
    found = [_earlier(symbols, back) for back in range(1, _HISTORY + 1)]
    found += [times - np.roll(times, back) for back in (1, 2, 3, -1, -2)]
    found += _bursts(symbols, times)
    for each in layers:
        found += _around(each.marks(), positions, (-2, -1, 0, 1, 2))
        if each.layer.published is not None:
            found += _around(each.layer.published, positions, (-1, 0, 1))
    for each in layers[: own.index]:
        found += _around(each.layer.labels, positions, (0, -1))
    if width > 1:
        found += [columns, _earlier(columns, 1)]
        found += [_in_own_column(symbols, columns, back) for back in (1, 2)]
        found += [times - _in_own_column(times, columns, back) for back in (1, -1)]
    return found


def view_features(own: Exchanged, views: list[Layer], levels: list[np.ndarray]) -> list[np.ndarray]:
    """The same layer of other recordings at and around each position, and their `levels` at its time.

    Each feature has a value or NaN for every label, and the most telling comes first.
    """
    positions, width = own.positions, own.layer.labels.shape[1]
    spacing = int(np.median(np.diff(positions // width)))
    times = own.times
    found = [level[times] for level in levels]
    alice, carried = own.layer.labels.ravel()[positions], []
    for view in views:
        if view.labels.shape == own.layer.labels.shape:
            found += _around(view.values, positions, tuple(sorted({0, -1, 1, -spacing, spacing})))
            viewed = view.labels.ravel()[positions]
            found.append(np.where(viewed < 0, np.nan, viewed))
            # A fixed scrambling sequence shows in any recording's labels, and so can be undone.
            before = np.roll(viewed, 1)
            carried.append(np.where((viewed < 0) | (before < 0), np.nan, np.roll(alice, 1) ^ viewed ^ before))
    if carried:
        with np.errstate(invalid="ignore"):
            found.append(np.nansum(carried, axis=0) / np.isfinite(carried).sum(axis=0))
    found = [values for values in found if np.isfinite(values).any()]
    found.sort(
        key=lambda values: -abs(correlation(np.nan_to_num(values - np.nanmean(values)), 1.0 * alice) or 0)
    )
    return found[:_MOST_VIEWS]


def exchange_features(own: Exchanged, layers: list[Exchanged]) -> Features:
    """Of one layer. `layers` is all the layers, in order."""
    layer, positions = own.layer, own.positions
    symbols, width = layer.labels.ravel()[positions].astype(np.int64), layer.labels.shape[1]
    coarse = symbols * min(layer.levels, _MOST_CLASSES) // layer.levels
    previous = _earlier(coarse, 1)
    earlier = [_crossed(previous, _earlier(coarse, 2))]
    earlier += [_earlier(coarse, back) for back in range(3, _HISTORY + 1)]
    stamps = layer.times[own.offered // width] * width + own.offered % width
    own_position, nearby = _position_classes(coarse, stamps, own.kept, own.errors)
    if layer.published is not None:
        own_position.append(_crossed(buckets(layer.published.ravel()[positions], _MOST_CLASSES), previous))
    context = np.column_stack([*_context(symbols, own, layers), own.errors]).astype(np.float32)
    past = layer.past(positions) if layer.past else None
    return Features(symbols, own.bits, [previous], earlier, own_position, nearby, context, past)
