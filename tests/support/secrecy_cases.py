"""Channels whose secret content is known. The tests take a few, and benchmarks/secrecy.py runs them all.

Each function takes a seed and returns a Case: both ends' samples, and the most bits that they can hold.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import fft
from scipy.signal import lfilter

from support import fading

DOPPLER = 0.05  # cycles a sample
NOISE = 10**-2.5  # 25 dB


@dataclass
class Case:
    alice: np.ndarray
    bob: np.ndarray
    ceiling: int
    options: dict = field(default_factory=dict)
    key_size: int = 0  # the samples of each key, if they are a stream
    bound_for: Callable | None = None  # from a scheme, where the bound is a multiple of another key


def white(rng, shape, power=1.0):
    return np.sqrt(power / 2) * (rng.normal(size=shape) + 1j * rng.normal(size=shape))


def received(rng, gain):
    return gain + white(rng, (2, *gain.shape), NOISE)


def few_paths(seed, paths, samples, iq=False, subcarriers=1, stated=False):
    """The ceiling is the mutual information of the two ends' whole IQ."""
    rng = np.random.default_rng([seed, paths, samples])
    turns = 2 * np.pi * DOPPLER * np.cos(rng.uniform(0, 2 * np.pi, paths))
    across = np.exp(-2j * np.pi * np.outer(np.arange(subcarriers), rng.integers(0, 4, paths)) / 32)
    blocks, within = (
        np.exp(1j * np.outer(np.arange(0, samples, 256), turns)),
        np.exp(1j * np.outer(turns, np.arange(256))),
    )
    gains = white(rng, paths, 1 / paths) * across
    gain = np.stack([((blocks * each) @ within).ravel()[:samples] for each in gains], axis=1).squeeze()
    apart = turns[:, None] - turns + 1e-15
    gram = np.exp(0.5j * apart * (samples - 1)) * np.sin(apart * samples / 2) / np.sin(apart / 2)
    powers = np.maximum(np.linalg.eigvalsh(gram * (across.T @ across.conj())) / paths, 0)
    ceiling = int(np.log2(1 + powers**2 / (NOISE * (2 * powers + NOISE))).sum())
    ends = received(rng, gain)
    return Case(*(ends if iq else np.abs(ends)), ceiling, {"paths": paths} if stated else {})


def stock_fader(seed, samples, sinusoids=8, doppler=DOPPLER):
    """GNU Radio's own fading model, which its seed determines."""
    from gnuradio import blocks, channels, gr

    graph, sink = gr.top_block(), blocks.vector_sink_c()
    fader = channels.fading_model(sinusoids, doppler, False, 4.0, seed)
    graph.connect(blocks.vector_source_c([1], True), blocks.head(gr.sizeof_gr_complex, samples), fader, sink)
    graph.run()
    return Case(*np.abs(received(np.random.default_rng(seed), np.array(sink.data()))), 0)


def loop(seed, period, passes, mirrored=False):
    gain = fading(period, seed=seed)[0]
    gain = np.resize(np.append(gain, gain[::-1]) if mirrored else gain, int(period * passes))
    return Case(*np.abs(received(np.random.default_rng(seed), gain)), 0)


SHAPES = {
    "one sample": np.ones(1),
    "raised cosine of 11": np.hanning(13)[1:-1],
    "raised cosine of 25": np.hanning(27)[1:-1],
    "flat pulse of 9": np.ones(9),
    "flat pulse of 30": np.ones(30),
    "ramp of 14": np.linspace(0.1, 1, 14),
    "ringing of 24": np.exp(-np.arange(24) / 10) * np.cos(np.arange(24) * 1.1),
    "echo after 19": np.array([1, *[0] * 18, -0.8]),
    "noise burst of 32": np.random.default_rng(0).uniform(-1, 1, 32),
}


def events(seed, shape, period=53, samples=60_000, irregular=False, subcarriers=1, scheme="auto"):
    """A still link with 0.4 dB of noise, and events of 7 dB whose sign is a fair coin: a bit each.

    Irregular times hold entropy too, but the kept positions publish them, so the ceiling leaves it out.
    """
    rng = np.random.default_rng([seed, period])
    times = np.arange(0, samples, period)
    if irregular:
        times = np.minimum(times + rng.integers(0, period - len(SHAPES[shape]), len(times)), samples - 1)
    impulses = np.zeros(samples)
    impulses[times] = rng.choice([-7, 7], len(times))
    level = lfilter(SHAPES[shape], 1, impulses)
    if subcarriers > 1:
        level = np.outer(level, 0.3 + np.cos(np.arange(subcarriers) / 3))
    return Case(*10 ** ((level + rng.normal(0, 0.4, (2, *level.shape))) / 20), len(times), {"scheme": scheme})


def dct_signs(envelope):
    """A quantizer that spreads each event over a block of labels."""
    blocks = len(envelope) // 32
    spectrum = fft.dct(20 * np.log10(envelope[: 32 * blocks]).reshape(blocks, 32), norm="ortho")
    spectrum[:, 0] = 0
    labels = np.full(len(envelope), -1)
    labels[: spectrum.size] = np.where(np.abs(spectrum) > 0.9, spectrum > 0, -1).ravel()
    return labels


def _resampled(iq, rate):
    rows = np.arange(len(iq))
    return np.stack(
        [np.interp(rows * rate, rows, np.abs(each), right=np.nan) for each in iq.reshape(len(iq), -1).T], 1
    )


def _without(values, lost):
    return np.concatenate([values[~lost], np.full_like(values[lost], np.nan)])


def _shadowed(rng, iq, db, memory):
    slow = lfilter([1], [1, 1 / memory - 1], rng.normal(size=len(iq)))
    return np.abs(iq) * 10 ** (db * slow / slow.std() / 20)


# From a random generator, Alice's IQ, and IQ whose power correlates 0.99 with hers.
EVES = {
    "as it is": lambda rng, alice, eve: np.abs(eve),
    "clock 300 ppm fast": lambda rng, alice, eve: _resampled(eve, 1 - 300e-6),
    "clock 1,000 ppm fast": lambda rng, alice, eve: _resampled(eve, 1 - 1e-3),
    "clock 7,000 ppm slow": lambda rng, alice, eve: _resampled(eve, 1 + 7e-3),
    "clock 5% fast": lambda rng, alice, eve: _resampled(eve, 0.95),
    "one row in 1,000 lost": lambda rng, alice, eve: _without(np.abs(eve), rng.random(len(eve)) < 1e-3),
    "one row in 50 lost": lambda rng, alice, eve: _without(np.abs(eve), rng.random(len(eve)) < 0.02),
    "a tenth lost, 300 rows at a time": lambda rng, alice, eve: _without(
        np.abs(eve), np.repeat(rng.random(len(eve) // 300) < 0.1, 300)
    ),
    "inverted, and 40 samples late": lambda rng, alice, eve: 1 / np.abs(np.roll(eve, 40, axis=0)),
    "mirrored in amplitude": lambda rng, alice, eve: np.abs(eve).max() - np.abs(eve),
    "late by 0.3 of the recording": lambda rng, alice, eve: np.abs(np.roll(eve, int(0.3 * len(eve)), axis=0)),
    "only the last fifth": lambda rng, alice, eve: np.abs(eve[-len(eve) // 5 :]),
    "IQ with a DC offset": lambda rng, alice, eve: eve + 1.5,
    "IQ with a DC and a carrier offset": lambda rng, alice, eve: (
        eve * np.exp(0.9j * np.arange(len(eve))) + 3j
    ),
    "Alice's IQ with noise at 0 dB": lambda rng, alice, eve: alice + white(rng, alice.shape),
    "her own shadowing of 8 dB": lambda rng, alice, eve: _shadowed(rng, eve, 8, 2000),
    "quicker shadowing of 12 dB": lambda rng, alice, eve: _shadowed(rng, eve, 12, 400),
    "Alice's own samples": lambda rng, alice, eve: np.abs(alice),
}
FOUR_TAPS = [(index * 2e-7, 0) for index in range(4)]


def overheard(seed, trace, rho=0.95, samples=60_000, subcarriers=1, scheme="auto"):
    wide = {"subcarriers": subcarriers, "taps": FOUR_TAPS} if subcarriers > 1 else {}
    alice, bob, eve = fading(samples, rho=rho, seed=seed, eve_rho=0.99, **wide)
    return Case(
        alice, bob, 0, {"eve": [EVES[trace](np.random.default_rng(seed), alice, eve)], "scheme": scheme}
    )


def many_taps(seed, delays, rho, oversampling=20, periods=1000):
    """Each independent tap's complex gains share -2 log2(1 - rho) bits a Doppler period."""
    taps = [(delay * 5e-8, 0) for delay in delays]
    ends = fading(periods * oversampling, oversampling, rho, seed=seed, subcarriers=64, taps=taps)
    return Case(*ends, int(-2 * np.log2(1 - rho) * periods * len(taps)))
