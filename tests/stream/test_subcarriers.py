"""Quantizing and metering a vector of subcarriers."""

import numpy as np
import pytest

import jacd
from support import PAPER_EDGES, fading
from support.subcarriers import PROFILE, naive_labels, naive_totals


def test_the_meter_pools_runs_along_time():
    gains = fading(2000, **PROFILE)
    gains[0, 7, 2] = np.nan
    powers = np.array([1, 2, 0.5, 1, 3])
    quantize, meter = jacd.Quantizer(jacd.Design(PAPER_EDGES), powers), jacd.KgrMeter(4, 20, subcarriers=5)
    for chunk in np.split(gains, [0, 1, 700], axis=1):
        meter.push(*map(quantize, chunk))
    alice, bob = (naive_labels(end, np.sqrt(powers)) for end in gains)
    totals, labelled = meter.totals(), (alice >= 0) & (bob >= 0)
    assert (totals["runs"], totals["p_same"]) == naive_totals(alice, bob)
    assert totals["label_disagreement"] == np.mean((alice != bob)[labelled])
    assert totals["samples"] == 2000 and totals["sample_kgr"] == pytest.approx(40 * totals["p_same"])
    with pytest.raises(jacd.ParameterError, match="subcarriers=5"):
        meter.push(alice[:, :3], bob[:, :3])
    with pytest.raises(jacd.ParameterError, match="5 mean powers"):
        quantize(gains[0, :5, 0])


def test_each_subcarrier_has_its_own_tracked_power():
    gains, design = fading(3000, **PROFILE)[0] * [1, 10, 0.1, 3, 1], jacd.Design(PAPER_EDGES)
    gains[5:50, 1] = np.nan
    together = jacd.Quantizer(design, None, 500)
    labels = np.concatenate([together(chunk) for chunk in np.split(gains, [10, 10, 999])])
    np.testing.assert_array_equal(labels.T, [jacd.Quantizer(design, None, 500)(each) for each in gains.T])
