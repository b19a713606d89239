"""Stage: choose the active part. Every scheme works on it, and the calibration part is cut from it."""

from __future__ import annotations

import numpy as np

from ...series.coherence import widened
from ...series.levels import decibels, moving_mean
from ...series.subcarriers import representatives

# A stretch is still only if it is quiet both in itself and beside the rest of the recording.
_STILL_DB = 0.5  # what rounding to whole dB and receiver noise give
_STILL_SHARE = 0.1  # of the mean variance
_FLOOR_QUANTILE, _FLOOR_SPREAD = 0.05, 3.0  # noise varies about so much from one window to another
_WHITE_STEPS = 1.6  # times a series' variance; the steps of white noise have twice it
_QUIET_SHARE = 0.5  # of the mean variance in dB, which a distant but moving spell has in full
_WINDOW = 65  # samples, or about three Doppler periods after averaging
_MOST_ACTIVE = 1 << 23  # samples; no scheme gets more labels from more

_CALIBRATION_SHARE = 0.1
_MOST_CALIBRATION_VALUES = 1 << 21  # over all subcarriers
_MOST_STRETCHES = 32  # many, so that they sample every kind of spell
_STRETCH_COHERENCES, _SHORTEST_STRETCH, _LONGEST_STRETCH = 32, 32, 512
STRETCH_BITS = 5  # what their number tells of the coherence time


def _variance(values: np.ndarray, window: int) -> np.ndarray:
    return np.nan_to_num(moving_mean(values**2, window) - moving_mean(values, window) ** 2).sum(axis=1)


def _is_only_noise(values: np.ndarray, level: np.ndarray, window: int) -> np.ndarray:
    """Stops in a fade, where the receiver's noise is many dB. In amplitude it is the same at every stop."""
    in_amplitude, in_db = _variance(values, window), _variance(level, window)
    floor = np.quantile(in_amplitude[in_amplitude > 0], _FLOOR_QUANTILE) if np.any(in_amplitude > 0) else 0.0
    is_quiet = in_amplitude < min(_FLOOR_SPREAD * floor, _STILL_SHARE * in_amplitude.mean())
    is_white = _variance(np.diff(values, axis=0, prepend=values[:1]), window) > _WHITE_STEPS * in_amplitude
    return widened(is_quiet & is_white & (in_db < _QUIET_SHARE * in_db.mean()), window // 2)


def active_part(values: np.ndarray, coherence: int) -> np.ndarray:
    """A mask of the rows of N x K amplitudes around which the level moves."""
    envelopes, window = representatives(values), max(_WINDOW, 8 * coherence + 1)
    level = decibels(envelopes)
    variance = np.nan_to_num(moving_mean((level - moving_mean(level, window)) ** 2, window)).sum(axis=1)
    active = variance >= min(_STILL_DB**2, _STILL_SHARE * variance.mean())
    active &= ~_is_only_noise(envelopes, level, window)
    return active & (np.cumsum(active) <= _MOST_ACTIVE)


def mask_from(edges: np.ndarray, count: int) -> np.ndarray:
    return np.searchsorted(edges, np.arange(count), "right") % 2 == 1


def calibration_part(active: np.ndarray, width: int, most: int, coherence: int) -> np.ndarray:
    """A mask of the calibration samples: a tenth of the active ones or `most`, in evenly spread stretches."""
    rows = np.flatnonzero(active)
    total = int(min(_CALIBRATION_SHARE * len(rows), most, _MOST_CALIBRATION_VALUES // width))
    least = min(max(_STRETCH_COHERENCES * coherence, _SHORTEST_STRETCH), _LONGEST_STRETCH)
    stretches = min(max(total // least, 1), _MOST_STRETCHES)
    size = total // stretches
    starts = (2 * np.arange(stretches) + 1) * len(rows) // (2 * stretches) - size // 2
    mask = np.zeros(len(active), bool)
    mask[rows[starts[:, None] + np.arange(size)]] = True
    return mask
