"""Cascade, against the Shannon limit."""

import math

import numpy as np
import pytest

import jacd


@pytest.mark.parametrize("hinted", [True, False])
@pytest.mark.parametrize("rate", [0.01, 0.02, 0.05, 0.1])
def test_cascade_is_near_the_shannon_limit(rate, hinted):
    rng, shannon = (
        np.random.default_rng(1),
        -10_000 * (rate * math.log2(rate) + (1 - rate) * math.log2(1 - rate)),
    )
    for _ in range(10):
        alice = rng.integers(0, 2, 10_000)
        result = jacd.reconcile(
            alice, alice ^ (rng.permutation(10_000) < 10_000 * rate), rate if hinted else None
        )
        np.testing.assert_array_equal(result.bits, alice)
        assert shannon < result.leaked_bits <= 1.15 * shannon
        assert result.round_trips < result.leaked_bits / 3


@pytest.mark.parametrize("count", [1, 2, 3, 17, 300])
def test_cascade_on_short_and_unrelated_strings(count):
    alice, bob = np.random.default_rng(count).integers(0, 2, (2, count))
    np.testing.assert_array_equal(jacd.reconcile(alice, bob).bits, alice)
    with pytest.raises(jacd.ParameterError, match="zeros and ones"):
        jacd.reconcile(alice + 2, bob)
