"""Correlated complex gains for Alice, Bob and Eve."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import both_ends, number, positive, require, whole
from ..theory.jakes import require_attainable
from ..theory.link import Link
from .doppler import ShapedNoise, complex_normal, response
from .upsample import BAND, Upsampler

_MAX_FACTOR = 256
_MAX_DOPPLER_RATIO = 100


class JakesChannel:
    """An endless Gaussian fading process in constant memory. `link` needs a sample rate.

    `omega` is each channel's mean power; the link's noise comes on top of it. With `eve_rho`, a third
    stream has that power correlation with Alice's channel, and Alice's power, Doppler and SNR.
    A `seed` fixes the samples however they are read; None draws one.

    >>> alice, bob = JakesChannel(Link(rho=0.84, doppler=100, sample_rate=2e4), seed=1).generate(1000)
    >>> alice.shape, alice.dtype.name
    ((1000,), 'complex64')
    """

    def __init__(
        self, link: Link, seed: int | None = None, omega: Any = 1.0, eve_rho: float | None = None
    ) -> None:
        self._seeds = np.random.SeedSequence(None if seed is None else whole("seed", seed))
        self.streams = 2 if eve_rho is None else 3
        self._noise_rngs = self._rngs()
        self._rates: tuple[Any, ...] = ()
        self.retune(link, omega, eve_rho)

    def _rngs(self) -> list[np.random.Generator]:
        return [np.random.Generator(np.random.SFC64(seed)) for seed in self._seeds.spawn(3)][: self.streams]

    def retune(self, link: Link, omega: Any = 1.0, eve_rho: float | None = None) -> None:
        """Change the model from the next sample on. A new Doppler or sample rate starts a new path."""
        powers = [positive("omega", end) for end in both_ends("omega", omega)]
        require((eve_rho is None) == (self.streams == 2), "Eve's stream cannot be added or removed later")
        eve = 0.0 if eve_rho is None else number("Eve's rho", eve_rho, 0, 1)
        sample_rate = positive("sample rate", link.sample_rate)
        fast, slow = max(link.doppler), min(link.doppler)
        require(
            1 <= sample_rate / fast <= 1e10,
            f"the sample rate must be 1 to 1e10 times the Doppler, not {sample_rate / fast:g} times",
        )
        require_attainable(link.rho, link.doppler)
        require(fast <= _MAX_DOPPLER_RATIO * slow, f"Doppler spreads may differ {_MAX_DOPPLER_RATIO}-fold")
        if self._rates != (sample_rate, link.doppler):
            self._rates = (sample_rate, link.doppler)
            self._start_path(sample_rate, link.doppler)

        shared = min(1.0, math.sqrt(link.rho) / self._overlap)
        alice, bob = (math.sqrt(power) for power in powers)
        # Each stream is a sum of (weight, row). The last row is Alice's source through Bob's filter.
        twin = 0 if fast == slow else -1
        self._mixes = [
            [(alice, 0)],
            [(bob * shared, twin), (bob * math.sqrt(1 - shared**2), 1)],
            [(alice * math.sqrt(eve), 0), (alice * math.sqrt(1 - eve), 2)],
        ][: self.streams]
        self._noise = [math.sqrt(powers[end] * link.noise[end] / 2) for end in (0, 1, 0)]
        if self._position < self._last.outputs:
            self._render(self._block)

    def _start_path(self, sample_rate: float, doppler: tuple[float, float]) -> None:
        # The upsampling is a whole number, and the Doppler filter absorbs the rest of any real ratio.
        wanted = max(1.0, BAND * sample_rate / max(doppler))
        stages = max(1, math.ceil(math.log(wanted, _MAX_FACTOR)))
        factor = int(wanted ** (1 / stages))
        interval = factor**stages / sample_rate
        alice, bob = (response(end * interval, min(doppler) * interval) for end in doppler)
        sources, shapes = [0, 1, 2][: self.streams], [alice, bob, alice][: self.streams]
        self._overlap = 1.0
        if doppler[0] != doppler[1]:
            sources, shapes = [*sources, 0], [*shapes, bob]
            self._overlap = float(np.mean((alice * bob.conj()).real, dtype=float))
        upstream: Callable[[], np.ndarray] = ShapedNoise(self._rngs(), sources, shapes)
        for stage in range(stages):
            # Past this oversampling, single-precision rounding would add level crossings of its own.
            upstream = self._last = Upsampler(upstream, factor, first=stage == 0, precise=wanted > 2e4)
        self._block = list(np.empty((self.streams, self._last.outputs), np.complex64))
        self._position = self._last.outputs

    def _render(self, outputs: Sequence[np.ndarray]) -> None:
        for mix, out in zip(self._mixes, outputs):
            self._last.render(sum(weight * self._window[row] for weight, row in mix), out)  # type: ignore[arg-type]

    def fill(self, outputs: Sequence[np.ndarray]) -> None:
        """Write the next samples into one contiguous complex64 array per stream."""
        count, size, done = len(outputs[0]), self._last.outputs, 0
        while done < count:
            if self._position == size:
                self._window = self._last.next_window()
                if count - done >= size:
                    self._render([out[done : done + size] for out in outputs])
                    done += size
                    continue
                self._render(self._block)
                self._position = 0
            taken = min(count - done, size - self._position)
            for out, block in zip(outputs, self._block):
                out[done : done + taken] = block[self._position : self._position + taken]
            self._position += taken
            done += taken
        for out, rng, amplitude in zip(outputs, self._noise_rngs, self._noise):
            if amplitude:
                out += np.float32(amplitude) * complex_normal(rng, count)

    def generate(self, count: int) -> np.ndarray:
        """The next `count` samples, one row per stream."""
        result = np.empty((self.streams, whole("count", count)), np.complex64)
        self.fill(list(result))
        return result
