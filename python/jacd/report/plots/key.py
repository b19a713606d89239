"""The plots of `jacd keygen` and `jacd compare`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ...text.key_tables import BUDGET
from ...text.results import Result
from .base import COLOURS, curve_style, literal, new_figure

_NEARLY_ONE = 0.9999  # the bound is infinite at rho = 1


def budget_plot(budget: Result) -> Figure:
    figure, axes = new_figure(9, 3.6)
    costs = np.array([budget[name] for name in BUDGET])
    widths = [budget["raw_bits"], *costs, budget["secret_bits"]]
    starts = [0, *(budget["raw_bits"] - np.cumsum(costs)), 0]
    colours = [COLOURS[0], *[COLOURS[1]] * len(costs), COLOURS[2]]
    bars = axes.barh(["raw bits", *BUDGET.values(), "secret bits"], widths, left=starts, color=colours)
    axes.bar_label(bars, [str(width) for width in widths], padding=3)
    axes.invert_yaxis()
    axes.set(xlabel="bits", xlim=(min(starts), 1.1 * budget["raw_bits"]))
    return figure


def _bars(rows: Sequence[Result]) -> Figure:
    figure, axes = new_figure(7, 1 + 0.45 * len(rows))
    names = [literal(row["scheme"]) for row in rows]
    bars = axes.barh(
        range(len(rows)), [row["secret_bits"] for row in rows], tick_label=names, color=COLOURS[0]
    )
    axes.bar_label(bars, [str(row["secret_bits"]) for row in rows], padding=3)
    axes.invert_yaxis()
    axes.set(xlabel="secret bits", xlim=(0, 1.1 * max(1, *(row["secret_bits"] for row in rows))))
    return figure


def schemes_plot(rows: Sequence[Result], doppler: float | None) -> Figure:
    """Bars for a recording, or curves for a sweep; `doppler` adds the noiseless bound."""
    if rows[0]["rho"] is None:
        return _bars(rows)
    if doppler:  # the bound is several times any scheme's rate, so it has a scale of its own
        figure, (above, axes) = new_figure(7, 5.6, 2)
        above.get_gridspec().set_height_ratios([1, 3])
        above.sharex(axes)
        rho = np.linspace(min(row["rho"] for row in rows), max(row["rho"] for row in rows), 200)
        rho = np.minimum(rho, _NEARLY_ONE)
        above.plot(rho, -2 * doppler * np.log2(1 - rho), "k--" if np.ptp(rho) else "k_", lw=1)
        above.set(ylabel="bound (bit/s)", ylim=(0, None))
        above.set_title("Upper bound, which counts the phase too; note its scale", fontsize="medium")
    else:
        figure, axes = new_figure(7, 4.2)
    for index, scheme in enumerate(dict.fromkeys(row["scheme"] for row in rows)):
        points = sorted((row["rho"], row["secret_rate"]) for row in rows if row["scheme"] == scheme)
        axes.plot(*zip(*points), **curve_style(index), label=literal(scheme))
    axes.set(xlabel=r"$\rho$", ylabel="secret rate (bit/s)", ylim=(0, None))
    axes.legend(frameon=False, ncol=2, handlelength=3)
    return figure
