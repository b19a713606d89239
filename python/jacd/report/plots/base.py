"""The plots of a measurement, and what all figures share."""

from __future__ import annotations

import io
from collections.abc import Mapping
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from ...files import PathLike, atomic
from ...stream.runs import Runs
from ...text.table import printable

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # safe for colour blindness
_SHOWN_RUNS = 60
_DPI = 110
_MARKERS = "os^Dv<>P"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


class _NotebookFigure(Figure):
    """Jupyter shows a plain figure only once pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        return png(self)


def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
    return image.getvalue()


def literal(text: str) -> str:
    """A user's text as a label: matplotlib would read $ as mathematics, and hide what begins with _."""
    return " " * text.startswith("_") + printable(text).replace("$", r"\$")


def new_figure(width: float, height: float, rows: int = 1, columns: int = 1) -> tuple[Figure, Any]:
    figure = _NotebookFigure((width, height), layout="constrained")
    axes = figure.subplots(rows, columns)
    for each in figure.axes:
        each.spines[["top", "right"]].set_visible(False)
        each.set_prop_cycle(color=COLOURS)
    return figure, axes


def curve_style(index: int) -> Mapping[str, Any]:
    """Markers and dashes tell 40 curves apart in grey, since their numbers share no factor."""
    colour = COLOURS[index % len(COLOURS)]
    return {
        "color": colour,
        "marker": _MARKERS[index % len(_MARKERS)],
        "ls": _DASHES[index % len(_DASHES)],
        "mfc": "white" if index % 2 else colour,
    }


def save(figure: Figure, path: PathLike, dpi: int = _DPI) -> None:
    """As PNG, PDF or SVG, by the suffix."""
    # Journals refuse the Type 3 fonts that matplotlib puts in a PDF by default.
    with atomic(path) as scratch, rc_context({"pdf.fonttype": 42}):
        figure.savefig(scratch, format=Path(path).suffix.lower().lstrip("."), dpi=dpi)


def _finite(thresholds: list[float]) -> list[float]:
    return [edge for edge in thresholds if edge < np.inf]


def envelopes_plot(
    alice: np.ndarray, bob: np.ndarray, thresholds: list[float], runs: Runs, offset: int, busy: range
) -> Figure:
    """The envelopes, which begin at sample `offset`, and in detail the start of the `busy` stretch."""
    figure, (overview, detail) = new_figure(10, 5, 2)
    step, samples = max(1, len(alice) // 3000), offset + np.arange(len(alice))
    runs, first = runs._replace(start=runs.start + offset), busy.start
    later = runs.start[runs.start >= first]
    span = int(later[_SHOWN_RUNS]) - first if len(later) > _SHOWN_RUNS else len(busy)
    last = min(offset + len(alice), first + min(max(span, 100), len(busy), 5000))
    zoom = slice(first - offset, last - offset)
    for name, values in (("Alice", alice), ("Bob", bob)):
        with np.errstate(divide="ignore", invalid="ignore"):
            overview.plot(samples[::step], 20 * np.log10(values[::step]), lw=0.5, alpha=0.8)
        detail.plot(samples[zoom], values[zoom], lw=1, label=name)
    overview.axvspan(first, last, color="black", alpha=0.3)
    edges = _finite(thresholds)
    top = 1.1 * max(edges[-1], 1.0)
    shown = (runs.start + runs.length > first) & (runs.start < last)
    for index, (start, length, bin_) in enumerate(zip(*(column[shown] for column in runs))):
        band = thresholds[bin_], min(thresholds[bin_ + 1], top)
        detail.fill_between(
            [start - 0.5, start + length - 0.5],
            *band,
            color="#f0e442",
            alpha=0.6,
            lw=0,
            label="_" if index else "joint run",
        )
    detail.hlines(edges, first, last, color="grey", lw=0.6, ls="--", label="thresholds")
    overview.set(ylabel="level (dB over RMS)", xlim=(offset, offset + len(alice)))
    detail.set(
        xlabel="sample; the busy stretch marked above",
        ylabel="envelope (RMS)",
        xlim=(first, last),
        ylim=(0, top),
    )
    detail.legend(ncol=4, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def scatter_plot(alice: np.ndarray, bob: np.ndarray, thresholds: list[float]) -> Figure:
    figure, axes = new_figure(5, 4.2)
    step, top = max(1, len(alice) // 8000), 1.2 * max(_finite(thresholds)[-1], 1.0)
    for low, high in zip(thresholds, thresholds[1:]):
        axes.fill_between([low, min(high, top)], low, min(high, top), color="#f0e442", alpha=0.5, lw=0)
    axes.plot(alice[::step], bob[::step], ".", ms=3, alpha=0.3, mew=0)
    axes.set(xlabel="Alice (RMS)", ylabel="Bob (RMS)", xlim=(0, top), ylim=(0, top), aspect="equal")
    return figure


def durations_plot(theory: Mapping[str, Any], measured: Mapping[str, Any]) -> Figure:
    figure, axes = new_figure(5, 4.2)
    means = np.array(measured["mean_run"], float)
    bins = np.arange(len(means))
    bounds = np.array([each or [np.nan] * 2 for each in measured["intervals"]["mean_run"]]).T
    axes.bar(bins, np.nan_to_num(means), 0.6, alpha=0.6, label="measured, with 95% interval")
    known = np.isfinite(bounds[0])
    axes.vlines(bins[known], *bounds[:, known], color="black")
    if theory["mean_run"]:
        predicted = np.array(theory["mean_run"], float)
        axes.plot(bins, predicted, "o", color=COLOURS[1], label="predicted for this receiver")
    if theory["closed_form"]:
        axes.plot(bins, theory["closed_form"]["mean_run"], "x", color="black", label="closed form")
    axes.set(xlabel="bin", ylabel="mean joint run (samples)", xticks=bins[:: max(1, len(bins) // 8)])
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    return figure


def run_lengths_plot(runs: Runs) -> Figure:
    figure, axes = new_figure(5, 4.2)
    present = np.unique(runs.bin)
    for bin_ in present[:: -(-len(present) // len(COLOURS)) or 1]:
        lengths, counts = np.unique(runs.length[runs.bin == bin_], return_counts=True)
        axes.loglog(
            lengths,
            np.cumsum(counts[::-1])[::-1] / counts.sum(),
            ".-",
            ms=3,
            drawstyle="steps-pre",
            label=f"bin {bin_}",
        )
    axes.set(xlabel="run length (samples)", ylabel="share of runs at least this long")
    if len(present):
        axes.legend(frameon=False)
    return figure


def balances_plot(mean_runs: dict[str, list[float | None]]) -> Figure:
    figure, axes = new_figure(5, 4.2)
    for (name, means), marker in zip(mean_runs.items(), cycle("os^vDx")):
        # Open markers of different shapes, since two balances may give the same runs.
        axes.plot(np.array(means, float), marker=marker, ms=8, mfc="none", lw=1, label=name)
    axes.set(xlabel="bin", ylabel="measured mean joint run (samples)", ylim=(0, None))
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncol=3)
    return figure
