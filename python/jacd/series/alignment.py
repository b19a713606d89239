"""Aligning one series with another whose clock is its own: any lag, drift, lost rows, either sign.

Windows of the reference are sought in the whole of the other, and those found are anchors. Between
them the lag is followed block by block.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .coherence import at_unit_variance
from .levels import moving_mean

# Lengths are in coherence times.
_TREND, _SCALE, _SHORTEST_WINDOW, _BLOCK = 8, 64, 96, 8
_WINDOW_GROWTH = 8  # short windows bear drift, and long ones find a weak likeness
_WINDOWS = 32
_SIGNIFICANCE = 6.5  # sigmas; chance reaches 6 once in 1e9 lags
# A weaker peak counts if two other windows, within so many lengths, agree with it to within this drift.
_CANDIDATE, _NEAR, _DRIFT = 4.0, 5, 0.005
_ENOUGH_ANCHORS = 0.75
_CLOCK_RATES = (1.02, 0.98, 1.04, 0.96, 1.06, 0.94, 1.08, 0.92, 1.1, 0.9)  # a window itself bears 1%
_OFFSETS = np.arange(-12, 12.5, 0.5)  # samples either side of a guide
_SLIP_COST = 4.0  # log-likelihood that a change of lag must earn, so that noise is not followed


@dataclass(frozen=True)
class Alignment:
    """`lags[i]` is how much later sample i comes in the other series, where `sign` times it is the same."""

    lags: np.ndarray
    sign: int
    correlation: float


def _detail(level: np.ndarray, coherence: int) -> np.ndarray:
    """The quick changes of a dB series, at a steady variance, with zero for what is missing."""
    quick = np.nan_to_num(level - moving_mean(level, _TREND * coherence + 1))
    return np.clip(at_unit_variance(np.round(quick, 9), _SCALE * coherence), -3, 3)


def read_at(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """`values` at fractional rows; NaN outside them."""
    nearest = np.clip(positions, 0, len(values) - 1)
    below, above = values[np.floor(nearest).astype(np.intp)], values[np.ceil(nearest).astype(np.intp)]
    shape = (*positions.shape, *[1] * (values.ndim - 1))
    between = below + (nearest % 1).reshape(shape) * (above - below)
    return np.where((np.abs(nearest - positions) <= 0.5).reshape(shape), between, np.nan)


def _anchors(
    reference: np.ndarray, other: np.ndarray, window: int, count: int, rate: float = 1.0
) -> tuple[np.ndarray, float]:
    """Rows of (position, lag, correlation) for the windows that are found, and the share that were."""
    size = fft.next_fast_len(len(other) + 2 * window, real=True)
    spectrum, found, sure = fft.rfft(other, size), [], []
    starts = np.linspace(0, len(reference) - window, min(count, 2 * len(reference) // window - 1)).astype(
        np.intp
    )
    length = int((window - 1) * rate) + 1
    running = np.cumsum(np.pad(other**2, (length, length - 1)))
    energy = np.maximum(running[length:] - running[:-length], 0.25 * length * np.mean(other**2))
    for start in starts:
        piece = read_at(reference, start + np.arange(length) / rate)
        sums = np.roll(fft.irfft(spectrum * fft.rfft(piece, size).conj(), size), length - 1)[: len(energy)]
        curve = sums / np.sqrt(energy * (piece @ piece) + 1e-12)
        peak = int(np.argmax(np.abs(curve)))
        overlap = min(peak + 1, len(curve) - peak, length)
        chance = max(np.sqrt(np.sum(curve**2) / len(other)), overlap**-0.5)
        if (score := np.arctanh(min(abs(curve[peak]), 0.999)) / chance) > _CANDIDATE:
            sure.append(score > _SIGNIFICANCE)
            middle = (window - 1) / 2
            found.append((start + middle, peak - (length - 1) - start + middle * (rate - 1), curve[peak]))
    anchors = np.array(found).reshape(-1, 3)
    apart, slip = (np.abs(column[:, None] - column) for column in anchors.T[:2])
    agree = (apart >= window) & (apart <= _NEAR * window) & (slip <= _DRIFT * apart)
    anchors = anchors[np.array(sure, bool) | (agree.sum(axis=1) >= 2)]
    return anchors, len(anchors) / len(starts)


def _best_anchors(reference: np.ndarray, other: np.ndarray, coherence: int) -> np.ndarray:
    shortest = min(_SHORTEST_WINDOW * coherence, len(reference))
    best, best_share, window = np.empty((0, 3)), 0.0, shortest
    while best_share < _ENOUGH_ANCHORS:
        anchors, share = _anchors(reference, other, window, _WINDOWS)
        if share > best_share and len(anchors) >= len(best) // _WINDOW_GROWTH:
            best, best_share = anchors, share
        if window == len(reference):
            break
        window = min(window * _WINDOW_GROWTH, len(reference))
    if best_share >= _ENOUGH_ANCHORS:
        return best
    trials = {rate: _anchors(reference, other, shortest, _WINDOWS // 4, rate)[1] for rate in _CLOCK_RATES}
    rate = max(trials, key=trials.__getitem__)
    return _anchors(reference, other, shortest, _WINDOWS, rate)[0] if trials[rate] > best_share else best


def _follow(
    reference: np.ndarray, other: np.ndarray, guide: np.ndarray, block: int, weight: float
) -> np.ndarray:
    """The likeliest lags near `guide`, by Viterbi's algorithm over blocks."""
    starts, rows = np.arange(0, len(reference), block), np.arange(len(reference)) + guide
    scores = np.empty((len(starts), len(_OFFSETS)))
    for index, offset in enumerate(_OFFSETS):
        heard = np.nan_to_num(read_at(other, rows + offset))
        scores[:, index] = weight * np.add.reduceat(reference * heard - heard**2 / 2, starts)
    distance = np.abs(_OFFSETS[:, None] - _OFFSETS)
    cost = _SLIP_COST * (distance > 0) + distance / 2
    total, came_from = -cost[len(cost) // 2], np.empty(scores.shape, np.uint8)
    for at, score in enumerate(scores):
        options = total - cost
        came_from[at], total = options.argmax(axis=1), options.max(axis=1) + score
    path, state = np.empty(len(starts), np.intp), int(total.argmax())
    for at in reversed(range(len(starts))):
        path[at], state = state, int(came_from[at, state])
    return guide + np.repeat(_OFFSETS[path], block)[: len(reference)]


def align(reference_level: np.ndarray, other_level: np.ndarray, coherence: int) -> Alignment | None:
    """Where each sample of the reference lies in the other, both in dB; None if no stretch is alike."""
    reference, other = _detail(reference_level, coherence), _detail(other_level, coherence)
    if not (reference.any() and other.any()) or not len(
        anchors := _best_anchors(reference, other, coherence)
    ):
        return None
    positions, lags, correlations = anchors.T
    sign, likeness = (1 if correlations.sum() > 0 else -1), min(float(np.median(np.abs(correlations))), 0.9)
    other, rows = sign * likeness * other, np.arange(len(reference))
    # Between two anchors the lag may drift from one to the other, or jump anywhere.
    following = np.searchsorted(positions, rows)
    guides = [np.interp(rows, positions, lags)]
    if len(anchors) > 2 and np.ptp(lags) > coherence:
        steady = np.polynomial.Polynomial.fit(positions, lags, 1)
        if (
            np.abs(steady(positions) - lags).max() <= coherence
        ):  # one rate explains all, and pools their noise
            guides = [steady(rows)]
    if np.abs(np.diff(lags)).max(initial=0) > _OFFSETS[-1] / 2:
        guides += [lags[np.clip(following - back, 0, len(lags) - 1)] for back in (0, 1)]
    block, weight = _BLOCK * max(coherence, 2), 1 / (coherence * (1 - likeness**2))
    paths = np.stack([_follow(reference, other, guide, block, weight) for guide in guides])
    heard = np.nan_to_num(read_at(other, rows + paths))
    chosen = moving_mean((reference * heard - heard**2 / 2).T, 4 * block).argmax(axis=1)
    matched = heard[chosen, rows]
    scale = np.sqrt((reference @ reference) * (matched @ matched))
    return Alignment(paths[chosen, rows], sign, float(reference @ matched / scale) if scale else 0.0)
