"""Correlated complex gains for Alice, Bob and Eve."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled import preload
from ..errors import both_ends, number, positive, require, whole
from ..parallel import at_once
from ..theory.jakes import require_attainable
from ..theory.link import Link
from ..theory.rice import power_shares, scatter_correlation
from .noise import Noise
from .profile import WIFI_SPACING, DelayProfile, Spreader
from .scatter import Scatter

_MAX_DOPPLER_RATIO = 100
_STEP, _WIDEBAND_STEP = 1 << 21, 1 << 12  # probes at a time, which bounds the temporaries
_WORTH_A_THREAD = 1 << 18  # values, which take several times as long as starting one


class JakesChannel:
    """An endless Gaussian fading process in constant memory.

    The scatter has the Jakes spectrum: its autocorrelation is J0(2 pi f_m tau) for the Doppler f_m. The
    link's line of sight, if any, is common to every stream and has no Doppler shift.

    Every subcarrier has the link's power, K factor, rho and SNR, with noise of its
    own. Scatter on subcarriers f apart correlates as the delay profile's Fourier transform at f, which
    is 1 / (1 + 2 pi j f `delay_spread`) for the exponential profile.

    Args:
        link: The channel and the receivers. It needs a sample rate.
        seed: Fixes the samples, however they are read. None draws one.
        omega: The channel's mean power: one value, or (Alice, Bob). The link's noise comes on top.
        eve_rho: Adds a third stream, whose power correlates so with that of Alice's channel. It has
            Alice's power, Doppler and SNR.
        subcarriers: Above 1, each sample is a vector of this many gains.
        spacing: The distance between subcarriers, in Hz.
        delay_spread: The RMS delay spread of an exponential profile, in seconds.
        taps: Instead, pairs of a delay in seconds and a relative power in dB. The taps fade
            independently. With neither, every subcarrier fades alike.

    Attributes:
        streams: 2, or 3 with Eve.
        subcarriers: As given.

    Example:
        >>> link = Link(rho=0.84, doppler=100, sample_rate=2e4)
        >>> alice, bob = JakesChannel(link, seed=1).generate(1000)
        >>> alice.shape, alice.dtype.name
        ((1000,), 'complex64')
        >>> JakesChannel(link, seed=1, subcarriers=32, delay_spread=50e-9).generate(1000).shape
        (2, 1000, 32)
    """

    def __init__(
        self,
        link: Link,
        seed: int | None = None,
        omega: Any = 1.0,
        eve_rho: float | None = None,
        *,
        subcarriers: int = 1,
        spacing: float = WIFI_SPACING,
        delay_spread: float | None = None,
        taps: Sequence[tuple[float, float]] | None = None,
    ) -> None:
        self._seeds = np.random.SeedSequence(None if seed is None else whole("seed", seed))
        self.streams = 2 if eve_rho is None else 3
        profile = DelayProfile(subcarriers, spacing, delay_spread, taps)
        self.subcarriers = profile.subcarriers
        self._modes, self._direct_response = profile.modes(), profile.direct()
        self._spreader = Spreader(self._modes)
        self._receivers = [Noise(rng) for rng in self._rngs()]
        self._rates: tuple[Any, ...] = ()
        self.retune(link, omega, eve_rho)

    def _rngs(self) -> list[np.random.Generator]:
        return [np.random.Generator(np.random.SFC64(seed)) for seed in self._seeds.spawn(3)][: self.streams]

    def retune(self, link: Link, omega: Any = 1.0, eve_rho: float | None = None) -> None:
        """Change the model from the next sample on. A new Doppler or sample rate starts a new path.

        Args:
            link: The channel and the receivers, with a sample rate.
            omega: The channel's mean power: one value, or (Alice, Bob).
            eve_rho: Eve's power correlation with Alice. It is None exactly if it was so at first.
        """
        powers = [positive("omega", end) for end in both_ends("omega", omega)]
        require((eve_rho is None) == (self.streams == 2), "Eve's stream cannot be added or removed later")
        eve = 0.0 if eve_rho is None else number("Eve's rho", eve_rho, 0, 1)
        sample_rate = positive("sample rate", link.sample_rate)
        fast, slow = max(link.doppler), min(link.doppler)
        require(
            1 <= sample_rate / fast <= 1e10,
            f"the sample rate must be 1 to 1e10 times the Doppler, not {sample_rate / fast:g} times",
        )
        require_attainable(link.rho, link.doppler, link.k_factor)
        require(fast <= _MAX_DOPPLER_RATIO * slow, f"Doppler spreads may differ {_MAX_DOPPLER_RATIO}-fold")
        if self._rates != (sample_rate, link.doppler):
            self._rates = (sample_rate, link.doppler)
            self._paths = [Scatter(self._rngs(), sample_rate, link.doppler) for _ in self._modes]

        direct, scattered = power_shares(link.k_factor)
        alice, bob = (math.sqrt(power * scattered) for power in powers)
        reciprocal, overheard = (float(scatter_correlation(rho, link.k_factor)) for rho in (link.rho, eve))
        for path in self._paths:
            path.mix(alice, bob, reciprocal, overheard)
        ends = (0, 1, 0)  # Eve is like Alice
        self._direct = [
            (math.sqrt(powers[end]) * direct * self._direct_response).astype(np.complex64) for end in ends
        ]
        self._noise = [math.sqrt(powers[end] * link.noise[end] / 2) for end in ends]
        if any(self._noise):
            preload("jacd.channel")

    def _fill_subcarriers(self, outputs: Sequence[np.ndarray]) -> None:
        for start in range(0, len(outputs[0]), _WIDEBAND_STEP):
            parts = [out[start : start + _WIDEBAND_STEP] for out in outputs]
            gains = np.empty((len(self._paths), len(parts), len(parts[0])), np.complex64)
            for path, rows in zip(self._paths, gains):
                path.fill(list(rows))
            self._spreader(gains, parts)

    def _receive(self, stream: int, out: np.ndarray, writers: Sequence[Callable[[], None]]) -> None:
        """Finish one stream's scatter, if `writers` have some left, and add the rest of the model."""
        if writers:
            writers[stream]()
        if self._direct[stream].any():
            out += self._direct[stream]
        if self._noise[stream]:
            self._receivers[stream].add_to(out, self._noise[stream])

    def _fill_part(self, outputs: Sequence[np.ndarray]) -> None:
        if self.subcarriers == 1:
            writers, ahead = self._paths[0].writers(outputs), [self._paths[0].read_ahead]
        else:
            self._fill_subcarriers(outputs)
            writers, ahead = [], []
        tasks = [partial(self._receive, stream, out, writers) for stream, out in enumerate(outputs)]
        if outputs[0].size >= _WORTH_A_THREAD:
            at_once(*ahead, *tasks)  # or the source would be the one block that all others wait for
        else:
            for task in tasks:
                task()

    def fill(self, outputs: Sequence[np.ndarray]) -> None:
        """Write the next samples in place.

        Args:
            outputs: One contiguous complex64 array for each stream: N gains, or N probes by K subcarriers.
        """
        for start in range(0, len(outputs[0]), _STEP):
            self._fill_part([out[start : start + _STEP] for out in outputs])

    def generate(self, count: int) -> NDArray[np.complex64]:
        """Draw the next samples.

        Args:
            count: How many, for each stream.

        Returns:
            The complex gains of Alice, Bob and perhaps Eve: streams x `count`, or streams x `count` x
            subcarriers.
        """
        width = (self.subcarriers,) if self.subcarriers > 1 else ()
        result = np.empty((self.streams, whole("count", count), *width), np.complex64)
        self.fill(list(result))
        return result
