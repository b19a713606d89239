"""Stretches that make no labels, and why."""

from __future__ import annotations

import numpy as np

from ...series.gaps import runs_of
from ...series.repeats import exact_repeats, stuck_rows
from ...series.subcarriers import packet_gain
from ..result import LeftOut

REPEATED, PERIODIC, STUCK, USED = "repeated", "periodic", "stuck", "used by an earlier key"
_MOST_ROWS = 1 << 23  # beyond it, the search for noisy repeats in the averaged rows has to do


def stretches_of(mask: np.ndarray, why: str, end: str) -> list[LeftOut]:
    return [LeftOut(start=start, stop=stop, why=why, end=end) for start, stop in runs_of(mask).tolist()]


def repeated_stretches(lags: np.ndarray, end: str) -> list[LeftOut]:
    """A stretch that is several times longer than its lag repeats itself, and so is periodic."""
    found = stretches_of(lags > 0, REPEATED, end)
    for each in found:
        if 2 * lags[each["start"] : each["stop"]].min() < each["stop"] - each["start"]:
            each["why"] = PERIODIC
    return found


def logging_faults(amplitude: np.ndarray, end: str) -> list[LeftOut]:
    """Where one end's N x K amplitudes are stuck, or have the very numbers of an earlier stretch."""
    if len(amplitude) > _MOST_ROWS:
        return []
    gain = packet_gain(amplitude)
    gain[gain == 0] = np.nan
    return stretches_of(stuck_rows(gain), STUCK, end) + repeated_stretches(exact_repeats(gain), end)


def mask_of(stretches: list[LeftOut], count: int) -> np.ndarray:
    mask = np.zeros(count, bool)
    for each in stretches:
        mask[each["start"] : each["stop"]] = True
    return mask
