"""Timing, carrier offset, gain and payload of candidate bursts, a batch at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .waveform import BYTES, CARRIER, FALLING, RISE, RISING, SWEEP, SYMBOL

MAX_OFFSET = 0.03  # carrier offset, in units of the sample rate
MAX_SHIFT = 64  # how far that moves the matched filter's peak: MAX_OFFSET * RISE / SWEEP
_TIME = np.arange(RISE, dtype=np.float32) - RISE // 2


class Bursts(NamedTuple):
    start: np.ndarray
    gain: np.ndarray
    noise: np.ndarray
    offset: np.ndarray
    payload: np.ndarray
    contrast: np.ndarray  # the weakest byte's tone over the mean of all tones


def _tone(rows: np.ndarray, reach: float) -> np.ndarray:
    """The frequency of each row's strongest tone within +-`reach`, refined by a parabola."""
    size = 2 * rows.shape[1]
    half = int(reach * size) + 2
    spectrum = fft.fft(rows, size)
    magnitude = np.abs(np.concatenate([spectrum[:, -half:], spectrum[:, : half + 1]], axis=1))
    peak = magnitude[:, 1:-1].argmax(axis=1) + 1
    left, top, right = np.take_along_axis(magnitude, peak[:, None] + [-1, 0, 1], axis=1).T
    vertex = (right - left) / np.maximum(2 * (2 * top - left - right), 1e-30)
    return (peak - half + np.clip(vertex, -0.5, 0.5)) / size


def _unturn(frequency: np.ndarray, length: int) -> np.ndarray:
    phase = (-2 * np.pi * frequency).astype(np.float32)[:, None] * _TIME[:length]
    result = np.empty(phase.shape, np.complex64)
    result.real, result.imag = np.cos(phase), np.sin(phase)
    return result


def demodulate(samples: np.ndarray, peaks: np.ndarray) -> Bursts:
    """Read Alice's waveform at each matched-filter peak; `samples` must reach MAX_SHIFT past both ends."""

    def cut(starts: np.ndarray, length: int) -> np.ndarray:
        return sliding_window_view(samples, length)[starts]

    # An offset v moves the peak early by v RISE / SWEEP, and so shows as a tone at 3 v in the fall.
    offset = _tone(cut(peaks + RISE, SYMBOL) * FALLING.conj(), 3 * MAX_OFFSET) / 3
    start = peaks + np.clip(np.rint(offset * RISE / SWEEP).astype(np.intp), -MAX_SHIFT, MAX_SHIFT)

    rise = cut(start, RISE) * RISING.conj()
    rise *= _unturn(_tone(rise, 1.2 * MAX_OFFSET), RISE)
    gain = rise.mean(axis=1)
    # The outer samples may lie off the chirp, and would count as noise on a strong burst.
    residue = (rise[:, 8:-8] - rise[:, 8:-8].mean(axis=1, keepdims=True)).view(np.float32)
    noise = 2 * np.einsum("ij,ij->i", residue, residue) / residue.shape[1]

    data = cut(start + RISE + SYMBOL, BYTES * SYMBOL).reshape(-1, BYTES, SYMBOL)
    data *= (_unturn(offset, SYMBOL) * CARRIER.conj())[:, None]
    spectrum = fft.fft(data, overwrite_x=True)
    tones = np.abs(np.concatenate([spectrum[..., -128:], spectrum[..., :128]], axis=-1)) ** 2
    contrast = (tones.max(axis=-1) / np.maximum(tones.mean(axis=-1), 1e-37)).min(axis=1)
    return Bursts(start, gain, noise, offset, tones.argmax(axis=-1).astype(np.uint8), contrast)
