"""Checks a pairing against the levels along the whole recording, and mends a counter that missed wraps."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...series.correlation import correlation, lagged_products
from ...series.levels import centred, decibels, moving_mean
from ...series.subcarriers import live_subcarriers, without_packet_gain
from ...series.wraps import REORDERING
from ..trace import CHUNK, Trace
from .agreement import fisher

_COLUMNS = 16  # of a wide channel, spread across it
_TREND = 501  # rows; long, so that slow fading is not taken for path loss
_SAMPLED, _MEMORY = 1 << 15, 128  # rows, and lags, from which their dependence is estimated
_CLIP = 2.5  # standard deviations, so that a few deep fades decide nothing
_HALFWAY = 0.4  # a correlation between those of right pairs and of wrong ones
_CLEAR = 0.6  # that right pairs must reach, for anything to be said of the others
_FEWEST, _FEWEST_WRONG = 20, 100  # pairs in a stretch, and in one that a warning is about
_MOVING = 0.4  # of an end's usual spread; a stretch under this is still, and so says nothing
# Standard errors. A doubt is enough to look for a mend, which then has to prove itself.
_DOUBT_SIGMAS, _SURE_SIGMAS = 1.5, 4.0
_REACH, _JUMPS, _TRIED_ROWS = 256, 3, 1024  # rows about a fault, the jumps among them, and the rows after
_NEAR_TIE = 0.85  # of the strongest evidence
_MOST_WRAPS, _MOST_MENDS = 32, 32


def fading_of(alice: Trace, bob: Trace) -> list[np.ndarray]:
    """Each end's fluctuation in standard deviations, as rows by columns; 0 where it is missing."""
    columns = np.unique(np.linspace(0, alice.width - 1, _COLUMNS).astype(int))
    ends = [(end.subcarriers(columns) if end.width > 1 else end).amplitude() for end in (alice, bob)]
    if alice.width > 1 and (live := live_subcarriers(ends[0]) & live_subcarriers(ends[1])).sum() > 1:
        ends = [end[:, live] for end in ends]
        ends = [without_packet_gain(end) if _has_shape(end) else end for end in ends]
    return [_swings(end.reshape(len(end), -1)) for end in ends]


def _swings(amplitude: np.ndarray) -> np.ndarray:
    swings = np.empty(amplitude.shape, np.float32)
    for at in range(0, len(amplitude), CHUNK):
        level = decibels(amplitude[at : at + CHUNK])
        swings[at : at + CHUNK] = centred(level - moving_mean(level, _TREND))
    swings /= swings.std() or 1
    return np.clip(swings, -_CLIP, _CLIP, out=swings)


def _has_shape(amplitude: np.ndarray) -> bool:
    """Whether the subcarriers fade apart by a decibel or more, which AGC cannot spoil."""
    return bool(centred(decibels(without_packet_gain(amplitude[:_TRIED_ROWS]))).std() > 1)


def _evidence(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """For each pair; a sum of it is positive where the ends correlate more than halfway."""
    return (2 * x * y - _HALFWAY * (x * x + y * y)).sum(axis=1, dtype=float)


def _greatest_sum(values: np.ndarray) -> slice:
    sums = np.append(0, np.cumsum(values))
    stop = int(np.argmax(sums - np.minimum.accumulate(sums)))
    return slice(int(np.argmin(sums[: stop + 1])), stop)


def _dependence(x: np.ndarray, y: np.ndarray) -> float:
    """Pairs that count as one in a correlation: Bartlett's sum of r_x r_y over the lags."""
    curves = [lagged_products(end, end, _MEMORY).sum(axis=0) for end in (x[:_SAMPLED].T, y[:_SAMPLED].T)]
    scale = curves[0][_MEMORY] * curves[1][_MEMORY]
    return max(float(curves[0] @ curves[1] / scale), 1) if scale > 0 else 1


class _Stretch(NamedTuple):
    """The ends' correlation, the variance of its Fisher transform, and the lesser of their spreads."""

    correlation: float = 0.0
    variance: float = math.inf
    spread: float = 0.0

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, dependence: float) -> _Stretch:
        if len(x) < _FEWEST:
            return cls()
        return cls(correlation(x.ravel(), y.ravel()) or 0, dependence / len(x), min(x.std(), y.std()))

    def sigmas_over(self, other: _Stretch) -> float:
        lead = fisher(self.correlation) - fisher(max(other.correlation, 0))  # less than none is luck
        return lead / math.sqrt(self.variance + other.variance) if self.correlation >= _CLEAR else 0.0


def contradiction(
    x: np.ndarray, y: np.ndarray, sigmas: float = _SURE_SIGMAS
) -> tuple[slice, float, float] | None:
    """Pairs over which both ends move but disagree, though they agree elsewhere; and the two correlations."""
    if len(x) < 2 * _FEWEST:
        return None
    evidence, dependence = _evidence(x, y), _dependence(x, y)
    best, worst = _greatest_sum(evidence), _greatest_sum(-evidence)
    good, bad = (_Stretch.of(x[pairs], y[pairs], dependence) for pairs in (best, worst))
    is_long = worst.stop - worst.start >= _FEWEST_WRONG or sigmas < _SURE_SIGMAS
    if is_long and good.sigmas_over(bad) > sigmas and bad.spread > _MOVING * good.spread:
        return worst, bad.correlation, good.correlation
    return None


def _jump(counter: np.ndarray, row: int) -> int:
    return abs(int(counter[row] - counter[row - 1]) - 1) if row else 0


def _jumps(counter: np.ndarray, row: int) -> list[int]:
    """Rows near `row` at which an outage may have ended: the nearest jumps, the longest, or the start."""
    rows = np.arange(max(row - _REACH, 1), min(row + _REACH, len(counter)))
    sizes = np.abs(counter[rows] - counter[rows - 1] - 1)
    rows, sizes = rows[sizes > 0], sizes[sizes > 0]
    likeliest = [rows[np.argsort(order, kind="stable")[:_JUMPS]] for order in (-sizes, np.abs(rows - row))]
    return list(dict.fromkeys([*np.concatenate(likeliest).tolist(), *([] if row else [0])]))


class Mend(NamedTuple):
    """`shift` is added to the counter of `end`, 0 for Alice, from `row` on."""

    evidence: float
    end: int
    row: int
    shift: int


def _mends(
    counters: list[np.ndarray], fading: list[np.ndarray], end: int, row: int, modulus: int
) -> Iterator[Mend]:
    """Each shift of one `end`'s counter, from a jump near `row` on, that the levels bear out."""
    own, (numbers, partners) = counters[end], np.unique(counters[1 - end], return_index=True)
    dependence = _dependence(*fading)

    def paired(rows: np.ndarray, shift: int) -> tuple[np.ndarray, np.ndarray]:
        at = np.minimum(np.searchsorted(numbers, own[rows] + shift), len(numbers) - 1)
        is_paired = (numbers[at] == own[rows] + shift)[:, None]
        return fading[end][rows] * is_paired, fading[1 - end][partners[at]] * is_paired

    for first in _jumps(own, row):
        rows = np.arange(first, min(row + _TRIED_ROWS, len(own)))
        most, now = min((numbers[-1] - own[first]) // modulus, _MOST_WRAPS), _evidence(*paired(rows, 0))
        goes_back = first and own[first] - own[first - 1] >= modulus - REORDERING  # rows that were sent again
        for shift in modulus * np.array([*range(1, most + 1), *([-1] if goes_back else [])], int):
            x, y = paired(rows, shift)
            evidence = _evidence(x, y)
            stop = int(np.argmax(np.cumsum(evidence))) + 1  # another outage may follow
            gain, kept = (evidence - now)[:stop].sum(), np.flatnonzero(x[:stop].any(axis=1))
            lasts = (evidence - now).sum() > gain / 2 > 0  # a lucky stretch loses its gain again
            if lasts and _Stretch.of(x[kept], y[kept], dependence).sigmas_over(_Stretch(0, 0)) > _SURE_SIGMAS:
                yield Mend(float(evidence[:stop].sum()), end, first, int(shift))


def mend_wraps(counters: list[np.ndarray], fading: list[np.ndarray], modulus: int) -> list[Mend]:
    """Adds, in place, the wraps that outages hid from two unwrapped counters."""
    mended = []
    for _ in range(_MOST_MENDS):
        rows = np.intersect1d(counters[0], counters[1], return_indices=True)[1:]
        x, y = fading[0][rows[0]], fading[1][rows[1]]
        fault = contradiction(x, y, _DOUBT_SIGMAS)
        if not fault and _Stretch.of(x, y, 1).correlation > _HALFWAY:
            break
        places = [int(each[fault[0].start]) if fault else 0 for each in rows]
        found = [mend for end in (0, 1) for mend in _mends(counters, fading, end, places[end], modulus)]
        if not found:
            break
        # The levels place an outage only roughly, so of near ties the longest jump is taken.
        ties = [mend for mend in found if mend.evidence > max(found).evidence * _NEAR_TIE]
        mended.append(
            best := max(ties, key=lambda mend: (_jump(counters[mend.end], mend.row), mend.evidence))
        )
        counters[best.end][best.row :] += best.shift
    return mended
