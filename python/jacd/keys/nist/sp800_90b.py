"""Min-entropy estimators of NIST SP 800-90B, section 6.3, in bits a symbol.

The compression estimate is left out. It spends 6,000 bits on its dictionary, and on a stretch of ours it
would report its own uncertainty whatever the source.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from . import predictors

_Z = 2.5758293035489004  # every estimate is a 99% bound
_DENSE_NAMES = 8  # possible names for each one given, up to which counting beats sorting
_EXACT_WIDTHS = 128
_FAIR_COLLISION_TIME = 2.5
STRETCH = 2048  # symbols
_PREDICTORS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "MultiMCW": predictors.multi_mcw,
    "lag": predictors.lag,
    "MultiMMC": predictors.multi_mmc,
    "LZ78Y": predictors.lz78y,
}


def upper_bound(share: float, count: int) -> float:
    return min(1.0, share + _Z * math.sqrt(share * (1 - share) / max(count - 1, 1)))


def _bits(probability: float) -> float:
    return abs(math.log2(probability))


def _bisect(is_above: Callable[[float], bool], low: float) -> float:
    """Where `is_above` turns true between `low` and 1."""
    high = 1.0
    for _ in range(32):
        middle = (low + high) / 2
        low, high = (low, middle) if is_above(middle) else (middle, high)
    return high


def most_common_value(symbols: np.ndarray) -> float:
    return _bits(upper_bound(np.bincount(symbols).max() / len(symbols), len(symbols)))


def from_collision_time(mean: float) -> float:
    """For two symbols the standard's equation reduces to mean = 2 + 2 p (1 - p)."""
    return _bits(0.5 + math.sqrt(min(max(1.25 - mean / 2, 0), 0.25)))


def collision(bits: np.ndarray) -> float:
    """From the collision time at every bit, with the margin of the standard's walk over two bits in five.

    The square root in the equation would let chance move a key by a tenth either way. So a mean time that is
    near a fair coin's counts as a fair coin's, for as far as the result stays a 99% bound.
    """
    times = 3 - (bits[1:] == bits[:-1])
    (variance, covariance), _ = np.cov(times[1:], times[:-1])  # neighbouring times share a bit
    needed = _Z * math.sqrt((variance + 2 * max(covariance, 0)) / len(times))
    margin = max(_Z * math.sqrt(variance * times.mean() / len(times)), needed)
    chance = np.clip(times.mean() - _FAIR_COLLISION_TIME, needed - margin, margin - needed)
    return from_collision_time(times.mean() - chance - margin)


def markov(bits: np.ndarray) -> float:
    steps = np.bincount(2 * bits[:-1] + bits[1:], minlength=4).reshape(2, 2)
    with np.errstate(divide="ignore"):
        transition = np.log2(steps / np.maximum(steps.sum(axis=1, keepdims=True), 1))
        likeliest = np.log2(np.bincount(bits, minlength=2) / len(bits))
    for _ in range(127):
        likeliest = (likeliest[:, None] + transition).max(axis=0)
    return min(1.0, abs(float(likeliest.max())) / 128)


def _renumbered(names: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each name's rank among the distinct ones, and how often each of those occurs."""
    if names.max() > _DENSE_NAMES * len(names):
        _, ranks, sizes = np.unique(names, return_inverse=True, return_counts=True)
        return ranks, sizes
    sizes = np.bincount(names)
    return (np.cumsum(sizes > 0) - 1)[names], sizes[sizes > 0]


def repeated_substrings(symbols: np.ndarray, cutoff: int = 35) -> tuple[float, float]:
    """The t-tuple and the longest-repeated-substring estimates; infinite where one does not apply."""
    count, width = len(symbols), 1
    common = repeated = 0.0
    starts, names = np.arange(count), symbols.astype(np.int64)
    while len(starts):
        names, sizes = _renumbered(names)
        if sizes.max() < 2:
            break
        # Very long repeats are followed by doubling. Each width then stands for all below the next,
        # which can only lower the estimate.
        step, tuples = (1 if width < _EXACT_WIDTHS else width), count - width + 1
        root = 1 / (width + step - 1)
        if sizes.max() >= cutoff:
            common = max(common, (sizes.max() / tuples) ** root)
        else:
            repeated = max(repeated, (np.sum(sizes * (sizes - 1.0)) / (tuples * (tuples - 1))) ** root)
        shared = sizes[names] > 1
        name_at = np.full(count + step, -1)
        name_at[starts[shared]] = names[shared]
        starts = starts[shared & (name_at[starts + step] >= 0)]
        # One step on, only the last symbol is new, which keeps the names dense.
        ends = symbols[starts + width] if step == 1 else name_at[starts + step]
        names, width = name_at[starts] * (ends.max(initial=0) + 1) + ends, width + step
    first, second = (_bits(upper_bound(p, count)) if p else math.inf for p in (common, repeated))
    return first, second


def longest_streak(hits: np.ndarray) -> int:
    return int(np.diff(np.flatnonzero(np.concatenate([[True], ~hits, [True]]))).max()) - 1


def from_predictions(hits: np.ndarray, alphabet: int) -> float:
    """The entropy left by a predictor's overall success, or by its longest streak if that is less."""
    count, streak = len(hits), longest_streak(hits) + 1
    if count < 2:
        return math.inf
    overall = upper_bound(float(hits.mean()), count) if hits.any() else 1 - 0.01 ** (1 / count)

    def streak_is_likely(p: float) -> bool:
        q, x = 1 - p, 1.0
        for _ in range(10):
            x = min(1 + q * p**streak * x ** (streak + 1), 1 / p)
        ratio = (1 - p * x, (streak + 1 - streak * x) * q)
        return min(ratio) <= 0 or math.log(ratio[0] / ratio[1]) - (count + 1) * math.log(x) < math.log(0.99)

    floor = max(overall, 1 / alphabet)
    return _bits(_bisect(streak_is_likely, floor) if floor < 1 and not streak_is_likely(floor) else floor)


def _of_the_whole(symbols: np.ndarray, alphabet: int) -> dict[str, float]:
    """The estimates that average over all the symbols."""
    result = {"most common value": most_common_value(symbols)}
    return {**result, "collision": collision(symbols), "Markov": markov(symbols)} if alphabet == 2 else result


def _by_stretch(symbols: np.ndarray, alphabet: int, stretches: int) -> dict[str, np.ndarray]:
    """Each estimate for each stretch. The predictors learn from the whole."""
    result = {name: np.full(stretches, value) for name, value in _of_the_whole(symbols, alphabet).items()}
    repeats = [repeated_substrings(part) for part in np.array_split(symbols, stretches)]
    result["t-tuple"], result["longest repeated substring"] = np.transpose(repeats)
    for name, predictor in _PREDICTORS.items():
        parts = np.array_split(predictor(symbols), stretches)
        result[name] = np.array([from_predictions(hits, alphabet) for hits in parts])
    return result


@dataclass(frozen=True)
class Assessment:
    """In bits a symbol. `least` is the mean over the stretches of each one's least estimate.

    `estimates` has the mean of each estimator that applies.
    """

    least: float
    estimates: dict[str, float]


def assess(symbols: np.ndarray, bits: np.ndarray) -> Assessment:
    """Of 64 or more symbols, given with their row of `bits` each.

    The standard is for a stationary source, and lets the one longest repeat or streak set the rate of all.
    A channel changes as it goes, so such estimates are made for each stretch. Wider symbols are also
    assessed as a bit string, as section 3.1.3 asks.
    """
    width, stretches = bits.shape[1], max(round(len(symbols) / STRETCH), 1)
    found = _by_stretch(symbols.astype(np.int64), 1 << width, stretches)
    if width > 1:
        as_string = _by_stretch(bits.ravel().astype(np.int64), 2, stretches)
        found.update({f"{name}, as bits": width * values for name, values in as_string.items()})
    estimates = {
        name: float(np.minimum(values, width).mean())
        for name, values in found.items()
        if np.isfinite(values).any()
    }
    return Assessment(float(np.min(list(found.values()), axis=0).mean()), estimates)
