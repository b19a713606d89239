"""White Gaussian noise shaped to the Jakes spectrum, a few samples per Doppler period."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.special import j0

# J0 never dies out, so it is tapered by a Gaussian this many Doppler periods wide.
# That moves it by less than 0.001 out to 25 periods.
_TAPER = 120.0


@lru_cache(maxsize=8)
def response(doppler: float, slowest: float) -> np.ndarray:
    """Frequency response of a unit-energy filter a quarter as long as the array (Doppler per sample)."""
    taps = 1 << int(np.ceil(np.log2(8 * _TAPER / slowest)))
    lag = np.abs(fft.fftfreq(4 * taps) * 4 * taps)
    target = j0(2 * np.pi * doppler * lag) * np.exp(-0.5 * (lag * slowest / _TAPER) ** 2)
    impulse = fft.ifft(np.sqrt(np.maximum(fft.fft(target).real, 0))).real
    impulse = np.roll(impulse, taps // 2)[:taps]
    return fft.fft(impulse / np.sqrt(np.sum(impulse**2)), 4 * taps).astype(np.complex64)


def complex_normal(rng: np.random.Generator, count: int) -> np.ndarray:
    """Complex white noise of power 2."""
    return rng.standard_normal(2 * count, dtype=np.float32).view(np.complex64)


class ShapedNoise:
    """Endless unit-power rows; row i is white source `sources[i]` through `responses[i]` (overlap-save)."""

    def __init__(self, rngs: list[np.random.Generator], sources: list[int], responses: list[np.ndarray]):
        self._rngs, self._sources = rngs, sources
        self._responses = [shape * np.float32(np.sqrt(0.5)) for shape in responses]
        self._overlap = len(responses[0]) // 4
        self._history = [complex_normal(rng, self._overlap) for rng in rngs]

    def __call__(self) -> np.ndarray:
        spectra = []
        for index, rng in enumerate(self._rngs):
            fresh = complex_normal(rng, 3 * self._overlap)
            spectra.append(fft.fft(np.concatenate([self._history[index], fresh]), overwrite_x=True))
            self._history[index] = fresh[-self._overlap :]
        shaped = np.stack([spectra[source] * shape for source, shape in zip(self._sources, self._responses)])
        return fft.ifft(shaped, overwrite_x=True)[:, self._overlap :]
