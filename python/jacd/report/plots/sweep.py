"""The plots of a sweep: an overview for the screen, and one quantity for print."""

from __future__ import annotations

import math
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from statistics import mode
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from ...errors import one_of, require
from ...sweeps.grid import AXES
from ...sweeps.rows import AXIS_LABELS, QUANTITIES, AnyRows, named_setting, setting, setting_text, varying
from ...text.results import Result
from ...theory.capacity import secret_rate_bound
from ...theory.link import Link
from .base import curve_style, literal, new_figure

COLUMN_WIDTH, PRINT_DPI = 3.5, 600  # inches, and dots in one, as IEEE journals ask
_PRINT_FONT, _SCREEN_FONT = 8, 10  # points
_PRINT_HEIGHT, _BOUND_HEIGHT = 2.3, 0.7  # inches
_IN_OVERVIEW = 4
_WIDE_SPAN = 10  # values whose ends are this many times apart get a logarithmic axis
_MOST_TICKS = 8
_SHIFT, _WIDEST_SHIFT = 3.0, 21.0  # points between neighbouring curves' intervals, and between the outermost
_LINE_HEIGHT, _LETTER_WIDTH, _HANDLE_WIDTH = 1.6, 0.58, 5.0  # of a legend, in font sizes
_MARKS = {"ms": 3.5, "mew": 0.8, "lw": 1.0}
_BOUND_COLOUR = "0.35"
_Entry = tuple[Line2D, str]


def _known(value: Any) -> Any:
    """pandas turns None into NaN."""
    return None if isinstance(value, float) and math.isnan(value) else value


def _bound(row: Result) -> float:
    """From the settings, so that rows saved without it have one too."""
    if not row.get("doppler"):
        return math.nan
    return secret_rate_bound(
        Link(row["rho"], row["doppler"], row["sample_rate"], row["snr_db"], row["k_factor"])
    )


class _Layout:
    """Which setting runs along the x axis, and the curves that the other settings make."""

    def __init__(self, rows: AnyRows, against: str | None) -> None:
        self.rows = [{name: _known(value) for name, value in row.items()} for row in rows]
        for row in self.rows:
            row["counted_levels"], row["levels"] = row["levels"], setting(row, "levels")
        sizes = {axis: len({row[axis] for row in self.rows} - {None}) for axis in AXES}
        numeric = [
            axis for axis in varying(self.rows) if axis != "scheme" and sizes[axis] + (axis == "snr_db") > 1
        ]
        self.axis = one_of("against", against or max(numeric, key=sizes.__getitem__, default="scheme"), AXES)
        self.values = list(dict.fromkeys(row[self.axis] for row in self.rows))
        if self.axis != "scheme":
            self.values.sort(key=lambda value: math.inf if value is None else value)
        self.evenly = self.axis == "scheme" or None in self.values
        self.joined = self.axis != "scheme" and len(self.values) > 1
        others = [axis for axis in varying(self.rows) if axis != self.axis]
        self.curves = self._grouped(others)
        self.links = self._grouped([axis for axis in others if axis not in ("scheme", "levels")])

    def _grouped(self, axes: Sequence[str]) -> dict[str, list[Result]]:
        groups: dict[str, list[Result]] = defaultdict(list)
        for row in sorted(self.rows, key=lambda row: self.values.index(row[self.axis])):
            groups[", ".join(named_setting(axis, row[axis]) for axis in axes)].append(row)
        return groups

    def position(self, value: Any) -> float:
        return self.values.index(value) if self.evenly else value

    def positions(self, rows: AnyRows) -> list[float]:
        return [self.position(row[self.axis]) for row in rows]

    def has(self, column: str) -> bool:
        return any(row.get(column) is not None for row in self.rows)

    def quantities(self) -> list[str]:
        names = list(filter(self.has, QUANTITIES))
        require(names, f"these rows have none of {', '.join(QUANTITIES)}")
        return names


def _x_axis(axes: Any, layout: _Layout) -> None:
    values = layout.values
    if not layout.evenly and layout.axis in ("levels", "sample_rate", "k_factor"):
        least = min((value for value in values if value > 0), default=math.inf)
        if values[-1] >= _WIDE_SPAN * least:
            axes.set_xscale(**({"value": "log"} if values[0] else {"value": "symlog", "linthresh": least}))
    if layout.evenly or (len(values) <= _MOST_TICKS and layout.axis != "rho"):
        labels = [literal(setting_text(layout.axis, value)) for value in values]
        tilt = {"rotation": 30, "ha": "right"} if layout.axis == "scheme" else {}
        axes.set_xticks(list(map(layout.position, values)), labels, **tilt)
        axes.set_xticks([], minor=True)
    axes.set_xmargin(0.08)
    axes.set(xlabel=r"power correlation $\rho$" if layout.axis == "rho" else AXIS_LABELS[layout.axis])


def _mark_levels(axes: Any, rows: AnyRows, layout: _Layout, name: str) -> None:
    """A raw figure jumps where the keys choose other levels, so each point that differs from most says so."""
    levels = [row["counted_levels"] for row in rows]
    for row, x in zip(rows, layout.positions(rows)):
        if row["counted_levels"] != mode(levels):
            text = named_setting("levels", row["counted_levels"])
            axes.annotate(
                text, (x, row[name]), (6, 0), textcoords="offset points", va="center", fontsize="small"
            )


def _panel(axes: Any, layout: _Layout, name: str) -> None:
    """Lines are the predictions, if there are any. Curves are shifted apart, lest an interval be hidden."""
    count, predicted = len(layout.curves), layout.has(f"theory_{name}")
    _x_axis(axes, layout)
    for index, rows in enumerate(layout.curves.values()):
        x, style = layout.positions(rows), {**_MARKS, **curve_style(index)}
        value, low, high, theory = (
            np.array([row.get(column) for row in rows], float)
            for column in (name, f"{name}_low", f"{name}_high", f"theory_{name}")
        )
        shift = (index - (count - 1) / 2) * min(_SHIFT, _WIDEST_SHIFT / count)
        shifted = {
            "transform": offset_copy(axes.transData, axes.figure, shift, units="points"),
            "clip_on": False,
        }
        axes.plot(
            x, value, **{**style, "ls": style["ls"] if layout.joined and not predicted else ""}, **shifted
        )
        known = np.isfinite(low + high)
        axes.vlines(np.array(x)[known], low[known], high[known], style["color"], lw=0.8, **shifted)
        mark = {"marker": ""} if layout.joined else {"marker": "_", "ms": 14, "ls": ""}
        axes.plot(x, theory, **{**style, **mark}, **shifted)
        axes.update_datalim(
            [point for each in (value, high, theory) for point in zip(x, np.nan_to_num(each))]
        )
    if name != "secret_rate":
        _mark_levels(
            axes, [row for row in layout.rows if row.get("own_levels") and row.get(name)], layout, name
        )
    axes.autoscale_view()
    axes.set(ylabel=QUANTITIES[name], ylim=(0, 1.08 * axes.dataLim.y1 or 1))


def _bound_panel(axes: Any, layout: _Layout) -> list[_Entry]:
    """The bound is several times any scheme's rate, so it has a scale of its own."""
    entries = []
    for index, (label, rows) in enumerate(layout.links.items()):
        x, bounds = zip(*dict(zip(layout.positions(rows), map(_bound, rows))).items())
        style = {"ls": curve_style(index)["ls"], "marker": "+", "color": _BOUND_COLOUR, **_MARKS}
        entries.append(
            (axes.plot(x, bounds, **style)[0], f"upper bound, {label}" if label else "upper bound")
        )
    axes.set(ylabel="bound\n(bit/s)", ylim=(0, 1.15 * axes.dataLim.y1 or 1))
    axes.tick_params(labelbottom=False)
    return entries


def _legend_entries(layout: _Layout, names: Sequence[str]) -> list[_Entry]:
    entries = [
        (Line2D([], [], **_MARKS, **curve_style(index)), label)
        for index, label in enumerate(layout.curves)
        if label and any(row.get(name) is not None for row in layout.curves[label] for name in names)
    ]
    if any(layout.has(f"theory_{name}") for name in names):
        entries.append((Line2D([], [], color="black", lw=1), "predicted"))
    if any(layout.has(f"{name}_low") for name in names):
        entries.append((Line2D([], [], color="black", marker="|", ms=9, ls=""), "95% interval"))
    return entries


def _add_legend(figure: Figure, entries: Sequence[_Entry], font: float) -> None:
    """In a strip of its own below, by which the figure grows, since a grid can have dozens of curves."""
    if not entries:
        return
    width, height = figure.get_size_inches()
    room = 72 * width / font
    labels = [
        textwrap.wrap(literal(label), int((room - _HANDLE_WIDTH) / _LETTER_WIDTH)) for _, label in entries
    ]
    longest = max(len(line) for lines in labels for line in lines)
    across = max(int(room / (_LETTER_WIDTH * longest + _HANDLE_WIDTH)), 1)
    strip = (math.ceil(sum(map(len, labels)) / across) * _LINE_HEIGHT + 1) * font / 72
    figure.set_size_inches(width, height + strip)
    share = strip / (height + strip)
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
    spacing = {"handlelength": 3, "columnspacing": 1, "handletextpad": 0.5, "borderaxespad": 0}
    handles, texts = [handle for handle, _ in entries], list(map("\n".join, labels))
    figure.legend(handles, texts, loc="lower center", ncol=across, frameon=False, fontsize=font, **spacing)


def overview_plot(rows: AnyRows, against: str | None = None) -> Figure:
    """The main quantities against one setting, with a curve for each combination of the others."""
    layout = _Layout(rows, against)
    names = layout.quantities()[:_IN_OVERVIEW]
    columns = min(len(names), 2)
    down = math.ceil(len(names) / columns)
    figure, _ = new_figure(5.2 * columns, 3.4 * down, down, columns)
    for axes, name in zip(figure.axes, names):
        _panel(axes, layout, name)
    for unused in figure.axes[len(names) :]:
        unused.remove()
    _add_legend(figure, _legend_entries(layout, names), _SCREEN_FONT)
    return figure


def quantity_plot(
    rows: AnyRows, name: str, against: str | None = None, width: float = COLUMN_WIDTH
) -> Figure:
    """One quantity, to be printed at `width` inches. A secret rate has its upper bound above it."""
    layout = _Layout(rows, against)
    require(layout.has(name), f"these rows have no {name}, only {', '.join(layout.quantities())}")
    bounded = name == "secret_rate" and any(math.isfinite(_bound(row)) for row in layout.rows)
    heights = [_BOUND_HEIGHT, _PRINT_HEIGHT] if bounded else [_PRINT_HEIGHT]
    with rc_context({"font.size": _PRINT_FONT}):
        figure, _ = new_figure(width, sum(heights), len(heights))
        axes, entries = figure.axes[-1], _legend_entries(layout, [name])
        _panel(axes, layout, name)
        if bounded:
            axes.get_gridspec().set_height_ratios(heights)
            figure.axes[0].sharex(axes)
            entries += _bound_panel(figure.axes[0], layout)
            figure.align_ylabels()
    for each in figure.axes:
        each.tick_params(labelsize=_PRINT_FONT)
    _add_legend(figure, entries, _PRINT_FONT)
    return figure


def sweep_plots(rows: AnyRows, against: str | None = None) -> dict[str, Figure]:
    """The overview, and each quantity by itself."""
    each = {name: quantity_plot(rows, name, against) for name in _Layout(rows, against).quantities()}
    return {"overview": overview_plot(rows, against), **each}
