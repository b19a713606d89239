"""The plots of a sweep."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...errors import one_of
from ...sweeps.grid import AXES
from ...sweeps.rows import AXIS_LABELS, AnyRows, named_setting, setting_text, varying
from ...text.results import Result
from .base import COLOURS, literal, new_figure

QUANTITIES = {
    "secret_rate": "secret rate (bit/s)",
    "mean_run": "mean joint run (samples)",
    "bit_disagreement": "bit disagreement",
    "excursion_kgr": "raw KGR, a label per run (bit/s)",
    "sample_kgr": "raw KGR, a label per sample (bit/s)",
    "worst_bin_run": "mean joint run of the worst bin (samples)",
    "p_same": "same-bin share",
}
_IN_OVERVIEW = 4
_MARKERS = "osD^v<>P"
_WIDE_SPAN = 10  # values whose ends are this many times apart get a logarithmic axis
_MOST_TICKS = 8
_LEGEND_LINE = 0.22  # inches


def _known(value: Any) -> Any:
    """pandas turns None into NaN."""
    return None if isinstance(value, float) and math.isnan(value) else value


class _Layout:
    """Which setting runs along the x axis, and the curves that the other settings make."""

    def __init__(self, rows: AnyRows, against: str | None) -> None:
        self.rows = [{name: _known(value) for name, value in row.items()} for row in rows]
        sizes = {axis: len({row[axis] for row in self.rows} - {None}) for axis in AXES}
        numeric = [
            axis for axis in varying(self.rows) if axis != "scheme" and sizes[axis] + (axis == "snr_db") > 1
        ]
        self.axis = one_of("against", against or max(numeric, key=sizes.__getitem__, default="scheme"), AXES)
        self.values = list(dict.fromkeys(row[self.axis] for row in self.rows))
        if self.axis != "scheme":
            self.values.sort(key=lambda value: math.inf if value is None else value)
        self.evenly = self.axis == "scheme" or None in self.values
        others = [axis for axis in varying(self.rows) if axis != self.axis]
        self.curves: dict[str, list[Result]] = defaultdict(list)
        for row in sorted(self.rows, key=lambda row: self.values.index(row[self.axis])):
            self.curves[", ".join(named_setting(axis, row[axis]) for axis in others)].append(row)

    def position(self, value: Any) -> float:
        return self.values.index(value) if self.evenly else value

    def quantities(self) -> list[str]:
        return [name for name in QUANTITIES if any(row.get(name) is not None for row in self.rows)]


def _style(index: int) -> dict[str, str]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index // len(COLOURS) % len(_MARKERS)]}


def _x_axis(axes: Any, layout: _Layout) -> None:
    values = layout.values
    if not layout.evenly and layout.axis in ("levels", "sample_rate", "k_factor"):
        least = min((value for value in values if value > 0), default=math.inf)
        if values[-1] >= _WIDE_SPAN * least:
            axes.set_xscale(**({"value": "log"} if values[0] else {"value": "symlog", "linthresh": least}))
    if layout.evenly or (len(values) <= _MOST_TICKS and layout.axis != "rho"):
        labels = [literal(setting_text(layout.axis, value)) for value in values]
        tilt = {"rotation": 20, "ha": "right"} if layout.axis == "scheme" else {}
        axes.set_xticks(list(map(layout.position, values)), labels, **tilt)
        axes.set_xticks([], minor=True)
    axes.set(xlabel=AXIS_LABELS[layout.axis])


def _panel(axes: Any, layout: _Layout, name: str) -> None:
    for index, rows in enumerate(layout.curves.values()):
        x, style = [layout.position(row[layout.axis]) for row in rows], _style(index)
        value, low, high, theory = (
            np.array([row.get(column) for row in rows], float)
            for column in (name, f"{name}_low", f"{name}_high", f"theory_{name}")
        )
        known, joined = np.isfinite(theory), layout.axis != "scheme" and len(rows) > 1
        errors = np.nan_to_num([value - low, high - value]).clip(0)
        line = ":" if joined and not known.any() else ""
        if np.isfinite(value).any():
            axes.errorbar(x, value, errors, ls=line, ms=4, mfc="white", capsize=2, **style)
        axes.plot(x, theory, "-" if joined else "_", ms=14, lw=1.2, color=style["color"])
    _x_axis(axes, layout)
    axes.set(ylabel=QUANTITIES[name], ylim=(0, 1.05 * axes.get_ylim()[1]))


def _figure(layout: _Layout, names: list[str]) -> Figure:
    columns = min(len(names), 2)
    rows = -(-len(names) // columns)
    entries = [
        (Line2D([], [], lw=1.2, ms=4, mfc="white", **_style(index)), literal(label))
        for index, label in enumerate(layout.curves)
        if label
    ]
    entries.append((Line2D([], [], color="black", marker="o", ms=4, mfc="white", ls=""), "simulated, 95%"))
    if any(row.get(f"theory_{name}") is not None for row in layout.rows for name in names):
        entries.append((Line2D([], [], color="black", lw=1.2), "predicted"))
    # The legend has a strip of its own below, since a grid can have dozens of curves.
    across = 2 * columns if max(len(label) for _, label in entries) < 24 else columns
    strip, height = _LEGEND_LINE * (-(-len(entries) // across) + 1), 3.4 * rows
    figure, _ = new_figure(5.2 * columns, height + strip, rows, columns)
    for axes, name in zip(figure.axes, names):
        _panel(axes, layout, name)
    for unused in figure.axes[len(names) :]:
        unused.remove()
    share = strip / (height + strip)
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
    figure.legend(*zip(*entries), loc="lower center", ncol=across, frameon=False)
    return figure


def overview_plot(rows: AnyRows, against: str | None = None) -> Figure:
    """The main quantities against one setting, with a curve for each combination of the others."""
    layout = _Layout(rows, against)
    return _figure(layout, layout.quantities()[:_IN_OVERVIEW])


def sweep_plots(rows: AnyRows, against: str | None = None) -> dict[str, Figure]:
    """The overview, and each quantity by itself."""
    layout = _Layout(rows, against)
    each = {name: _figure(layout, [name]) for name in layout.quantities()}
    return {"overview": overview_plot(rows, against), **each}
