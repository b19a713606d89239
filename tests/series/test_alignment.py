"""Aligning a series that has its own clock."""

import numpy as np

from jacd.series.alignment import align
from support import fading


def test_alignment_follows_lost_rows():
    level = 20 * np.log10(np.abs(fading(20_000, rho=0.9)))
    heard = np.flatnonzero(np.random.default_rng(0).random(20_000) > 0.005)[700:]
    found = align(level[0], -level[1][heard], 3)
    error = found.lags[heard] - (np.arange(len(heard)) - heard)
    assert found.sign == -1 and np.mean(np.abs(error) <= 2) > 0.95
