"""Stage: choose the active part. Every scheme works on it, and the calibration part is cut from it."""

from __future__ import annotations

import numpy as np

from ...series.levels import decibels, moving_mean
from ...series.subcarriers import representatives

# A stretch is still only if it is quiet both in itself and beside the rest of the recording.
_STILL_DB = 0.5  # what rounding to whole dB and receiver noise give
_STILL_SHARE = 0.1  # of the mean variance
_WINDOW = 65  # samples, or about three Doppler periods after averaging
_MOST_ACTIVE = 1 << 23  # samples; no scheme gets more labels from more

_CALIBRATION_SHARE = 0.1
_MOST_CALIBRATION_VALUES = 1 << 21  # over all subcarriers
_MOST_STRETCHES = 32  # many, so that they sample every kind of spell
_STRETCH_COHERENCES, _SHORTEST_STRETCH, _LONGEST_STRETCH = 32, 32, 128
STRETCH_BITS = 5  # what their number tells of the coherence time


def active_part(values: np.ndarray, coherence: int) -> np.ndarray:
    """A mask of the rows of N x K amplitudes around which the level moves."""
    level, window = decibels(representatives(values)), max(_WINDOW, 8 * coherence + 1)
    variance = np.nan_to_num(moving_mean((level - moving_mean(level, window)) ** 2, window)).sum(axis=1)
    active = variance >= min(_STILL_DB**2, _STILL_SHARE * variance.mean())
    return active & (np.cumsum(active) <= _MOST_ACTIVE)


def edges_of(mask: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(mask, prepend=False))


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
