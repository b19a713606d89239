"""The paper's balance on channels that are not Rayleigh, and the search that all threshold schemes share."""

import numpy as np
import pytest

import jacd
from jacd.keys.nist.sp800_90b import assess
from jacd.keys.schemes.balanced import AcdBalanced, JacdBalanced
from jacd.keys.schemes.base import Request
from jacd.keys.schemes.conditioning import conditioned
from jacd.keys.schemes.threshold_forecast import entropy
from jacd.stream.quantize import gray_bits


def envelopes(count, oversampling, k_factor, seed=1):
    link = jacd.Link(0.99, 1, oversampling, k_factor=k_factor)
    return tuple(conditioned(np.abs(end), 1, 0) for end in jacd.JakesChannel(link, seed).generate(count))


def mean_runs(alice, bob, levels):
    inside = [(alice == each) & (bob == each) for each in range(levels)]
    return [each.sum() / np.sum(np.diff(each, prepend=False) & each) for each in inside]


@pytest.mark.parametrize("kind", [JacdBalanced, AcdBalanced])
@pytest.mark.parametrize("k_factor", [0, 30])
def test_two_bins_last_equally_long_on_other_samples_of_the_channel(kind, k_factor):
    calibration, rest = (envelopes(40_000, 11, k_factor, seed) for seed in (1, 2))
    schemes = list(kind([0], []).quantizers(Request(kind.name, 2), calibration))
    assert 1.2 < schemes[-1].guard / calibration[0].std() < 2
    for scheme in schemes:
        alice, bob = scheme.label_both(*rest)
        low, high = mean_runs(alice, bob if kind is JacdBalanced else alice, 2)
        assert low / high == pytest.approx(1, abs=0.25)  # each may be a tenth from the balance


def test_a_constant_calibration_has_no_balance():
    assert not list(JacdBalanced([0], []).quantizers(Request("jacd", None), (np.ones(500), np.ones(500))))


@pytest.mark.parametrize(("levels", "stays"), [(2, 0.0), (2, 0.3), (4, 0.0), (4, 0.3)])
def test_the_forecast_is_near_the_full_estimate(levels, stays):
    rng, count = np.random.default_rng(1), 9001
    drawn = np.where(rng.random(count) < stays, 0, np.arange(count))
    symbols = rng.integers(levels, size=count)[np.maximum.accumulate(drawn)]
    full = assess(symbols, gray_bits(symbols, levels).astype(np.uint8)).least
    assert entropy(symbols, np.arange(count), levels, count) == pytest.approx(full, rel=0.15)


@pytest.mark.slow
def test_jacd_keeps_up_with_equiprobable_on_a_narrow_channel_from_any_start():
    alice, bob = envelopes(20_500, 4, 30)

    def bits(scheme):
        return [jacd.generate_key(alice[at:], bob[at:], scheme=scheme)[0].secret_bits for at in (0, 233, 471)]

    balanced, equal = bits("jacd"), bits("equiprobable")
    assert np.median(balanced) > 0.7 * np.median(equal) > 1000 and min(equal) > 0.75 * max(equal)


@pytest.mark.slow
def test_jacd_gives_two_bits_a_period_at_rho_099():
    assert jacd.generate_key(*envelopes(100_000, 20, 0), scheme="jacd")[0].secret_bits > 2 * 5000
