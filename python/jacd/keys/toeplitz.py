"""Toeplitz hashing, the two-universal family behind confirmation and privacy amplification."""

from __future__ import annotations

import secrets

import numpy as np
from scipy import fft


def fresh_seed(inputs: int, outputs: int) -> np.ndarray:
    """The diagonals of a matrix, from the operating system."""
    count = inputs + outputs - 1
    return np.unpackbits(np.frombuffer(secrets.token_bytes(-(-count // 8)), np.uint8))[:count]


def toeplitz_hash(bits: np.ndarray, seed: np.ndarray) -> bytes:
    """T x over GF(2), where T[i, j] = seed[i - j + len(x) - 1]."""
    # Sums stay below 2^25, far inside what a double-precision FFT gets exactly right.
    size = fft.next_fast_len(len(seed), real=True)
    sums = fft.irfft(fft.rfft(bits.astype(float), size) * fft.rfft(seed.astype(float), size), size)
    return np.packbits(np.rint(sums[len(bits) - 1 : len(seed)]).astype(np.int64) & 1).tobytes()
