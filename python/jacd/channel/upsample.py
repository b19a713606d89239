"""Integer upsampling of a band-limited process, as small matrix products."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import as_strided

BAND = 0.25  # the highest Doppler, per input sample, that the first stage reproduces
_TAPS = 8
_OUTPUTS = 1 << 16  # in a block, at most
_CACHED_INPUTS = 1 << 13  # in a window of several blocks; each input is copied once for every tap
_INPUTS_AHEAD = 3 << 13  # a million outputs, at 200 samples a Doppler period
_SINGLE_THREADED = 1 << 18  # OpenBLAS starts threads, which fight the scheduler, past this many products


def _weights(factor: int, first: bool) -> np.ndarray:
    """One column of interpolation weights for each output phase."""
    offsets, phases = np.arange(_TAPS) - (_TAPS // 2 - 1), np.arange(factor) / factor
    if first:  # least squares over the band
        gram, target = (np.sinc(2 * BAND * (offsets[:, None] - at)) for at in (offsets, phases))
    else:  # Lagrange: the ripple of a least-squares filter would drown an already smooth input's slope
        gram, target = (np.vander(at, _TAPS, increasing=True).T for at in (offsets, phases))
    return np.linalg.solve(gram, target)


class Upsampler:
    """Cuts the rows that `upstream` yields into windows of whole blocks, and renders one at the higher rate.

    Products of a fixed shape make every sample the same however the output is later cut.
    """

    def __init__(self, upstream: Callable[[], np.ndarray], factor: int, first: bool, precise: bool) -> None:
        self._upstream, self._factor = upstream, factor
        self.dtype = np.dtype(np.complex128 if precise else np.complex64)
        self._real = np.float64 if precise else np.float32
        # Real and imaginary parts stay interleaved, so the product lands in the output as it is.
        self._matrix = np.kron(_weights(factor, first), np.eye(2)).astype(self._real)
        self._group = min(_SINGLE_THREADED // self._matrix.size, 256)
        self._inputs = self._group * max(1, _OUTPUTS // (factor * self._group))
        self.outputs = self._inputs * factor
        self._pending = upstream()

    def _gather(self, inputs: int) -> None:
        while self._pending.shape[1] < inputs:
            self._pending = np.concatenate([self._pending, self._upstream()], axis=1)

    def read_ahead(self) -> None:
        """Draw the inputs of a large call before it comes. Windows that were given out stay as they are."""
        self._gather(_INPUTS_AHEAD)

    def next_window(self, most: int = 0) -> np.ndarray:
        """One block's inputs, or those of as many blocks as `most` outputs and the cache have room for."""
        inputs = self._inputs * max(min(most // self.outputs, _CACHED_INPUTS // self._inputs), 1)
        self._gather(inputs + _TAPS - 1)
        window, self._pending = self._pending[:, : inputs + _TAPS - 1], self._pending[:, inputs:]
        return window

    def outputs_of(self, window: np.ndarray) -> int:
        return (window.shape[-1] - _TAPS + 1) * self._factor

    def render(self, row: np.ndarray, out: np.ndarray) -> None:
        if self._factor == 1:
            out[:] = row[: len(out)]
            return
        parts = row.astype(self.dtype).view(self._real)
        size = parts.itemsize
        spans = as_strided(parts, (len(out) // self._factor, 2 * _TAPS), (2 * size, size)).copy()
        target = out if out.dtype == self.dtype else np.empty(len(out), self.dtype)
        np.matmul(
            spans.reshape(-1, self._group, 2 * _TAPS),
            self._matrix,
            out=target.view(self._real).reshape(-1, self._group, 2 * self._factor),
        )
        if target is not out:
            out[:] = target

    def __call__(self) -> np.ndarray:
        window = self.next_window()
        result = np.empty((len(window), self.outputs), self.dtype)
        for row, out in zip(window, result):
            self.render(row, out)
        return result
