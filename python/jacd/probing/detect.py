"""The matched filter that proposes where bursts begin."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..compiled import compiled, packed
from ..parallel import most_threads
from .waveform import RISE, RISING

CELL = 64  # the filter's output is searched in cells of this many samples
_FFT = 8192
_HOP = _FFT - RISE
_WORTH_THREADS = 32  # FFTs; a stream that brings fewer at a time is keeping up on one core
PADDING = _FFT  # zeros after the samples, which complete the last FFT
# Without its mean the filter is deaf to a DC offset. The half is for the folding in find_peaks.
_MATCHED = (fft.fft(RISING - RISING.mean(), _FFT).conj() / 2).astype(np.complex64)
# Noise passes this about once in two million samples, and must then pass a 16-bit CRC and the contrast.
_THRESHOLD = 13.0
_ROUNDING = 1e-11  # the FFT's rounding error, in power, which it spreads over silence
_CANCELLATION = 1e-6  # what single precision leaves of a cell's DC power once that is taken off
_NEIGHBOURS = np.array([[-1], [0], [1]])
_CELLS_OF_A_CHIRP = np.ones(RISE // CELL + 1)


@compiled("void(const c8[::1], f4[::1])")
def _square(values: np.ndarray, out: np.ndarray) -> None:
    for at in range(len(values)):
        out[at] = values[at].real * values[at].real + values[at].imag * values[at].imag


def powers(values: np.ndarray) -> np.ndarray:
    """The squared magnitudes, in single precision."""
    result = np.empty(values.shape, np.float32)
    _square(packed(values, np.complex64).ravel(), result.ravel())
    return result


@compiled()
def _fold_row(spectrum: np.ndarray, matched: np.ndarray, out: np.ndarray) -> None:
    upper, matched_upper = spectrum[len(out) :], matched[len(out) :]
    for at in range(len(out)):
        out[at] = spectrum[at] * matched[at] + upper[at] * matched_upper[at]


@compiled("void(const c8[:, ::1], const c8[::1], c8[:, ::1])")
def _filter_and_fold(spectra: np.ndarray, matched: np.ndarray, out: np.ndarray) -> None:
    """The chirp fills half the band, so every second output will do: fold each spectrum onto itself."""
    for row in range(len(spectra)):
        _fold_row(spectra[row], matched, out[row])


@compiled("void(const c8[:, ::1], f4[:, ::1])")
def _square_starts(rows: np.ndarray, out: np.ndarray) -> None:
    """The powers of as much of each row as `out` has room for."""
    for row in range(len(rows)):
        _square(rows[row][: out.shape[1]], out[row])


def _match(samples: np.ndarray, cells: int) -> np.ndarray:
    """The power of every second output of the filter, a row a cell."""
    rows = -(-cells * CELL // _HOP)
    workers = most_threads() if rows >= _WORTH_THREADS else 1
    spectra = fft.fft(sliding_window_view(samples[: rows * _HOP + RISE], _FFT)[::_HOP], workers=workers)
    folded, match = np.empty((rows, _FFT // 2), np.complex64), np.empty((rows, _HOP // 2), np.float32)
    _filter_and_fold(spectra, _MATCHED, folded)
    _square_starts(fft.ifft(folded, overwrite_x=True, workers=workers), match)
    return match.reshape(-1, CELL // 2)[:cells]


@compiled(liberties=["reassoc"])  # so that the sums can be vectorised
def _varying_energy(cell: np.ndarray) -> np.floating:
    real = imaginary = energy = np.float32(0)
    for at in range(len(cell)):
        real, imaginary = real + cell[at].real, imaginary + cell[at].imag
        energy += cell[at].real * cell[at].real + cell[at].imag * cell[at].imag
    return max(energy - (real * real + imaginary * imaginary) / CELL, _CANCELLATION * energy)


@compiled("void(const c8[:, ::1], f8[::1])")
def _cell_energies(cells: np.ndarray, out: np.ndarray) -> None:
    for at in range(len(cells)):
        out[at] = _varying_energy(cells[at])


def _energy(span: np.ndarray) -> np.ndarray:
    """What the filter spans at each cell, less its DC."""
    energies = np.empty(len(span) // CELL)
    _cell_energies(span.reshape(-1, CELL), energies)
    return np.convolve(energies, _CELLS_OF_A_CHIRP, "valid")


def find_peaks(samples: np.ndarray, cells: int) -> np.ndarray:
    """Where the rising chirp matches, in `cells` cells that begin one cell into `samples`.

    `samples` must end with PADDING zeros.
    """
    span = samples[: (cells + 2) * CELL + RISE]
    match, energy = _match(samples, cells + 2), _energy(span)[1:-1]
    threshold = np.where(energy > _ROUNDING * energy.max(), _THRESHOLD * energy, np.inf).astype(np.float32)
    cell = np.unique(np.flatnonzero(match[1:-1] > threshold[:, None]) // (CELL // 2)) + 1
    before, here, after = match[cell + _NEIGHBOURS].max(axis=-1)
    cell = cell[(here > before) & (here >= after)]
    return cell * CELL + 2 * match[cell].argmax(axis=1)
