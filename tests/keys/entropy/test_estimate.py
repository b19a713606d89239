"""Conditional min-entropy, on labels whose leaks are known."""

import numpy as np
import pytest

from jacd.keys.entropy.estimate import EveFeatures, min_entropy
from jacd.keys.entropy.features import Exchanged, exchange_features
from jacd.keys.schemes.base import Layer


def features_of(symbols, times, errors):
    column, everywhere = symbols[:, None], np.ones((len(symbols), 1), bool)
    layer = Layer(column, 2, column, times, everywhere, everywhere)
    exchanged = Exchanged(0, layer, layer.offer(), everywhere.ravel(), errors)
    return exchange_features(exchanged, [exchanged])


@pytest.mark.parametrize("leak", ["nothing", "positions", "errors", "eve"])
def test_side_information_is_priced(leak):
    rng, count = np.random.default_rng(0), 5000
    symbols, unrelated = rng.integers(0, 2, (2, count))
    changed = symbols != np.roll(symbols, 1)
    positions = np.cumsum(3 + 5 * (changed if leak == "positions" else unrelated))
    errors, eve = (symbols if leak == name else unrelated for name in ("errors", "eve"))
    overheard = EveFeatures([eve + rng.normal(0, 0.1, count)], np.ones(count, bool))
    found = min_entropy(features_of(symbols, positions, errors), [], overheard)
    assert found.alone > 0.6
    assert (found.given_public > 0.55, found.given_eve > 0.55) == (
        leak in ("nothing", "eve"),
        leak == "nothing",
    )
    assert leak == "nothing" or found.given_eve < 0.01


def test_a_burst_of_one_shape_is_worth_its_sign():
    rng, bursts = np.random.default_rng(0), 500
    shape = rng.integers(0, 2, 12)
    symbols = (rng.integers(0, 2, (bursts, 1)) ^ shape).ravel()
    times = (np.cumsum(rng.integers(30, 90, bursts))[:, None] + np.arange(len(shape))).ravel()
    found = min_entropy(features_of(symbols, times, np.zeros(len(symbols), int)), [], None)
    assert found.given_public * len(symbols) <= bursts
