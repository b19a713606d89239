"""What the dashboard shows, apart from its window: the joint runs, their means, and the raw rates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...stream.quantize import NO_LABEL
from ...stream.runs import RunTracker
from ...text.digits import ESTIMATED, decimals_for, fixed
from ...text.results import TOTALS
from ..plots.base import COLOURS

Stats = Mapping[str, Any]  # a KGR meter's totals
_READINGS = ("p_same", "sample_kgr", "excursion_kgr")
_SHADE = {"facecolor": "#f0e442", "alpha": 0.6, "linewidth": 0}  # as in the report
_BAR = {"facecolor": COLOURS[5], "linewidth": 0}
_LEGEND = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "frameon": False, "columnspacing": 0.8}
_LEAST_TOP = 3.0  # RMS; a Rayleigh envelope is above it for one sample in 8,000


def _rounded(value: float | None, decimals: int) -> str:
    """Also in the tens and hundreds, where further digits of a live count would only flicker."""
    return fixed(value and (value if decimals else float(f"{value:.{ESTIMATED}g}")), decimals)


def readings(stats: Stats) -> dict[str, tuple[str, str]]:
    """Each figure's name, with its measured and its predicted value to the same decimals."""
    rows = {}
    for name in _READINGS:
        measured, predicted = stats["cumulative"][name], stats["theory"][name]
        decimals = decimals_for(predicted or measured, ESTIMATED)
        rows[TOTALS[name]] = _rounded(measured, decimals), _rounded(predicted, decimals)
    return rows


def _box(left: float, right: float, low: float, high: float) -> list[tuple[float, float]]:
    return [(left, low), (right, low), (right, high), (left, high)]


class Dashboard:
    """A figure whose artists are updated in place, since laying out a new one would stall the sliders."""

    def __init__(self, with_envelopes: bool) -> None:
        self.figure = Figure((11 if with_envelopes else 5, 3.8))
        margins = {"left": 0.055 if with_envelopes else 0.12, "right": 0.985, "bottom": 0.14, "top": 0.89}
        grid = self.figure.add_gridspec(1, 3, wspace=0.22, **margins)
        if with_envelopes:
            self._set_up_envelopes(self.figure.add_subplot(grid[:2]))
        self._set_up_means(self.figure.add_subplot(grid[2] if with_envelopes else grid[:]))

    def _set_up_envelopes(self, axes: Any) -> None:
        self._envelope_axes = axes
        self._ends = [
            axes.plot([], [], lw=1.2, color=colour, label=name)[0]
            for name, colour in zip(("Alice", "Bob"), COLOURS)
        ]
        self._runs = axes.add_collection(PolyCollection([], **_SHADE))
        self._thresholds = axes.add_collection(
            LineCollection([], color="grey", lw=0.8, linestyle="--", label="thresholds")
        )
        shade = Patch(label="joint run: both in the same bin", **_SHADE)
        axes.legend(handles=[*self._ends, self._thresholds, shade], ncol=4, **_LEGEND)
        axes.set(xlabel="sample", ylabel="envelope (RMS)", ylim=(0, _LEAST_TOP))

    def _set_up_means(self, axes: Any) -> None:
        self._mean_axes = axes
        self._bars = axes.add_collection(PolyCollection([], **_BAR))
        (self._predicted,) = axes.plot([], [], "o", color="black", label="predicted")
        (self._closed_form,) = axes.plot([], [], "_", color=COLOURS[1], ms=20, mew=2, label="closed form")
        handles = [Patch(label="measured", **_BAR), self._predicted, self._closed_form]
        axes.legend(handles=handles, ncol=3, handlelength=1.6, handletextpad=0.4, **_LEGEND)
        axes.set(xlabel="bin", ylabel="mean joint run (samples)", xticks=[])

    def show_envelopes(self, ends: np.ndarray, joint: np.ndarray, thresholds: list[float]) -> None:
        """Draw the two rows of `ends`, in RMS, and shade each run of `joint` across its bin."""
        edges = [edge for edge in thresholds if edge < np.inf]
        top = max(_LEAST_TOP, 1.1 * edges[-1])
        for line, values in zip(self._ends, ends):
            line.set_data(np.arange(len(values)), values)
        runs = RunTracker().push(np.append(joint, NO_LABEL).astype(np.int16))  # which ends the last run
        self._runs.set_verts(
            [
                _box(start - 0.5, start + length - 0.5, thresholds[bin_], min(thresholds[bin_ + 1], top))
                for start, length, bin_ in zip(runs.start, runs.length, runs.bin)
                if bin_ < len(thresholds) - 1  # labels of the last design may still be in view
            ]
        )
        last = max(len(joint) - 1, 1)
        self._thresholds.set_segments([[(0, edge), (last, edge)] for edge in edges])
        self._envelope_axes.set(xlim=(0, last), ylim=(0, top))

    def show_means(self, stats: Stats) -> None:
        """Draw each bin's mean run: as measured, as predicted, and by the paper's closed form."""
        theory, measured = stats["theory"], np.array(stats["cumulative"]["mean_run"], float)
        bins, unknown = np.arange(len(measured)), [None] * len(measured)
        predicted = np.array(theory["mean_run"] or unknown, float)
        closed_form = np.array(theory["closed_form"]["mean_run"] if theory["closed_form"] else unknown, float)
        self._bars.set_verts([_box(x - 0.3, x + 0.3, 0, y) for x, y in zip(bins, np.nan_to_num(measured))])
        self._predicted.set_data(bins, predicted)
        self._closed_form.set_data(bins, closed_form)
        # The theory sets the scale unless a bar outgrows it, so that the axis stands still.
        heights = np.concatenate([1.25 * predicted, 1.25 * closed_form, 1.02 * measured, [1]])
        self._mean_axes.set(
            xlim=(-0.6, len(bins) - 0.4),
            ylim=(0, heights[np.isfinite(heights)].max()),
            xticks=bins[:: max(1, len(bins) // 8)],
        )
