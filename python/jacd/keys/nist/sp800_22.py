"""The tests of NIST SP 800-22 that a few thousand bits allow. Each gives a p-value.

A hash passes them whatever its input, so on a key they show bugs, not secrecy.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.special import gammaincc, ndtr

SIGNIFICANCE = 0.01
# Section 2.4. From so many bits on: the block's size, the first class's longest run, and each class's chance.
_RUN_CLASSES = {
    750_000: (10_000, 10, (0.0882, 0.2092, 0.2483, 0.1933, 0.1208, 0.0675, 0.0727)),
    6272: (128, 4, (0.1174035788, 0.242955959, 0.249363483, 0.17517706, 0.102701071, 0.112398847)),
    128: (8, 1, (0.21484375, 0.3671875, 0.23046875, 0.1875)),
}
_LOW_PEAKS = 0.95  # the share of a random sequence's spectrum that lies under the spectral test's threshold


def frequency(bits: np.ndarray) -> float:
    return math.erfc(abs(2 * int(bits.sum()) - len(bits)) / math.sqrt(2 * len(bits)))


def block_frequency(bits: np.ndarray, size: int) -> float:
    shares = bits[: len(bits) // size * size].reshape(-1, size).mean(axis=1)
    return float(gammaincc(len(shares) / 2, 2 * size * np.sum((shares - 0.5) ** 2)))


def runs(bits: np.ndarray) -> float:
    share = float(bits.mean())
    if abs(share - 0.5) >= 2 / math.sqrt(len(bits)):
        return 0.0
    spread, observed = share * (1 - share), 1 + np.count_nonzero(bits[1:] != bits[:-1])
    return math.erfc(abs(observed - 2 * len(bits) * spread) / (2 * math.sqrt(2 * len(bits)) * spread))


def cumulative_sums(bits: np.ndarray) -> float:
    reach = int(np.abs(np.cumsum(2 * bits.astype(np.int64) - 1)).max())
    z, terms = reach / math.sqrt(len(bits)), len(bits) // reach // 4 + 1
    k = 4 * np.arange(-terms, terms + 1)
    return float(1 - np.sum(2 * ndtr((k + 1) * z) - ndtr((k - 1) * z) - ndtr((k + 3) * z)))


def longest_run(bits: np.ndarray) -> float:
    size, shortest, chances = next(row for least, row in _RUN_CLASSES.items() if len(bits) >= least)
    blocks, places = bits[: len(bits) // size * size].reshape(-1, size), np.arange(1, size + 1)
    longest = (places - np.maximum.accumulate(np.where(blocks, 0, places), axis=1)).max(axis=1)
    counts = np.bincount(np.clip(longest - shortest, 0, len(chances) - 1), minlength=len(chances))
    expected = len(blocks) * np.array(chances)
    return float(gammaincc((len(chances) - 1) / 2, np.sum((counts - expected) ** 2 / expected) / 2))


def spectral(bits: np.ndarray) -> float:
    count = len(bits)
    peaks = np.abs(fft.rfft(2.0 * bits - 1))[: count // 2]
    excess = np.count_nonzero(peaks < math.sqrt(-count * math.log(1 - _LOW_PEAKS))) - _LOW_PEAKS * count / 2
    return math.erfc(abs(excess) / math.sqrt(count * _LOW_PEAKS * (1 - _LOW_PEAKS) / 2))


def pattern_shares(bits: np.ndarray, width: int) -> np.ndarray:
    """Of the patterns of that width that occur, overlapping and wrapped around the end."""
    patterns = np.zeros(len(bits), np.int64)
    for at in range(width):
        patterns = 2 * patterns + np.roll(bits, -at)
    return np.unique(patterns, return_counts=True)[1] / len(bits)


def next_bit_entropy(bits: np.ndarray, width: int) -> float:
    """The Shannon entropy of a bit, given the `width` before it, in bits."""
    shorter, longer = pattern_shares(bits, width), pattern_shares(bits, width + 1)
    return max(float(shorter @ np.log2(shorter) - longer @ np.log2(longer)), 0.0)


def approximate_entropy(bits: np.ndarray, width: int = 2) -> float:
    lack = max(1 - next_bit_entropy(bits, width), 0.0)
    return float(gammaincc(2 ** (width - 1), len(bits) * math.log(2) * lack))


def serial(bits: np.ndarray, order: int, width: int = 5) -> float:
    """The test's first or second p-value, by the `order` of its difference."""
    lengths = range(width - order, width + 1)
    psi_squared = [len(bits) * (2**each * np.sum(pattern_shares(bits, each) ** 2) - 1) for each in lengths]
    return float(gammaincc(2.0 ** (width - order - 1), max(np.diff(psi_squared, order)[0], 0) / 2))


# With the fewest bits that each takes. The standard asks for 100 where this has 128, the least key.
TESTS: dict[str, tuple[int, Callable[[np.ndarray], float]]] = {
    "frequency": (128, frequency),
    "block frequency": (128, lambda bits: block_frequency(bits, max(20, len(bits) // 99 + 1))),
    "runs": (128, runs),
    "longest run": (128, longest_run),
    "spectral": (1000, spectral),
    "serial 1": (256, lambda bits: serial(bits, 1)),
    "serial 2": (256, lambda bits: serial(bits, 2)),
    "approximate entropy": (256, approximate_entropy),
    "cumulative sums": (128, cumulative_sums),
    "cumulative sums, reverse": (128, lambda bits: cumulative_sums(bits[::-1])),
}
# A verdict tells a little of the key, so a real key gets few.
_KEY_CHECKS = ("frequency", "block frequency", "runs", "cumulative sums", "approximate entropy")


def p_value(name: str, bits: np.ndarray) -> float | None:
    """None if the bits are too few for that test."""
    least, test = TESTS[name]
    return min(max(test(bits), 0.0), 1.0) if len(bits) >= least else None


def check_key(key: bytes) -> dict[str, str]:
    """Some tests as "pass", "fail" or "skipped". P-values are withheld, since they tell of the key."""
    bits = np.unpackbits(np.frombuffer(key, np.uint8))
    found = {name: p_value(name, bits) for name in _KEY_CHECKS}
    return {
        name: "skipped" if p is None else "pass" if p >= SIGNIFICANCE else "fail" for name, p in found.items()
    }
