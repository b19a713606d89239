"""Stretches of a series that come again, or that do not change at all.

A repeat is given as a lag for each row: how far back its original lies, or zero where there is none.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .correlation import lagged_products
from .gaps import runs_of
from .levels import moving_mean

_EXACT_WINDOW, _EXACT_TURNS = 64, 12  # rows that must be equal, and the turns that they must take
_HASH_FACTOR = 0x9E3779B97F4A7C15  # odd, with well-mixed bits
_STUCK_ROWS, _STUCK_CHANCE = 32, 1e-12
# Whole dB stay put by themselves where the channel is slow. Around a stuck run, either few neighbours are
# equal, or the amplitude swings by this share.
_FEW_TIES, _SWING = 0.1, 0.75

# Lengths are in coherence times.
_NEAREST = 32  # fading's own correlation has died away by then
_MARGIN = 8  # around a repeat, whose ends are known no better
_SEED_BITS, _SEED_TURNS, _SEED_ERRORS = 32, 8, 7
_SEED_REACH = 256  # how far beyond its seeds a repeat is followed
# The log-likelihood of a copy over chance, from one direction of change. Noise at 10 dB flips a fifth.
_AGREES, _DIFFERS = math.log(0.8 / 0.5), math.log(0.2 / 0.5)
_EVIDENCE = 14.0  # nats beyond the number of places searched: a false alarm in a million recordings
_SIGNIFICANCE = 7.0  # sigmas over a whole overlap; chance reaches 5.5 over ten million lags
_ONE_IN_A_THOUSAND = 3.3  # sigmas
_STANDING_OUT = 2.3  # times the score that one lag in a thousand reaches
_AS_GOOD = 0.85  # of the best correlation: the other passes of a loop


def stuck_rows(amplitude: np.ndarray) -> np.ndarray:
    """A mask of the runs of one value that are far too long for how the series moves around them."""
    ties, stuck = amplitude[1:] == amplitude[:-1], np.zeros(len(amplitude), bool)
    runs = runs_of(ties)
    for start, stop in runs[runs[:, 1] - runs[:, 0] >= _STUCK_ROWS]:
        near = slice(max(start - 2 * _STUCK_ROWS, 0), stop + 2 * _STUCK_ROWS)
        share = (ties[near].sum() - (stop - start) + 1) / (len(ties[near]) - (stop - start) + 1)
        moves = (
            share < _FEW_TIES
            or np.ptp(np.nan_to_num(amplitude[near], nan=amplitude[start])) > _SWING * amplitude[start]
        )
        stuck[start + 1 : stop + 1] = moves and share ** (stop - start) < _STUCK_CHANCE
    return stuck


def exact_repeats(values: np.ndarray) -> np.ndarray:
    """The lags of the stretches whose very numbers came before, as when a block is logged twice."""
    lags = np.zeros(len(values), np.intp)
    if len(values) <= _EXACT_WINDOW:
        return lags
    bits = np.ascontiguousarray(values, float).view(np.uint64)
    hashes, span = bits ^ (bits >> np.uint64(32)), 1
    while span < _EXACT_WINDOW:
        hashes, span = hashes[:-span] * np.uint64(pow(_HASH_FACTOR, span, 1 << 64)) + hashes[span:], 2 * span
    steps, turns = np.sign(np.nan_to_num(np.diff(values))), np.zeros(len(values))
    moves = np.flatnonzero(steps)
    turns[moves[1:]] = steps[moves[1:]] != steps[moves[:-1]]
    turns = np.append(0, np.cumsum(turns))
    starts = np.flatnonzero(turns[_EXACT_WINDOW:] - turns[:-_EXACT_WINDOW] >= _EXACT_TURNS)
    _, firsts, which = np.unique(hashes[starts], return_index=True, return_inverse=True)
    apart = starts - starts[firsts[which]]
    starts, apart = starts[apart > 0], apart[apart > 0]
    for offset in reversed(range(_EXACT_WINDOW)):
        lags[starts + offset] = apart
    return lags


@dataclass(frozen=True)
class Echo:
    """A likeness over the whole overlap of a series with itself, at `lag`, of this `correlation`.

    `period` is the spacing of the lags that do as well, if they are evenly spaced as a loop's are.
    """

    lag: int
    correlation: float
    period: int | None


class Directions:
    """Whether a series rises or falls over each coherence time, so that no trend or deep fade dominates."""

    def __init__(self, level: np.ndarray, coherence: int) -> None:
        self._coherence, self._signs = coherence, np.zeros(len(level))
        self._signs[:-coherence] = np.nan_to_num(np.sign(np.round(level[coherence:] - level[:-coherence], 9)))
        self._moved = np.abs(self._signs)
        self._centred = self._moved * (self._signs - self._signs.sum() / max(self._moved.sum(), 1))
        memory = lagged_products(self._centred, self._centred, min(_NEAREST * coherence, len(level) - 1))
        self._rows_a_trial = max(float(memory @ memory) / max(self._moved.sum(), 1) ** 2, 1.0)
        self._forward = self._scores(False)
        # Events of one shape at regular times match more often than their correlation says. The far lags show
        # by how much, apart from the few that a repeat takes.
        far = np.sort(np.abs(self._forward[2][-len(level) // 2 :]))
        rare = far[-min(max(len(far) // 1000, _MARGIN * coherence), len(far))]
        self._luck = max(float(rare) / _ONE_IN_A_THOUSAND, 1.0) ** 2

    def _scores(self, mirrored: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At every lag: the sum of the products, the rows that moved in both, and that sum in sigmas."""
        first, reach = self._centred, len(self._centred) - 1
        second, moved = (-first[::-1], self._moved[::-1]) if mirrored else (first, self._moved)
        # Chance is judged by the samples that moved in both, since a recording may be still for long spells.
        sums, counts = lagged_products(first, second, reach), lagged_products(self._moved, moved, reach)
        counts = np.maximum(counts, 1.0)
        return sums, counts, sums / np.sqrt(self._rows_a_trial * counts)

    def echo(self, mirrored: bool = False) -> Echo | None:
        """The clearest one. If `mirrored`, it is with the series played backwards."""
        sums, counts, score = self._scores(True) if mirrored else self._forward
        moved, reach = self._moved[::-1] if mirrored else self._moved, len(self._moved) - 1
        lags = np.arange(-reach, reach + 1)
        found = np.flatnonzero(
            (score > _SIGNIFICANCE) & (mirrored | (lags >= 2 * _NEAREST * self._coherence))
        )
        if not len(found):
            return None
        best = found[np.argmax(score[found])]
        as_good = lags[found[sums[found] > _AS_GOOD * sums[best] / counts[best] * counts[found]]]
        spacing = np.diff(as_good[np.diff(as_good, prepend=-2 * reach) > self._coherence])
        even = len(spacing) > 1 and np.ptp(spacing) <= self._coherence + 1
        # Events of one shape at regular times match by chance at many lags, none of which stands out.
        if not even and score[best] < _STANDING_OUT * np.quantile(np.abs(score), 0.999):
            return None
        # In a repeat the moves come at the same samples, so one that has no partner counts against it.
        lag = int(lags[best])
        moves = (
            self._moved[max(-lag, 0) :][: reach + 1 - abs(lag)].sum()
            + moved[max(lag, 0) :][: reach + 1 - abs(lag)].sum()
        )
        return Echo(lag, float(sums[best] / (moves - counts[best])), round(spacing.mean()) if even else None)

    def _words(self, signs: np.ndarray) -> np.ndarray:
        """At each row, the next `_SEED_BITS` directions, a coherence time apart, as the bits of a number."""
        words, bits = (signs > 0).astype(np.uint32), 1
        while bits < _SEED_BITS:
            shift = bits * self._coherence
            words, bits = words[:-shift] << np.uint32(bits) | words[shift:], 2 * bits
        return words

    def _seeds(self, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows of the series, and rows of `other`, from which both take the same turns."""
        own, others, span = self._words(self._signs), self._words(other), _SEED_BITS * self._coherence
        rows = np.flatnonzero(_set_bits(own ^ own >> np.uint32(1)) > _SEED_TURNS)
        if not len(rows):
            return rows, rows
        known, firsts = np.unique(others, return_index=True)
        partners = firsts[np.minimum(np.searchsorted(known, own[rows]), len(known) - 1)]
        matched = (others[partners] == own[rows]) & (partners != rows)
        rows, partners = rows[matched], partners[matched]
        errors = [
            _set_bits(own.take(rows + side, mode="wrap") ^ others.take(partners + side, mode="wrap"))
            for side in (-span, span)
        ]
        goes_on = np.minimum(*errors) <= _SEED_ERRORS
        return rows[goes_on], partners[goes_on]

    def _copied(self, rows: np.ndarray, originals: np.ndarray) -> np.ndarray:
        """Which of some successive rows lie in a stretch that follows the `originals` beyond all chance."""
        signs, coherence = self._signs[rows], self._coherence
        turns = np.append(signs[coherence:] * signs[:-coherence] < 0, np.zeros(coherence))[: len(rows)]
        # Where the channel is slower than usual, agreeing says less.
        weight = np.minimum(2 * moving_mean(turns, _NEAREST * coherence), 1)
        evidence = np.where(signs * originals > 0, _AGREES * weight, _DIFFERS * np.abs(signs - originals) / 2)
        total, copied = (
            np.append(0, np.cumsum(evidence)) / (self._rows_a_trial * self._luck),
            np.zeros(len(rows), bool),
        )
        parts = [(0, len(total))]
        while parts:  # the stretch with the most evidence, and then the best on either side of it
            first, last = parts.pop()
            gain = total[first:last] - np.minimum.accumulate(total[first:last])
            if gain.max() > 2 * math.log(len(self._signs)) + _EVIDENCE:
                stop = first + int(gain.argmax())
                start = first + int(total[first:stop].argmin())
                copied[start:stop] = True
                parts += [(first, start + 1), (stop, last)]
        return copied

    def repeats(self, echo: Echo | None, mirrored: bool = False) -> np.ndarray:
        """The lags of the stretches that come again under fresh noise. Short ones are found from seeds."""
        count, coherence = len(self._signs), self._coherence
        other, lags = -self._signs[::-1] if mirrored else self._signs, np.zeros(count, np.intp)
        if count <= 2 * _SEED_BITS * coherence:
            return lags
        seeds, partners = self._seeds(other)
        order = np.argsort(partners - seeds, kind="stable")
        shifts, starts = np.unique((partners - seeds)[order], return_index=True)
        candidates = sorted(zip(shifts, np.split(seeds[order], starts[1:])), key=lambda each: -len(each[1]))
        if echo:
            candidates.insert(0, (echo.lag if mirrored else -echo.lag, np.array([0, count - 1])))
        reach, margin = _SEED_REACH * coherence, _MARGIN * coherence

        def copies(shift: int, first: int, last: int) -> list[tuple[int, int, int]]:
            """The first and last row and the lag of each, within reach of the rows `first` to `last`."""
            rows = np.arange(max(first - reach, -shift, 0), min(last + reach, count - shift, count))
            back = rows - (count - 1 - rows - shift if mirrored else rows + shift)
            is_later = back > (0 if mirrored else _NEAREST * coherence)
            rows, back = rows[is_later], back[is_later]
            if not len(rows):
                return []
            runs = runs_of(self._copied(rows, other[rows + shift]))
            return [(rows[start], rows[stop - 1], back[stop - 1]) for start, stop in runs]

        for index, (shift, seeded) in enumerate(candidates):
            if lags[seeded].all():
                continue
            # A mirrored seed has a distant twin, and searching between every such pair would take cubic time.
            groups = np.split(seeded, np.flatnonzero(np.diff(seeded) > 2 * reach) + 1)
            is_echo = echo is not None and index == 0
            if mirrored and not is_echo and not any(copies(shift, each[0], each[-1]) for each in groups):
                continue
            for first, last, lag in copies(shift, seeded[0], seeded[-1]):
                stretch = lags[max(first - margin, 0) : last + margin]
                stretch[stretch == 0] = lag
        return lags


def _set_bits(words: np.ndarray) -> np.ndarray:
    table = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).sum(axis=1, dtype=np.uint8)
    return table[np.ascontiguousarray(words).view(np.uint8)].reshape(-1, words.itemsize).sum(axis=1)
