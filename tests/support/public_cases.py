"""Channels with public side information, a listener or a past, whose secret content is known."""

import numpy as np

import jacd
from jacd.keys.protocol.generate import run_exchange
from jacd.keys.screening.memory import Memory
from support import fading
from support.secrecy_cases import NOISE, Case, received, white
from support.sound_channels import field, route


def gaussian_bound(powers):
    """The mutual information of the ends' IQ, from the energy of each independent mode."""
    ratios = np.maximum(powers, 0) / NOISE
    return int(np.log2(1 + ratios**2 / (2 * ratios + 1)).sum())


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
    plain = jacd.generate_key(*np.abs(gain + noise))[0].secret_bits if oversampling else 0
    return Case(*np.abs(gain * 10 ** ((power - 7) / 20) + noise), int(1.5 * plain), {"public": [power]})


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


def listener(seed, how, count=10_000, oversampling=10):
    """Eve hears the link itself, in some partial way."""
    rng = np.random.default_rng([seed, count])
    gain = fading(count, oversampling, 1, seed=seed)[0]
    heard = np.abs(gain + white(rng, count, NOISE))
    parts = (
        white(rng, (4, count))
        if how == "white"
        else fading(4 * count, oversampling, 1, seed=seed + 99)[0].reshape(4, -1)
    )
    traces = {
        "every other probe": [np.where(np.arange(count) % 2, np.nan, heard)],
        "half the rate": [heard[::2]],
        "a third of the rate, in part": [heard[count // 5 :: 3]],
        "a random half": [np.where(rng.random(count) < 0.5, np.nan, heard)],
        "four IQ traces": list((parts - parts.mean(axis=0)) / 2 + gain / 4),
        "four IQ traces, turned and late": [
            np.roll(each * np.exp(1j * turn), 17)
            for turn, each in enumerate((parts - parts.mean(axis=0)) / 2 + gain / 4)
        ],
    }
    return Case(*np.abs(received(rng, gain)), 0, {"eve": traces[how]})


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
    return Case(*ends, int(1.5 * jacd.generate_key(*ends[:, :, 0])[0].secret_bits))


def fixed_paths(seed, paths, count=20_000, oversampling=20, subcarriers=1, unsteady=0.0, stated=True):
    """The bound gives each path an equal share of the energy."""
    rng = np.random.default_rng([seed, paths, count])
    speed = 1 + unsteady * np.sin(np.cumsum(rng.normal(0, 0.02, count)))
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
