"""A fading tapped delay line that both directions share, read at any time that does not lie far back."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, special

from ..channel.fading import JakesChannel
from ..theory.link import Link

MAX_DELAY_SPREAD = 8.0  # samples; each tap is a fading process of its own
FILTER_DELAY = 8  # samples; half the filter that moves a burst by a fraction of a sample
_KNOTS = 64  # a Doppler period, between which straight lines err by 0.1%
_BLOCK = 1 << 12  # knots drawn at a time
_NEGLECTED_POWER = 1e-4  # in the tail of the profile, which shortens the RMS spread by 0.5%
_KAISER = 7.0  # the fractional delay is then right to -65 dB within 0.35 of the sample rate


def tap_powers(delay_spread: float) -> np.ndarray:
    """An exponential profile of unit power, a tap a sample, whose RMS delay spread is as given."""
    if not delay_spread:
        return np.ones(1)
    ratio = (2 * delay_spread / (1 + math.hypot(1, 2 * delay_spread))) ** 2  # spread = sqrt(r) / (1 - r)
    powers = ratio ** np.arange(math.ceil(math.log(_NEGLECTED_POWER) / math.log(max(ratio, 1e-300))))
    return powers / powers.sum()


def _fractional_delay(fraction: float) -> np.ndarray:
    time = np.arange(2 * FILTER_DELAY + 1) - FILTER_DELAY - fraction
    window = special.i0(_KAISER * np.sqrt(1 - (time / (FILTER_DELAY + 1)) ** 2)) / special.i0(_KAISER)
    return np.sinc(time) * window


class Multipath:
    """Independent Rayleigh taps with the Jakes spectrum. One seed gives one channel in every process."""

    def __init__(self, doppler: float, delay_spread: float, seed: int | list[int]) -> None:
        self._amplitudes, self._knot_rate = np.sqrt(tap_powers(delay_spread)), _KNOTS * doppler
        pairs = -(-len(self._amplitudes) // 2)  # with rho = 0, a channel's two ends are two taps
        seeds = np.random.SeedSequence(seed).generate_state(pairs).tolist()
        self._sources = [JakesChannel(Link(0, 1, _KNOTS), each) for each in seeds]
        self._knots, self._first = self._draw(), 0

    def _draw(self) -> np.ndarray:
        rows = np.concatenate([source.generate(_BLOCK) for source in self._sources])
        return rows[: len(self._amplitudes)].T * self._amplitudes

    def taps(self, time: float) -> np.ndarray:
        """The gain of each tap, `time` seconds after the channel began."""
        whole, fraction = divmod(time * self._knot_rate, 1)
        while whole + 1 >= self._first + len(self._knots):
            self._first += len(self._knots) - _BLOCK
            self._knots = np.concatenate([self._knots[-_BLOCK:], self._draw()])
        row = max(int(whole) - self._first, 0)
        return (1 - fraction) * self._knots[row] + fraction * self._knots[row + 1]

    def carry(
        self, samples: np.ndarray, time: float, rate: float, carrier: float, fraction: float
    ) -> np.ndarray:
        """What arrives of `samples`, sent from `time` on, later by FILTER_DELAY + `fraction` samples.

        `carrier` is the sender's error in Hz, which moves the part of the frequency response that it sees.
        """
        delay = _fractional_delay(fraction)
        turns = np.exp(-2j * np.pi * carrier / rate * np.arange(len(self._amplitudes)))
        length = len(samples) + len(delay) + len(turns) - 2
        steps = max(1, math.ceil(length / rate * self._knot_rate / 4))  # a line across each errs by 2%
        at = np.linspace(0, steps, length, dtype=np.float32)
        size = fft.next_fast_len(length)
        spectrum, arrived = fft.fft(samples, size), np.zeros(length, np.complex64)
        for knot in range(steps + 1):
            taps = self.taps(time + knot / steps * length / rate) * turns
            response = fft.fft(np.convolve(taps, delay).astype(np.complex64), size)
            arrived += np.maximum(1 - np.abs(at - knot), 0) * fft.ifft(spectrum * response)[:length]
        return arrived


class EveMultipath(Multipath):
    """The way from one sender to Eve. Each tap's power has the correlation `rho` with the link's own."""

    def __init__(self, doppler: float, delay_spread: float, seed: int, sender: int, rho: float) -> None:
        super().__init__(doppler, delay_spread, [seed, 1 + sender])
        self._link, self._rho = Multipath(doppler, delay_spread, seed), rho

    def taps(self, time: float) -> np.ndarray:
        return math.sqrt(self._rho) * self._link.taps(time) + math.sqrt(1 - self._rho) * super().taps(time)
