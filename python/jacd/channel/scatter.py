"""One path's scatter at each end: correlated Gaussian processes with the Jakes spectrum."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .doppler import ShapedNoise, response
from .upsample import BAND, Upsampler

_MAX_FACTOR = 256
_PRECISE_ABOVE = 2e4  # past this upsampling, single-precision rounding would add level crossings of its own


class Scatter:
    """Endless streams for Alice, Bob and perhaps Eve, one for each of `rngs`. Call `mix` first."""

    def __init__(
        self, rngs: list[np.random.Generator], sample_rate: float, doppler: tuple[float, float]
    ) -> None:
        # The upsampling is a whole number, and the Doppler filter absorbs the rest of any real ratio.
        wanted = max(1.0, BAND * sample_rate / max(doppler))
        stages = max(1, math.ceil(math.log(wanted, _MAX_FACTOR)))
        factor = int(wanted ** (1 / stages))
        interval = factor**stages / sample_rate
        alice, bob = (response(end * interval, min(doppler) * interval) for end in doppler)
        sources, shapes = [0, 1, 2][: len(rngs)], [alice, bob, alice][: len(rngs)]
        self._overlap, self._twin = 1.0, 0
        if doppler[0] != doppler[1]:  # a last row is then Alice's source through Bob's filter
            sources, shapes = [*sources, 0], [*shapes, bob]
            self._overlap, self._twin = float(np.mean((alice * bob.conj()).real, dtype=float)), -1
        upstream: Callable[[], np.ndarray] = ShapedNoise(rngs, sources, shapes)
        for stage in range(stages):
            upstream = self._last = Upsampler(upstream, factor, stage == 0, wanted > _PRECISE_ABOVE)
        self._block = list(np.empty((len(rngs), self._last.outputs), np.complex64))
        self._position = self._last.outputs

    def mix(self, alice: float, bob: float, reciprocal: float, overheard: float) -> None:
        """From the next sample on: each end's RMS, and Bob's and Eve's gains' correlation with Alice's."""
        shared = min(1.0, reciprocal / self._overlap)
        # Each stream is a sum of (weight, row).
        self._mixes = [
            [(alice, 0)],
            [(bob * shared, self._twin), (bob * math.sqrt(1 - shared**2), 1)],
            [(alice * overheard, 0), (alice * math.sqrt(1 - overheard**2), 2)],
        ][: len(self._block)]
        if self._position < self._last.outputs:
            self._render_block()

    def _render(self, stream: int, windows: list[np.ndarray], out: np.ndarray) -> None:
        for window in windows:
            count, row = self._last.outputs_of(window), sum(w * window[at] for w, at in self._mixes[stream])
            self._last.render(np.asarray(row), out[:count])
            out = out[count:]

    def _render_block(self) -> None:
        for stream, block in enumerate(self._block):
            self._render(stream, [self._window], block)

    def _from_block(self, outputs: Sequence[np.ndarray], start: int) -> int:
        """Copy what fits of the rest of the block, and say how much that was."""
        count = min(len(outputs[0]) - start, self._last.outputs - self._position)
        for out, block in zip(outputs, self._block):
            out[start : start + count] = block[self._position : self._position + count]
        self._position += count
        return count

    def writers(self, outputs: Sequence[np.ndarray]) -> list[Callable[[], None]]:
        """Begin writing the next samples into one contiguous complex64 array per stream.

        Each stream's task writes the rest of its array, in any thread.
        """
        first = done = self._from_block(outputs, 0)
        windows = []
        while (left := len(outputs[0]) - done) >= self._last.outputs:
            windows.append(self._last.next_window(left))
            done += self._last.outputs_of(windows[-1])
        if left:
            self._window, self._position = self._last.next_window(), 0
            self._render_block()
            self._from_block(outputs, done)
        return [partial(self._render, stream, windows, out[first:done]) for stream, out in enumerate(outputs)]

    def read_ahead(self) -> None:
        """Prepare for the next `writers`. It may run beside the tasks of the last."""
        self._last.read_ahead()

    def fill(self, outputs: Sequence[np.ndarray]) -> None:
        for write in self.writers(outputs):
            write()
