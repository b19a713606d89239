"""Toeplitz hashing, against the matrix product."""

import numpy as np
from scipy.linalg import toeplitz

from jacd.keys.toeplitz import fresh_seed, toeplitz_hash


def test_toeplitz_hash_is_the_matrix_product():
    bits, seed = np.random.default_rng(0).integers(0, 2, 999), np.random.default_rng(1).integers(0, 2, 1062)
    matrix = toeplitz(seed[998:], seed[998::-1])
    assert toeplitz_hash(bits, seed) == np.packbits(matrix @ bits % 2).tobytes()
    assert len(fresh_seed(999, 64)) == 1062 and np.any(fresh_seed(999, 64) != fresh_seed(999, 64))
