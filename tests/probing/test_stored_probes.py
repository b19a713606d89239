"""Bursts and a log as release 3375bd5 wrote them."""

import numpy as np
import pytest

import jacd
from support import ROOT

DATA = ROOT / "tests/data"


@pytest.mark.parametrize(("sender", "start", "scale"), [("alice", 100, 1), ("bob", 4196, 0.5)])
def test_version_1_bursts_decode(sender, start, scale):
    samples = (np.fromfile(DATA / "bursts-v1.ci8", "i1") / 128).view(complex)
    estimator = jacd.ProbeEstimator(sender)
    sequence, sample, gain, snr_db, offset = zip(*estimator.push(samples) + estimator.finish())
    logged = np.loadtxt(DATA / "bursts-v1.csv", delimiter=",", skiprows=2)
    assert sequence == (65534, 65535, 65536, 65538)
    assert sample == tuple(range(start, len(samples), 8192))
    np.testing.assert_allclose(np.abs(gain), scale * logged[:, 2], atol=0.002)
    np.testing.assert_allclose(snr_db, logged[:, 4] + 20 * np.log10(scale), atol=1)
    np.testing.assert_allclose(offset, 0.01, atol=3e-4)


def test_version_1_log_opens():
    pair = jacd.open_pair(DATA / "bursts-v1.csv", DATA / "bursts-v1.csv")
    np.testing.assert_allclose(pair.envelopes()[0], [0.4, 0.2, 0.1, 0.3], atol=0.001)
