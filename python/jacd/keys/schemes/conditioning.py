"""What the threshold schemes do to amplitudes before they cut them, and two ways of cutting."""

from __future__ import annotations

import numpy as np

from ...series.levels import moving_mean, over_moving_rms
from ...series.subcarriers import packet_gain
from ...stream.quantize import label

Ends = tuple[np.ndarray, np.ndarray]  # Alice's and Bob's


def envelopes_of(amplitude: np.ndarray, subcarriers: list[int], reference: list[int]) -> np.ndarray:
    gain = packet_gain(amplitude[:, reference])[:, None] if reference else 1.0
    with np.errstate(invalid="ignore", divide="ignore"):
        return amplitude[:, subcarriers] / gain


def conditioned(amplitude: np.ndarray, smooth: int, detrend: int) -> np.ndarray:
    """Smoothed in power, then divided by the moving or the overall RMS. Missing samples stay missing."""
    values = amplitude
    if smooth > 1:
        values = np.where(np.isfinite(values), np.sqrt(np.abs(moving_mean(values**2, smooth))), np.nan)
    if detrend:
        return over_moving_rms(values, detrend)
    finite = values[np.isfinite(values)]
    return values / (np.sqrt(np.mean(finite**2)) if finite.any() else 1.0)


def between_guards(values: np.ndarray, below: np.ndarray, above: np.ndarray, guarded: bool) -> np.ndarray:
    """Labels for the bins between guard bands that reach from `below` to `above`."""
    if guarded:
        below = np.nextafter(below, -np.inf)  # RSSI has ties, and those on the band's edge go with it
    return label(values, (np.append(-np.inf, above), np.append(below, np.inf)))


def between_quantiles(values: np.ndarray, levels: int, guard: float) -> np.ndarray:
    """Labels for equally filled bins, between which the share `guard` of the samples is dropped."""
    centres, half = np.arange(1, levels) / levels, guard / levels / 2 * (1 + 1 / (levels - 1))
    finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    below, above = np.quantile(finite, np.clip([centres - half, centres + half], 0, 1))
    return between_guards(values, below, np.minimum(above, np.append(below[1:], np.inf)), guard > 0)
