"""How well two ends' levels agree, by which one way of pairing them is told from another."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...series.correlation import best_lag, correlation
from ...series.levels import centred, decibels, fluctuation
from ...series.subcarriers import live_subcarriers, packet_gain, without_packet_gain
from ..trace import Trace

_STRETCHES, _STRETCH = 4, 1024  # the pairs that are compared, spread over the recording
_CONVINCING = 0.3  # a correlation; chance seldom gives as much, even among dependent samples
_SIGMAS = 3.0
_FEWEST = 8  # pairs whose correlation says anything
_COMPONENTS = 4  # of a wide channel's shape, that its lag is estimated from


class Agreement(NamedTuple):
    """How the ends' fading in dB correlates, on `compared` of their `pairs`.

    Subcarriers have two `correlations`, of their level and of their shape, since AGC may spoil the level.
    """

    correlations: tuple[float, ...] = ()
    compared: int = 0
    pairs: int = 0

    @property
    def correlation(self) -> float:
        return max(self.correlations, default=0.0)

    def _leads(self, other: Agreement) -> bool:
        if min(self.compared, other.compared) < _FEWEST:
            return self.correlation >= _CONVINCING and self.compared >= 4 * _FEWEST
        margin = _SIGMAS * math.sqrt(1 / self.compared + 1 / other.compared)
        return any(
            own >= _CONVINCING and fisher(own) - fisher(rival) > margin
            for own, rival in zip(self.correlations, other.correlations)
        )

    def beats(self, other: Agreement) -> bool:
        """Whether a correlation is higher by more than chance, and none lower."""
        return self._leads(other) and not other._leads(self)


def fisher(correlation: float) -> float:
    return math.atanh(min(max(correlation, -0.9999), 0.9999))


def _views(alice: np.ndarray, bob: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The ends in dB. Of subcarriers, their level and then their shape."""
    if alice.ndim == bob.ndim == 1:
        return [(decibels(alice), decibels(bob))]
    ends = [end.reshape(len(end), -1) for end in (alice, bob)]
    views = [(decibels(packet_gain(ends[0])), decibels(packet_gain(ends[1])))]
    if alice.shape == bob.shape:
        live = live_subcarriers(alice) & live_subcarriers(bob)
        if live.sum() > 1:
            shapes = [decibels(without_packet_gain(end[:, live])) for end in (alice, bob)]
            views.append((shapes[0], shapes[1]))
    return views


def agreement(pairs: int, read: Callable[[int, int], tuple[np.ndarray, np.ndarray]]) -> Agreement:
    """`read(start, stop)` gives both ends' amplitudes for those of the `pairs`."""
    if not pairs:
        return Agreement()
    size = _STRETCH if pairs > _STRETCHES * _STRETCH else pairs
    starts = np.unique(np.linspace(0, pairs - size, _STRETCHES).astype(np.int64)).tolist()
    alice, bob = (np.concatenate(parts) for parts in zip(*(read(at, at + size) for at in starts)))
    with np.errstate(over="ignore", invalid="ignore"):
        found = tuple(correlation(*map(fluctuation, view)) or 0.0 for view in _views(alice, bob))
    return Agreement(found, len(alice), pairs)


def agreement_of(alice: Trace, bob: Trace) -> Agreement:
    """Of two traces that are paired already."""
    return agreement(alice.length, lambda *span: (alice.amplitude(*span), bob.amplitude(*span)))


def estimate_lag(alice: np.ndarray, bob: np.ndarray) -> int | None:
    """By how many probes Bob's amplitudes are later; None if no lag stands out."""
    for first, second in reversed(_views(alice, bob)):
        count = len(first)
        if first.ndim > 1:  # the shape's principal components, each of unit size, end to end
            first, second = centred(fluctuation(first)), centred(fluctuation(second))
            _, sizes, axes = np.linalg.svd(first[:_STRETCH], full_matrices=False)
            weights = (axes.T / (sizes + 1e-9))[:, :_COMPONENTS]
            first, second = (first @ weights).T.ravel(), (second @ weights).T.ravel()
        found = best_lag(first, second)
        if found and abs(found[0]) <= count // 4:
            return found[0]
    return None
