"""Timing, carrier offset, gain and payload of candidate bursts, a batch at a time.

Multiplied by its conjugate, a chirp leaves one tone for each path, at the carrier offset less the path's
delay times the chirp's slope. Along the chirp, that product traces the channel's frequency response.
The response is read from the falling chirp, since an amplifier may still be ramping up during the rising one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..compiled import compiled
from .decode import read_numbers
from .detect import powers
from .waveform import BURST, BYTES, CARRIER, FALLING, RISE, RISING, SWEEP, SYMBOL

MAX_OFFSET = 0.06  # carrier offset, in units of the sample rate
MAX_SHIFT = 128  # how far that moves the matched filter's peak: MAX_OFFSET / _SLOPE, and a little
MAX_SUBBANDS = 32
_SLOPE = SWEEP / RISE  # of the rising chirp; the falling one's is -2 times this
_MAX_DELAY = 32  # paths count up to this many samples either side of the mean delay
_PATH_BINS = round(_MAX_DELAY * SWEEP)  # the same in bins of either chirp's spectrum
_PATHS = np.arange(-_PATH_BINS, _PATH_BINS + 1)
_PATH_THRESHOLD = 7.0  # times the noise in a bin, which passes that once in a thousand
_NOISE_BINS = np.arange(2 * _PATH_BINS, RISE // 4)  # either side: clear of paths, inside the radio's filter
_EDGE = 8  # samples at each end of the chirp, where late and early paths are missing
_POINTS = 64  # of the smoothed frequency response
_FINE = 64  # a mixer is the product of a fine and a coarse table, which saves most of the sines
_TIMES = np.append(np.arange(_FINE), np.arange(0, RISE, _FINE) - RISE // 2).astype(np.float32)
_DOWN, _UP, _DOWN_DATA = RISING.conj(), FALLING.conj(), CARRIER.conj()
_DESKEW = np.exp(1j * np.pi * fft.fftfreq(2 * SYMBOL) ** 2 / (2 * _SLOPE)).astype(np.complex64)
# A mean that leaves out the middle of the rising chirp, where it passes through DC itself.
_DC_SIDE = np.hanning(3 * RISE // 8)
_DC_WEIGHTS = np.concatenate([_DC_SIDE, np.zeros(RISE // 4), _DC_SIDE]).astype(np.complex64)
_DC_WEIGHTS /= _DC_WEIGHTS.sum()


class Bursts(NamedTuple):
    """One row for each candidate."""

    start: np.ndarray
    gain: np.ndarray  # the RMS over the band, with the phase of the paths' sum
    subbands: np.ndarray  # complex gains from the lowest frequency up
    snr: np.ndarray  # a sample, as a ratio
    offset: np.ndarray
    peak: np.ndarray  # the largest I or Q of the rising chirp
    number: np.ndarray


def _mean_frequency(rows: np.ndarray, reach: float) -> np.ndarray:
    """The centre of power of the paths around each row's strongest tone within +-`reach`.

    The strongest tone alone would do on a flat channel, but the two chirps may disagree on which it is.
    """
    size, width = 2 * rows.shape[1], 2 * _PATH_BINS  # without padding, the centre would cling to a bin
    half = int(reach * size) + 1 + 2 * width
    spectrum = fft.fft(rows, size)
    power = powers(np.concatenate([spectrum[:, -half:], spectrum[:, : half + 1]], axis=1))
    strongest = power[:, width:-width].argmax(axis=1) + width
    steps = np.arange(-width, width + 1)
    near = np.take_along_axis(power, strongest[:, None] + steps, axis=1).astype(float)
    noise = (power.sum(axis=1, dtype=float) - near.sum(axis=1)) / (power.shape[1] - len(steps))
    paths = np.maximum(near - np.minimum(_PATH_THRESHOLD * noise, near[:, width] / 2)[:, None], 1e-300)
    return (strongest - half + (paths * steps).sum(axis=1) / paths.sum(axis=1)) / size


@compiled()
def _turn(
    samples: np.ndarray,
    dc: np.complex64,
    chirp: np.ndarray,
    fine: np.ndarray,
    coarse: np.complex64,
    out: np.ndarray,
) -> None:
    for at in range(len(fine)):
        out[at] = (samples[at] - dc) * chirp[at] * (coarse * fine[at])


@compiled("void(const c8[::1], const i8[::1], const c8[::1], const c8[::1], const c8[:, ::1], c8[:, ::1])")
def _dechirp_rows(
    samples: np.ndarray,
    starts: np.ndarray,
    dc: np.ndarray,
    chirp: np.ndarray,
    mixers: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(starts)):
        burst, mixer, result = samples[starts[row] :], mixers[row], out[row]
        for at in range(0, len(result), _FINE):
            phase = at % len(chirp)
            _turn(
                burst[at:], dc[row], chirp[phase:], mixer[:_FINE], mixer[_FINE + phase // _FINE], result[at:]
            )


def _dechirp(
    samples: np.ndarray,
    starts: np.ndarray,
    dc: np.ndarray,
    chirp: np.ndarray,
    frequency: np.ndarray | None = None,
    repeats: int = 1,
) -> np.ndarray:
    """A row from each start, less its `dc`, times `repeats` of the conjugate `chirp`.

    Each `frequency` is moved to zero, with no phase shift in the middle of the rising chirp.
    """
    mixers = np.ones((len(starts), len(_TIMES)), np.complex64)
    if frequency is not None:
        phase = (-2 * np.pi * frequency).astype(np.float32)[:, None] * _TIMES
        mixers.real, mixers.imag = np.cos(phase), np.sin(phase)
    rows = np.empty((len(starts), repeats * len(chirp)), np.complex64)
    if starts.min() < 0 or starts.max() + rows.shape[1] > len(samples):  # the loop checks no index
        raise IndexError("a burst lies outside the samples")
    _dechirp_rows(samples, starts.astype(np.int64), dc, chirp, mixers, rows)
    return rows


def _noise(spectrum: np.ndarray) -> np.ndarray:
    """Power a sample. A Hann window, applied to the spectrum, keeps a strong burst out of the noise bins."""
    low, high = _NOISE_BINS[0] - 1, _NOISE_BINS[-1] + 2
    sides = np.stack([spectrum[:, low:high], spectrum[:, -high:-low]], axis=1)
    windowed = 2 * sides[..., 1:-1] - sides[..., :-2] - sides[..., 2:]
    return powers(windowed).mean(axis=(1, 2), dtype=float) / 6


def _shared_band(offset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The stretch of the rising chirp, in samples, whose radio frequencies the other end sweeps too."""
    return _EDGE + np.maximum(-offset, 0) / _SLOPE, RISE - _EDGE - np.maximum(offset, 0) / _SLOPE


def _band_power(paths: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The mean power between `low` and `high` of the response, smoothed by keeping the paths' bins."""
    spectrum = np.zeros((len(paths), _POINTS), np.complex64)
    spectrum[:, _PATHS] = paths
    spacing = RISE // _POINTS
    at = np.arange(_POINTS) * spacing
    weights = np.clip(np.minimum(at - low[:, None], high[:, None] - at) / spacing + 0.5, 0, 1)
    return (powers(fft.ifft(spectrum, norm="forward")) * weights).sum(axis=1) / weights.sum(axis=1)


def _deskewed(response: np.ndarray) -> np.ndarray:
    """Dechirping turns a path by the square of its delay, and the other way at the other end. Undo that."""
    return fft.ifft(fft.fft(response, 2 * SYMBOL) * _DESKEW)[..., :SYMBOL]


def _subbands(response: np.ndarray, low: np.ndarray, high: np.ndarray, count: int) -> np.ndarray:
    """The mean of the falling chirp's reversed response in `count` equal parts from `low` to `high`."""
    edges = np.linspace(low, high, count + 1, axis=1) * SYMBOL / RISE - 0.5  # sample i lies at i + 1
    below = np.clip(edges[..., None] - np.arange(SYMBOL), 0, 1).astype(np.float32)
    weights = np.diff(below, axis=1)
    flat = np.einsum("ikn,n->ik", weights, _deskewed(np.ones(SYMBOL, np.complex64)))
    return np.einsum("ikn,in->ik", weights, _deskewed(response)) / flat


def demodulate(samples: np.ndarray, peaks: np.ndarray, subbands: int = 0) -> Bursts:
    """Read Alice's waveform at each matched-filter peak.

    `samples` must reach from MAX_SHIFT before a peak to BURST + MAX_SHIFT after it.
    """
    rise = sliding_window_view(samples, RISE)[peaks]
    peak = np.abs(rise.view(np.float32)).max(axis=1)
    dc = np.einsum("ij,j->i", rise, _DC_WEIGHTS)

    # With an offset v and a burst that starts d after the peak, the tones are v - d slope and v + 2 d slope.
    # The first is near zero, since that is what the peak means, so half the samples will do for it.
    rise = _dechirp(samples, peaks, dc, _DOWN)
    rising = _mean_frequency(rise[:, ::2] + rise[:, 1::2], 0) / 2
    falling = _mean_frequency(_dechirp(samples, peaks + RISE, dc, _UP), 3 * MAX_OFFSET)
    offset = np.clip((2 * rising + falling) / 3, -MAX_SHIFT * _SLOPE, MAX_SHIFT * _SLOPE)
    shift = np.clip(np.rint((offset - rising) / _SLOPE).astype(np.intp), -MAX_SHIFT, MAX_SHIFT)
    start = peaks + shift

    spectrum = fft.fft(_dechirp(samples, start, dc, _DOWN, rising + shift * _SLOPE), norm="forward")
    noise, band = RISE * _noise(spectrum), _shared_band(offset)
    settled = _dechirp(samples, start + RISE, dc, _UP, falling - 2 * shift * _SLOPE)
    response = settled[:, ::-1]  # from the lowest frequency up, as the rising chirp's would be
    paths = fft.fft(response, norm="forward")[:, _PATHS]
    power = np.maximum(_band_power(paths, *band) - noise * len(_PATHS) / SYMBOL, 1e-60)
    gain = np.sqrt(power) * np.exp(1j * np.angle(spectrum[:, 0]))
    snr = power / np.maximum(noise, 1e-14 * power)  # single precision resolves no more

    data = _dechirp(samples, start + RISE + SYMBOL, dc, _DOWN_DATA, offset, BYTES)
    # What lies beyond a burst's length from the peak may not have arrived, so it is never used.
    data[:, -MAX_SHIFT:] *= shift[:, None] + np.arange(BURST - MAX_SHIFT, BURST) < BURST
    number = read_numbers(data.reshape(-1, BYTES, SYMBOL), spectrum[:, _PATHS], snr)
    turn = np.exp(1j * np.angle(np.sum(spectrum[:, _PATHS] * paths.conj(), axis=1)))  # to the gain's phase
    bands = _subbands(response, *band, subbands) * turn[:, None] if subbands else np.empty((len(peaks), 0))
    return Bursts(start, gain, bands, snr, offset, peak, number)
