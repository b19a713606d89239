import numpy as np
import pytest
from scipy import fft
from scipy.special import j0

import jacd
from support import fading


def autocorrelation(gain, lags):
    blocks = gain[: len(gain) // 500_000 * 500_000].reshape(-1, 500_000)
    spectrum = sum(np.abs(fft.fft(block, 1 << 19)) ** 2 for block in blocks)
    return fft.ifft(spectrum)[:lags] / spectrum.mean()


def upward_crossings(gain, level):
    above = np.abs(gain) > level
    return np.count_nonzero(above[1:] & ~above[:-1])


def power_correlation(first, second):
    return np.corrcoef(np.abs(first) ** 2, np.abs(second) ** 2)[0, 1]


@pytest.mark.slow
def test_statistics_over_3e7_samples():
    alice, bob = fading(30_000_000, 50, 0.84)
    assert power_correlation(alice[::5], bob[::5]) == pytest.approx(0.84, abs=0.005)
    for gain in (alice, bob):
        assert np.mean(np.abs(gain) ** 2) == pytest.approx(1, abs=0.01)
        assert np.abs(autocorrelation(gain, 501) - j0(2 * np.pi * np.arange(501) / 50)).max() < 0.01
        for level in (0.3, 1, 2, 2.5):
            assert upward_crossings(gain, level) == pytest.approx(jacd.lcr(level) * len(gain) / 50, rel=0.05)


@pytest.mark.parametrize("oversampling", [2, 2.7, 7.99, 13.37, 1025.5])
def test_any_real_ratio(oversampling):
    count, lags = 4_000_000, int(3 * oversampling)
    gain = fading(count, oversampling)[0]
    error = np.abs(autocorrelation(gain, lags) - j0(2 * np.pi * np.arange(lags) / oversampling)).max()
    assert error < 4 / np.sqrt(count / oversampling)  # about one degree of freedom a Doppler period


@pytest.mark.parametrize("oversampling", [200, 3e4, 1e7])
def test_no_seam(oversampling):
    """A band-limited path bends no faster than its Doppler allows, rounding apart."""
    gain = fading(3_000_000, oversampling)[0].astype(complex)
    step = 2 * np.pi / oversampling
    assert np.abs(np.diff(gain)).max() < 5 * step + 3e-7
    assert np.abs(np.diff(gain, 2)).max() < 5 * step**2 + 0.1 * step + 6e-7
    assert np.abs(gain[-1] - gain[0]) > 0.01


def test_slope_at_extreme_oversampling():
    slopes = [np.diff(fading(20_001, 1e7, 0, seed=seed)[:, ::20_000]) / 2e-3 for seed in range(100)]
    assert np.mean(np.abs(slopes) ** 2) == pytest.approx(2 * np.pi**2, rel=4 / np.sqrt(200))


@pytest.mark.parametrize("oversampling", [3, 200, 5e4])
def test_chunking_changes_nothing(oversampling):
    channel = jacd.JakesChannel(jacd.Link(0.95, 1, oversampling, 20), 1, eve_rho=0.3)
    pieces = np.concatenate([channel.generate(count) for count in (1, 0, 7, 70_000, 3, 300_000, 999)], axis=1)
    np.testing.assert_array_equal(pieces, fading(pieces.shape[1], oversampling, snr_db=20, eve_rho=0.3))


def test_unequal_ends_eve_and_noise():
    link, count = jacd.Link(0.5, (1, 1.2), 24, (None, 10)), 4_000_000
    alice, bob, eve = jacd.JakesChannel(link, 1, (2, 0.5), 0.3).generate(count)
    tolerance = 5 / np.sqrt(count / 24)
    np.testing.assert_allclose(
        [np.mean(np.abs(end) ** 2) for end in (alice, bob, eve)], [2, 0.55, 2], rtol=tolerance
    )
    assert power_correlation(alice, bob) == pytest.approx(0.5 / 1.1, abs=tolerance)
    assert power_correlation(alice, eve) == pytest.approx(0.3, abs=tolerance)
    np.testing.assert_allclose(
        autocorrelation(bob, 40)[1:], j0(2 * np.pi * np.arange(1, 40) / 20) / 1.1, atol=tolerance
    )


def test_unattainable_rho_names_the_limit():
    with pytest.raises(jacd.ParameterError, match=r"largest attainable rho is 0\.592"):
        jacd.JakesChannel(jacd.Link(0.84, (100, 120), 2e4))


def test_a_new_rho_applies_from_the_next_sample():
    channel = jacd.JakesChannel(jacd.Link(0, 1, 200), 1)
    channel.generate(10)
    channel.retune(jacd.Link(1, 1, 200))
    alice, bob = channel.generate(10)
    np.testing.assert_array_equal(alice, bob)
    np.testing.assert_array_equal(alice, fading(20, 200)[0, 10:])


def test_a_seed_gives_the_noise_free_samples_of_the_first_release():
    link = jacd.Link(0.5, (1, 1.2), 24)
    last = jacd.JakesChannel(link, 1, (2, 0.5), 0.3).generate(100_000)[:, -1]
    np.testing.assert_allclose(
        last, [-0.916201 - 1.686243j, -0.620575 - 0.305027j, -1.211919 - 0.790791j], atol=2e-5
    )


@pytest.mark.parametrize("k", [1, 10, 100])
def test_rice_statistics(k):
    count, oversampling = 3_000_000, 50
    link = jacd.Link(0.84, 1, oversampling, k_factor=k)
    alice, bob, eve = jacd.JakesChannel(link, 1, (1, 4), 0.3).generate(count)
    tolerance = 4 / np.sqrt(count / oversampling)
    assert power_correlation(alice, bob) == pytest.approx(0.84, abs=tolerance / 2)
    assert power_correlation(alice, eve) == pytest.approx(0.3, abs=1.5 * tolerance)
    for gain, power in ((alice.astype(complex), 1), (bob.astype(complex), 4)):
        assert np.mean(np.abs(gain) ** 2) == pytest.approx(power, rel=tolerance)
        assert abs(gain.mean()) ** 2 / gain.var() == pytest.approx(k, rel=2 * tolerance)
        for level in np.sqrt(power) * (1 + np.array([-1, 0, 1]) / np.sqrt(k + 1)):
            expected = jacd.lcr(level, power, k_factor=k) * count / oversampling
            assert upward_crossings(gain, level) == pytest.approx(expected, rel=5 / np.sqrt(expected))


TAPS = [(0, 0), (110e-9, -3), (190e-9, -6), (410e-9, -2)]


def tap_transform(taps, frequency):
    delays, powers = np.array([(delay, 10 ** (level / 10)) for delay, level in taps]).T
    return np.exp(-2j * np.pi * frequency[..., None] * delays) @ powers / powers.sum()


@pytest.mark.parametrize(
    ("profile", "taps"),
    [
        ({}, [(0, 0)]),
        ({"taps": TAPS}, TAPS),
        ({"taps": TAPS, "subcarriers": 3}, TAPS),
        # The exponential profile, as a comb of taps a nanosecond apart.
        ({"delay_spread": 1e-7}, [(1e-9 * (at + 0.5), -at / 10 / np.log(10)) for at in range(1200)]),
    ],
)
def test_correlation_across_frequency_is_the_transform_of_the_profile(profile, taps):
    alice, bob = fading(200_000, 4, 0.9, **{"subcarriers": 32, **profile})
    frequency = 312.5e3 * np.arange(alice.shape[1])
    expected = tap_transform(taps, frequency[:, None] - frequency)
    for first, second, scale in ((alice, alice, 1), (bob, bob, 1), (alice, bob, np.sqrt(0.9))):
        assert np.abs(first.T @ second.conj() / len(first) - scale * expected).max() < 0.02


@pytest.mark.slow
def test_every_subcarrier_is_the_link():
    link, count = jacd.Link(0.9, 1, 10, 15, k_factor=4), 500_000
    alice, bob = jacd.JakesChannel(link, 1, subcarriers=6, taps=TAPS[1:]).generate(count)
    tolerance = 5 / np.sqrt(count / 10)
    for ours, theirs in zip(alice.T.astype(complex), bob.T):
        assert abs(ours.mean()) ** 2 / ours.var() == pytest.approx(link.observed_k_factor[0], rel=tolerance)
        assert power_correlation(ours, theirs) == pytest.approx(link.observed_rho, abs=tolerance / 2)
        scatter = autocorrelation(ours - ours.mean(), 20)[1:]
        expected = j0(2 * np.pi * np.arange(1, 20) / 10) / (1 + 5 * link.noise[0])
        np.testing.assert_allclose(scatter, expected, atol=tolerance)


def test_chunking_changes_no_subcarrier():
    options = {"eve_rho": 0.3, "subcarriers": 13, "delay_spread": 2e-7}
    channel = jacd.JakesChannel(jacd.Link(0.95, 1, 20, 20), 1, **options)
    pieces = np.concatenate([channel.generate(count) for count in (1, 0, 7, 70_000, 3, 999)], axis=1)
    np.testing.assert_array_equal(pieces, fading(pieces.shape[1], snr_db=20, **options))


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        ({"subcarriers": 0}, "subcarriers"),
        ({"delay_spread": 50}, "in seconds"),
        ({"delay_spread": 1e-7, "taps": TAPS}, "not both"),
        ({"taps": [1, 0.5]}, "pairs"),
        ({"taps": [(-1e-9, 0)]}, "delay"),
        ({"subcarriers": 300, "delay_spread": 2e-6}, "independent components"),
    ],
)
def test_bad_profiles(profile, cause):
    with pytest.raises(jacd.ParameterError, match=cause):
        fading(1, **{"subcarriers": 8, **profile})
