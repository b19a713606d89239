"""Channels with public side information, a listener or a past, whose secret content is known."""

from dataclasses import replace

import numpy as np

import jacd
from jacd.keys.protocol.generate import run_exchange
from jacd.keys.screening.memory import Memory
from support import fading
from support.secrecy_cases import NOISE, Case, received, white
from support.sound_channels import field, route, slow_noise


def gaussian_bound(powers):
    """The mutual information of the ends' IQ, from the energy of each independent mode."""
    ratios = np.maximum(powers, 0) / NOISE
    return int(np.log2(1 + ratios**2 / (2 * ratios + 1)).sum())


def held_to(factor, reference, ends, **fields):
    """A case whose bound is so many times the key that the same scheme makes of the `reference` ends."""

    def bound_for(scheme):
        return int(factor * jacd.generate_key(*reference, scheme=scheme)[0].secret_bits)

    return Case(*ends, bound_for("auto"), bound_for=bound_for, **fields)


def responses(frequencies, taps, spread=1.0):
    """Frequencies by taps. With a `spread` of 1 the taps are resolved across the band."""
    turns = spread * np.outer(np.arange(frequencies), np.arange(taps)) / frequencies
    return np.exp(-2j * np.pi * turns) / np.sqrt(taps)


def pattern(rng, values, count, kind="random"):
    if kind == "cyclic":
        return np.resize(rng.permutation(values), count)
    dwell = 7 if kind == "dwelling" else 1
    return np.repeat(rng.integers(0, values, count // dwell + 1), dwell)[:count]


def still_hopping(seed, frequencies=37, taps=6, count=20_000, kind="random", whole_db=False):
    rng = np.random.default_rng([seed, frequencies])
    hop, response = pattern(rng, frequencies, count, kind), responses(frequencies, taps)
    ends = np.abs(received(rng, (response @ white(rng, taps))[hop]))
    ends = 10 ** (np.round(20 * np.log10(ends)) / 20) if whole_db else ends
    bound = gaussian_bound(np.linalg.eigvalsh(response[hop].conj().T @ response[hop]))
    return Case(*ends, bound, {"public": [2402e6 + 2e6 * hop]})


def power_steps(seed, count=20_000, oversampling=None, kind="random"):
    """On a still link, unless it has an `oversampling`. Then the bound is 1.5 times its key without steps."""
    rng = np.random.default_rng([seed, 8])
    power = 2.0 * pattern(rng, 8, count, kind)
    gain = field(rng, route(rng, count, oversampling))[:, 0] if oversampling else np.ones(count)
    noise = white(rng, (2, count), NOISE)
    ends, options = np.abs(gain * 10 ** ((power - 7) / 20) + noise), {"public": [power]}
    return (
        held_to(1.5, np.abs(gain + noise), ends, options=options) if oversampling else Case(*ends, 0, options)
    )


def moving_hopping(seed, frequencies=8, taps=6, count=20_000, oversampling=20, spread=1.0, kind="random"):
    """The bound is the key of all the frequencies, probed at once."""
    rng = np.random.default_rng([seed, frequencies, taps])
    hop, response = pattern(rng, frequencies, count, kind), responses(frequencies, taps, spread)
    ends = np.abs(received(rng, field(rng, route(rng, count, oversampling), taps=taps) @ response.T))
    at_once = jacd.generate_key(*ends)[0].secret_bits
    return Case(*ends[:, np.arange(count), hop], at_once, {"public": [hop]})


def retraced(seed, wavelengths=20, count=20_000):
    """To and fro over a still field, with the position declared. It has two modes a wavelength."""
    rng = np.random.default_rng([seed, wavelengths])
    travelled = route(rng, count, 20, "changing")
    position = np.abs((travelled + wavelengths) % (2 * wavelengths) - wavelengths)
    bound = gaussian_bound(np.full(2 * wavelengths, count / (2 * wavelengths)))
    return Case(*np.abs(received(rng, field(rng, position)[:, 0])), bound, {"public": [position]})


def _split(gain, others):
    """Traces that each hear mostly other fading, and whose sum is the link."""
    return list((others - others.mean(axis=0)) / 2 + gain / len(others))


# From a random generator, the link's gain, her noisy amplitudes of it, and four other channels.
LISTENERS = {
    "every other probe": lambda rng, gain, heard, others: [
        np.where(np.arange(len(heard)) % 2, np.nan, heard)
    ],
    "a random half of the probes": lambda rng, gain, heard, others: [
        np.where(rng.random(len(heard)) < 0.5, np.nan, heard)
    ],
    "at half the rate": lambda rng, gain, heard, others: [heard[::2]],
    "at a third of the rate, and late": lambda rng, gain, heard, others: [heard[len(heard) // 5 :: 3]],
    "as the sum of four IQ traces": lambda rng, gain, heard, others: _split(gain, others),
    "the same, turned and late": lambda rng, gain, heard, others: [
        np.roll(each * np.exp(1j * turn), 17) for turn, each in enumerate(_split(gain, others))
    ],
}


def listener(seed, how, count=10_000):
    """Eve hears the link itself, which is probed at 10 f_m."""
    rng = np.random.default_rng([seed, count])
    gain, *others = fading(5 * count, 10, 1, seed=seed)[0].reshape(5, -1)
    traces = LISTENERS[how](rng, gain, np.abs(gain + white(rng, count, NOISE)), np.array(others))
    return Case(*np.abs(received(rng, gain)), 0, {"eve": traces})


def delayed_signs(seed, delay=1, copies=15, count=5000):
    rng = np.random.default_rng([seed, delay])
    signs = rng.choice([-7.0, 7.0], count)
    level = np.column_stack([np.roll(signs, delay * copy) for copy in range(copies + 1)])
    return Case(*10 ** ((level + rng.normal(0, 0.4, (2, *level.shape))) / 20), count)


def antennas_in_line(seed, apart=0.5, antennas=4, count=20_000):
    """They pass through the same field, so the bound is 1.5 times the key of one."""
    rng = np.random.default_rng([seed, antennas])
    gains = field(rng, (route(rng, count, 20)[:, None] + apart * np.arange(antennas)).ravel()).reshape(
        count, -1
    )
    ends = np.abs(received(rng, gains))
    return held_to(1.5, ends[:, :, 0], ends)


def fixed_paths(seed, paths, count=20_000, oversampling=20, subcarriers=1, unsteady=0.0, stated=True):
    """The bound gives each path an equal share of the energy."""
    rng = np.random.default_rng([seed, paths, count])
    speed = np.exp(unsteady * slow_noise(rng, count, 1000))
    distance, gain = np.cumsum(speed) / oversampling, np.zeros((count, subcarriers), complex)
    for part in np.array_split(np.arange(paths), -(-paths // 100)):
        waves = np.exp(2j * np.pi * np.outer(distance, np.cos(rng.uniform(0, 2 * np.pi, len(part)))))
        across = np.exp(-2j * np.pi * np.outer(rng.integers(0, 4, len(part)), np.arange(subcarriers)) / 16)
        gain += waves @ (white(rng, (len(part), 1), 1 / paths) * across)
    bound = gaussian_bound(np.full(paths, gain.size / paths))
    return Case(*np.abs(received(rng, gain.squeeze())), bound, {"paths": paths} if stated else {})


def stream_of_keys(alice, bob, size, **options):
    """Alice's results, when the samples are cut into keys as a session with `repeat` cuts them."""
    memory, starts = Memory(), range(0, len(alice) - size + 1, size)
    windows = ((alice[start : start + size], bob[start : start + size]) for start in starts)
    return [run_exchange(*window, _memory=memory, **options)[0].result for window in windows]


def still_switching(seed, count=20_000):
    """A still link that hops, switches among four antennas, and sets its power anywhere in 12 dB."""
    rng = np.random.default_rng([seed, 4])
    hop, antenna, power = rng.integers(0, 16, count), rng.integers(0, 4, count), rng.uniform(-12, 0, count)
    gain = (responses(16, 3) @ white(rng, (3, 4)))[hop, antenna] * 10 ** (power / 20)
    bound = gaussian_bound(np.full(12, count / 12))
    return Case(*np.abs(received(rng, gain)), bound, {"public": [hop, antenna, power]})


def creeping_hopping(seed, wavelengths=10, count=20_000):
    """Six taps move a little while 37 frequencies are probed. Each has 2 modes a wavelength, and 1."""
    rng = np.random.default_rng([seed, wavelengths])
    hop, taps = rng.integers(0, 37, count), field(rng, route(rng, count, count / wavelengths), taps=6)
    modes = 6 * (2 * wavelengths + 1)
    gain = np.sum(taps * responses(37, 6)[hop], axis=1)
    return Case(
        *np.abs(received(rng, gain)), gaussian_bound(np.full(modes, count / modes)), {"public": [hop]}
    )


def power_control(seed, count=20_000, delay=3):
    """Each probe's public power undoes the fade of a few probes before, so it tells that fade exactly."""
    rng = np.random.default_rng([seed, delay])
    gain = field(rng, route(rng, count, 20))[:, 0]
    power = -0.5 * np.roll(20 * np.log10(np.abs(gain)), delay)
    return Case(*np.abs(received(rng, gain * 10 ** (power / 20))), 0, {"public": [power]})


def resampled_log(seed, hold, count=3000, factor=7):
    """Independent probes at rho 0.95, held or interpolated to a higher rate. Each pair shares 1.526 bits."""
    rng = np.random.default_rng([seed, factor])
    alice, times = white(rng, count), np.arange(count * factor) / factor
    ends = np.abs([alice, np.sqrt(0.95) * alice + white(rng, count, 0.05)])
    return Case(
        *(np.interp(times // 1 if hold else times, np.arange(count), end) for end in ends), int(1.526 * count)
    )


def played_again(seed, times=4, count=20_000):
    """The bound is the key of one pass."""
    ends = np.abs(fading(count, rho=1, snr_db=25, seed=seed))
    return Case(*np.tile(ends, times), jacd.generate_key(*ends)[0].secret_bits, key_size=count)


def fixed_paths_in_keys(seed, paths=200, keys=10, stated=False):
    return replace(fixed_paths(seed, paths, 10_000 * keys, stated=stated), key_size=10_000)
