"""A channel of many subcarriers, for the tests of wide files."""

import numpy as np

from support import fading

COUNT, WIDTH = 200, 12


def channel(count=COUNT, width=WIDTH, seed=0):
    """Both ends' gains, from five taps."""
    taps = np.stack([fading(count, 10, 0.98, seed=seed + tap) for tap in range(5)], axis=-1).astype(complex)
    return taps @ np.exp(-2j * np.pi * np.outer(np.arange(5), np.arange(width)) / (1.5 * width))


GAINS = channel()
AMPLITUDES = np.abs(GAINS)


def assert_amplitudes(pair, expected=AMPLITUDES):
    np.testing.assert_allclose(pair.envelopes(), expected, rtol=1e-5)
