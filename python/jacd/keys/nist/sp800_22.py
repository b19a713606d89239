"""A few tests of NIST SP 800-22. A hash passes them whatever its input, so they show bugs, not secrecy."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import gammaincc, ndtr

MIN_BITS = 128  # the standard asks for 100, and approximate entropy with m = 2 for 256
SIGNIFICANCE = 0.01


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


def approximate_entropy(bits: np.ndarray, width: int = 2) -> float:
    def phi(length: int) -> float:
        patterns = sum(np.roll(bits.astype(np.int64), -at) << at for at in range(length))
        shares = np.unique(patterns, return_counts=True)[1] / len(bits)
        return float(np.sum(shares * np.log(shares)))

    return float(gammaincc(2 ** (width - 1), len(bits) * (math.log(2) - phi(width) + phi(width + 1))))


def check_key(key: bytes) -> dict[str, str]:
    """Each test as "pass", "fail" or "skipped". P-values are withheld, since they tell of the key."""
    bits = np.unpackbits(np.frombuffer(key, np.uint8))
    tests = {
        "frequency": (MIN_BITS, frequency),
        "block frequency": (MIN_BITS, lambda bits: block_frequency(bits, max(20, len(bits) // 99 + 1))),
        "runs": (MIN_BITS, runs),
        "cumulative sums": (MIN_BITS, cumulative_sums),
        "approximate entropy": (2 * MIN_BITS, approximate_entropy),
    }
    return {
        name: "skipped" if len(bits) < least else "pass" if test(bits) >= SIGNIFICANCE else "fail"
        for name, (least, test) in tests.items()
    }
