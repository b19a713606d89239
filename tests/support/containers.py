"""Levels of two ends, for the tests of formats that hold named arrays."""

import numpy as np

from support import ROOT, fading

IQ = fading(400, 10)
DBM = np.round(20 * np.log10(np.abs(IQ).astype(float)) - 60, 1)
A, B = DBM
SEQ = np.arange(400)
RELEASED = ROOT / "tests" / "data" / "recordings"


def assert_levels(pair):
    np.testing.assert_allclose(20 * np.log10(pair.envelopes()), DBM, atol=1e-4)
