"""Finds one end's probes in raw IQ, a chunk at a time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft

from ..errors import ROLES, one_of
from .demodulate import MAX_SHIFT, demodulate
from .waveform import BURST, RISE, RISING, SEQUENCES, payload

_CELL = 64  # the matched filter's output is searched in cells of this many samples
_FFT = 8192
_HOP = _FFT - RISE
_MATCHED = fft.fft(RISING, _FFT).conj()
_BEHIND = _CELL + MAX_SHIFT
_AHEAD = BURST + MAX_SHIFT
_SLICE = 1 << 19  # bounds the temporaries
# Noise passes this about once in a million samples, and must then pass a 16-bit CRC and the contrast.
_THRESHOLD = 14.0
_CONTRAST = 7.0
LATENCY = _AHEAD + _CELL + MAX_SHIFT  # a probe is reported within this many samples of its start


class Probe(NamedTuple):
    """`sequence` counts on past the wrap. `snr_db` is per sample; `offset` is in units of the sample rate."""

    sequence: int
    sample: int
    gain: complex
    snr_db: float
    offset: float


def _peaks(samples: np.ndarray, cells: int) -> np.ndarray:
    """Where the rising chirp matches, among `cells` cells that begin at _BEHIND."""
    searched = (cells + 2) * _CELL
    span = samples[_BEHIND - _CELL :][: searched + RISE]
    padded = np.zeros(-(-searched // _HOP) * _HOP + RISE, np.complex64)
    padded[: len(span)] = span
    spectra = fft.fft(sliding_window_view(padded, _FFT)[::_HOP], workers=2)
    spectra *= _MATCHED
    match = np.abs(fft.ifft(spectra, overwrite_x=True, workers=2)[:, :_HOP]).reshape(-1, _CELL)[: cells + 2]
    where = match.argmax(axis=1)
    height = match[np.arange(cells + 2), where].astype(float)

    parts = span.view(np.float32).reshape(-1, 2 * _CELL)
    energy = np.convolve(np.einsum("ij,ij->i", parts, parts), np.ones(RISE // _CELL + 1), "valid")
    centre = height[1:-1]
    found = (centre**2 > _THRESHOLD * energy[1:-1]) & (centre > height[:-2]) & (centre >= height[2:])
    found &= energy[1:-1] > 1e-11 * energy.max()  # the FFT's rounding, spread over silence
    return _BEHIND + (np.arange(cells) * _CELL + where[1:-1])[found]


class ProbeEstimator:
    """Gives a `Probe` for each burst that `sender` sent, under unknown timing and carrier offset.

    >>> from jacd import probe_burst
    >>> estimator = ProbeEstimator("alice")
    >>> (probe,) = estimator.push(0.25 * probe_burst(7)) + estimator.finish()
    >>> probe.sequence, round(abs(probe.gain), 2)
    (7, 0.25)
    """

    def __init__(self, sender: str = "alice") -> None:
        self._mirrored = one_of("sender", sender, ROLES) == "bob"
        self._pending = np.zeros(_BEHIND + MAX_SHIFT, np.complex64)
        self._origin = -len(self._pending)
        self._last: Probe | None = None

    def push(self, samples: ArrayLike) -> list[Probe]:
        values = np.asarray(samples, np.complex64)
        with np.errstate(over="ignore", invalid="ignore"):
            return [
                probe
                for at in range(0, len(values), _SLICE)
                for probe in self._scan(values[at : at + _SLICE])
            ]

    def finish(self) -> list[Probe]:
        """The probe that ends with the stream, if there is one."""
        return self.push(np.zeros(LATENCY - BURST))

    def _scan(self, fresh: np.ndarray) -> list[Probe]:
        if not np.isfinite(np.vdot(fresh, fresh)):
            fresh = np.where(np.abs(fresh) < 1e12, fresh, 0)  # one NaN would blank a whole FFT
        samples = np.concatenate([self._pending, fresh.conj() if self._mirrored else fresh])
        cells = max(0, (len(samples) - _BEHIND - _AHEAD) // _CELL)
        origin, self._origin = self._origin, self._origin + cells * _CELL
        self._pending = samples[cells * _CELL :]
        if not cells or not len(peaks := _peaks(samples, cells)):
            return []

        probes = []
        for start, gain, noise, offset, data, contrast in zip(
            *(part.tolist() for part in demodulate(samples, peaks))
        ):
            sequence = int.from_bytes(data[:2], "big")
            if contrast < _CONTRAST or bytes(data) != payload(sequence):
                continue
            if self._last is not None:
                if origin + start - self._last.sample < BURST // 2:
                    continue  # an echo
                sequence = self._last.sequence + (sequence - self._last.sequence) % SEQUENCES
            if self._mirrored:
                gain, offset = gain.conjugate(), -offset
            snr_db = 10 * math.log10(max(abs(gain) ** 2, 1e-60) / max(noise, 1e-14 * abs(gain) ** 2, 1e-60))
            self._last = Probe(sequence, origin + start, gain, snr_db, offset)
            probes.append(self._last)
        return probes
