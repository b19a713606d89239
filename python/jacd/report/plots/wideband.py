"""Plots of a recording of several subcarriers."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from ...analysis.results import Wideband
from ...series.levels import decibels
from .base import COLOURS, new_figure


def _on_input_columns(values: np.ndarray, wideband: Wideband) -> np.ndarray:
    """The last axis spread over the input's columns, with NaN for those that were left out."""
    spread = np.full((*values.shape[:-1], wideband["subcarriers"] + len(wideband["dropped"])), np.nan)
    spread[..., [each["column"] for each in wideband["per_subcarrier"]]] = values
    return spread


def time_frequency_plot(alice: np.ndarray, bob: np.ndarray, first: int, wideband: Wideband) -> Figure:
    """Both ends' amplitudes, in each subcarrier's RMS, from probe `first` on."""
    figure, axes = new_figure(10, 3.8, 1, 2)
    levels = _on_input_columns(decibels(np.reshape([alice, bob], (2, len(alice), -1))), wideband)
    present = levels[np.isfinite(levels)]
    low, high = np.quantile(present, [0.01, 0.99]) if len(present) else (0, 0)
    extent = (first - 0.5, first + len(alice) - 0.5, -0.5, levels.shape[-1] - 0.5)
    # At least a few dB, so that a still channel's noise does not look like fading.
    limits = {"vmin": min(low, -3), "vmax": max(high, 3)}
    for each, name, level in zip(axes, ("Alice", "Bob"), levels):
        image = each.imshow(
            level.T, origin="lower", aspect="auto", interpolation="nearest", extent=extent, **limits
        )
        each.set(title=name, xlabel="probe")
    axes[0].set(ylabel="subcarrier")
    figure.colorbar(image, ax=axes, label="level (dB over the subcarrier's RMS)")
    return figure


def subcarriers_plot(wideband: Wideband) -> Figure:
    figure, (runs, agreement) = new_figure(10, 3.4, 1, 2)
    rows = wideband["per_subcarrier"]
    means = _on_input_columns(np.array([row["mean_run"] for row in rows], float).T, wideband)
    for bin_ in range(0, len(means), -(-len(means) // len(COLOURS))):
        if np.isfinite(means[bin_]).any():
            runs.plot(means[bin_], ".-", ms=3, lw=0.8, label=f"bin {bin_}")
    runs.set(xlabel="subcarrier", ylabel="mean joint run (samples)", ylim=(0, None))
    shares = np.array([[row["observed_rho"], row["p_same"]] for row in rows], float).T
    for name, values in zip(("rho", "same-bin share"), _on_input_columns(shares, wideband)):
        agreement.plot(values, ".-", ms=3, lw=0.8, label=name)
    agreement.set(xlabel="subcarrier", ylim=(min(0, np.nan_to_num(shares).min()), 1.02))
    for each in (runs, agreement):
        if each.lines:
            each.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncol=4)
    return figure
