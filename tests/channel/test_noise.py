"""The receiver noise, against the transform in double precision and against the Gaussian law."""

import numpy as np
from scipy import fft, stats

import jacd
from jacd.channel.noise import Noise, add_gaussian
from support import fading


def test_the_transform_is_box_muller_out_to_the_tail():
    rng = np.random.default_rng(1)
    uniform = np.concatenate(
        [[0, 2**40 - 1], rng.integers(2**40, size=50_000) >> rng.integers(41, size=50_000)]
    )
    uniform = np.append(uniform, rng.integers(2**40, size=50_001))
    half_plane, angle = rng.integers(2, size=len(uniform)), rng.integers(-(2**22), 2**22, len(uniform))
    halves = np.stack([half_plane << 31 | uniform >> 9, angle << 9 | uniform & 511], axis=1).astype(np.int32)
    noise = np.zeros(len(uniform), np.complex64)
    add_gaussian(halves.ravel(), np.float32(1), noise.view(np.float32))
    power = -2 * np.log((uniform + 0.5) / 2**40)
    np.testing.assert_allclose(np.abs(noise.astype(complex)) ** 2, power, rtol=1e-6, atol=2e-7)
    direction = np.exp(1j * np.pi * (half_plane + (angle + 0.5) / 2**23))
    assert np.abs(noise - np.abs(noise) * direction).max() < 3e-6
    assert abs(noise[0]) > 7.5


def test_noise_is_gaussian_white_and_each_ends_own():
    count = 1 << 21
    noise = (fading(count, 200, snr_db=0, eve_rho=0.5) - fading(count, 200, eve_rho=0.5)).astype(complex)
    parts = np.sqrt(2) * noise.view(float).ravel()
    edges = np.concatenate([[-np.inf], np.linspace(-4.5, 4.5, 91), [np.inf]])
    expected = len(parts) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(parts, edges)[0], expected).pvalue > 1e-3
    # No lag, within an end or between two, correlates. Each one's power times the count is exponential.
    spectra = fft.fft(noise)
    for other, first_lag in ((spectra[0], 1), (spectra[0].conj(), 0), (spectra[1], 0), (spectra[2], 0)):
        lags = fft.ifft(spectra[0] * other.conj())[first_lag:] / count
        assert count * np.abs(lags).max() ** 2 < 2 * np.log(1000 * count)  # squares have twice the variance


def test_turning_noise_off_and_on_does_not_repeat_it():
    noisy, clean = jacd.Link(1, 1, 200, 0), jacd.Link(1, 1, 200)
    channel = jacd.JakesChannel(noisy, 1)
    first = channel.generate(1000)
    channel.retune(clean), channel.retune(noisy)
    noise = np.concatenate([first, channel.generate(1000)], axis=1) - fading(2000, 200, 1)
    assert abs(np.vdot(noise[0, :1000], noise[0, 1000:])) / 1000 < 4 / np.sqrt(1000)


def test_the_words_are_those_of_numpys_generator_however_they_are_drawn():
    sizes = [0, 1, 2047, 2049, 5003]
    expected = np.zeros(sum(sizes), np.complex64)
    words = np.random.SFC64(7).random_raw(len(expected))
    add_gaussian(words.view(np.int32), np.float32(0.3), expected.view(np.float32))
    noise, found = Noise(np.random.Generator(np.random.SFC64(7))), np.zeros_like(expected)
    for part in np.split(found, np.cumsum(sizes)[:-1]):
        noise.add_to(part, 0.3)
    np.testing.assert_array_equal(found, expected)
