"""Min-entropy estimators of NIST SP 800-90B, section 6.3, in bits a symbol."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from . import predictors

_Z = 2.5758293035489004  # every estimate is a 99% bound
# The compression estimate spends 6,000 bits on its dictionary, and below ten times that
# it reports its own uncertainty whatever the source.
_COMPRESSION_BITS = 60_000
_EXACT_WIDTHS = 128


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


def collision(bits: np.ndarray) -> float:
    same, at, times = (bits[1:] == bits[:-1]).tolist(), 0, []
    while at < len(same) and at + (time := 2 if same[at] else 3) <= len(bits):
        times.append(time)
        at += time
    mean = float(np.mean(times) - _Z * np.std(times, ddof=1) / math.sqrt(len(times)))
    # For two symbols the standard's equation reduces to mean = 2 + 2 p (1 - p).
    return _bits(0.5 + math.sqrt(min(max(1.25 - mean / 2, 0), 0.25)))


def markov(bits: np.ndarray) -> float:
    steps = np.bincount(2 * bits[:-1] + bits[1:], minlength=4).reshape(2, 2)
    with np.errstate(divide="ignore"):
        transition = np.log2(steps / np.maximum(steps.sum(axis=1, keepdims=True), 1))
        likeliest = np.log2(np.bincount(bits, minlength=2) / len(bits))
    for _ in range(127):
        likeliest = (likeliest[:, None] + transition).max(axis=0)
    return min(1.0, abs(float(likeliest.max())) / 128)


def compression(bits: np.ndarray, dictionary: int = 1000) -> float:
    blocks = bits[: len(bits) // 6 * 6].reshape(-1, 6) @ (1 << np.arange(6))
    order = np.argsort(blocks, kind="stable")
    distance = np.arange(1, len(blocks) + 1)
    repeats = np.diff(blocks[order]) == 0
    distance[order[1:][repeats]] = np.diff(order)[repeats]
    logs = np.log2(distance[dictionary:])
    spread = 0.5907 * math.sqrt(max(np.sum(logs**2) / (len(logs) - 1) - logs.mean() ** 2, 0))
    mean = logs.mean() - _Z * spread / math.sqrt(len(logs))

    gap = np.arange(1, len(blocks) + 1)
    later = len(blocks) - np.maximum(gap, dictionary)  # the tested blocks that can look back further

    def expected(z: float) -> float:
        weight = (1 - z) ** (gap - 1) * (z * z * later + z * (gap > dictionary))
        return float(np.sum(np.log2(gap) * weight)) / len(logs)

    return _bits(_bisect(lambda p: expected(p) + 63 * expected((1 - p) / 63) < mean, 1 / 64)) / 6


def repeated_substrings(symbols: np.ndarray, cutoff: int = 35) -> tuple[float, float]:
    """The t-tuple and the longest-repeated-substring estimates; infinite where one does not apply."""
    count, width = len(symbols), 1
    common = repeated = 0.0
    starts, names = np.arange(count), symbols.astype(np.int64)
    while len(starts):
        _, names, sizes = np.unique(names, return_inverse=True, return_counts=True)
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
        names, width = name_at[starts] * count + name_at[starts + step], width + step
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


def _estimates(symbols: np.ndarray, alphabet: int) -> dict[str, float]:
    result = {"most common value": most_common_value(symbols)}
    result["t-tuple"], result["longest repeated substring"] = repeated_substrings(symbols)
    for name, predictor in (
        ("MultiMCW", predictors.multi_mcw),
        ("lag", predictors.lag),
        ("MultiMMC", predictors.multi_mmc),
        ("LZ78Y", predictors.lz78y),
    ):
        result[name] = from_predictions(predictor(symbols), alphabet)
    if alphabet == 2:
        result.update(collision=collision(symbols), Markov=markov(symbols))
        if len(symbols) >= _COMPRESSION_BITS:
            result["compression"] = compression(symbols)
    return {name: value for name, value in result.items() if math.isfinite(value)}


def assess(symbols: np.ndarray, bits: np.ndarray) -> dict[str, float]:
    """Every estimate that applies to 64 or more symbols, given with their row of `bits` each.

    Wider symbols are also assessed as a bit string, as section 3.1.3 asks.
    """
    width = bits.shape[1]
    result = _estimates(symbols.astype(np.int64), 1 << width)
    if width > 1:
        as_string = _estimates(bits.ravel().astype(np.int64), 2)
        result.update({f"{name}, as bits": width * value for name, value in as_string.items()})
    return result
