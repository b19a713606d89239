"""Logged levels, and ways to write them as text."""

from datetime import datetime, timedelta

import numpy as np

from support import fading

IQ = fading(300, 10, seed=3).astype(complex)
LEVELS = np.round(20 * np.log10(np.abs(IQ)) - 62).astype(int)
A, B = LEVELS.tolist()
COUNT = len(A)


def clock(at):
    return (datetime(2024, 3, 5, 12, 1, 2) + timedelta(seconds=at / 2)).strftime("%H:%M:%S.%f")[:-3]


def lines(pattern, *series, head="", tail=""):
    """`pattern` for each probe, with its number n, its time t, a changing SNR s and its levels."""
    rows = (pattern.format(*row, n=at, t=clock(at), s=at % 7 - 2.25) for at, row in enumerate(zip(*series)))
    return head + "".join(row + "\n" for row in rows) + tail


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode("latin-1"))
    return path


def assert_levels(pair, expected=LEVELS):
    np.testing.assert_allclose(20 * np.log10(pair.envelopes()), expected, atol=1e-4)


def joined(values, separator=","):
    return separator.join(map(str, values))
