"""Draws the paper's Figures 2 and 3, and writes each panel's numbers."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...text.spreadsheet import write_csv
from .base import COLOURS, new_figure, save
from .paper_data import CORRELATIONS, LEVELS, PaperData, Rows

_JAFD, _ENTRIES, _JACD = r"$f_m \Gamma_{JF}$", r"$\Lambda_{JF} / f_m$", r"$f_m \Xi_{JC}$"


def column(rows: Rows, name: str) -> np.ndarray:
    return np.array([row.get(name) for row in rows], float)


def simulated_points(axes: Any, x: np.ndarray, rows: Rows, colour: str, label: str = "_") -> None:
    y, error = column(rows, "simulated"), np.nan_to_num(column(rows, "ci95"))
    shown = np.isfinite(y)
    axes.errorbar(
        x[shown], y[shown], error[shown], fmt="o", ms=4, mfc="white", capsize=2, color=colour, label=label
    )


def _figure_2(panels: dict[str, Rows]) -> Figure:
    figure, axes = new_figure(10, 7.6, 2, 2)
    for each, name, title, scale in zip(
        axes[0], ("2a", "2b"), ("(a) JAFD", "(b) Joint fade-entry rate"), (_JAFD, _ENTRIES)
    ):
        x, y, z = (column(panels[name], key).reshape(40, 40) for key in ("r_alice", "r_bob", "theory"))
        values, scale = (np.log10(z), rf"$\log_{{10}}$ {scale}") if name == "2a" else (z, scale)
        figure.colorbar(each.contourf(x, y, values, 14), ax=each, label=scale)
        each.plot([x.min(), x.max()], [y.min(), y.max()], color="black")
        each.set(
            title=rf"{title}, $\rho$ = 0.84", xlabel="Alice's threshold (RMS)", ylabel="Bob's threshold (RMS)"
        )
    for each, name, title, scale in zip(
        axes[1], ("2c", "2d"), ("(c) JAFD", "(d) Joint fade-entry rate"), (_JAFD, _ENTRIES)
    ):
        for rho, colour in zip(CORRELATIONS, COLOURS):
            rows = [row for row in panels[name] if row["rho"] == rho]
            each.plot(column(rows, "r"), column(rows, "theory"), color=colour, label=rf"$\rho$ = {rho:g}")
            simulated_points(each, column(rows, "r"), rows, colour, "simulated, 95%" if rho == 1 else "_")
        each.set(title=f"{title}, equal thresholds", xlabel="threshold (RMS)", ylabel=scale)
    axes[1, 0].set_yscale("log")
    axes[1, 0].legend(frameon=False, loc="upper left", fontsize="small")
    axes[1, 1].axvline(np.sqrt(np.log(2)), color="grey", lw=0.8, ls=":")
    axes[1, 1].annotate(r" $\sqrt{\ln 2}$", (np.sqrt(np.log(2)), 0.05))
    return figure


def _figure_3(panels: dict[str, Rows]) -> Figure:
    figure, ((a, b), (c, d)) = new_figure(10, 7.2, 2, 2)
    rho = column(panels["3a"], "rho")
    a.plot(rho, column(panels["3a"], "theory"), label="closed form")
    simulated_points(a, rho, panels["3a"], "black", "simulated, 95%")
    a.set(title="(a) JACD on (0.5, 1]", xlabel=r"$\rho$", ylabel=_JACD)

    for offset, balance in ((-0.19, "acd"), (0.19, "jacd")):
        rows = [row for row in panels["3b"] if row["balance"] == balance]
        b.bar(
            column(rows, "bin") + offset,
            column(rows, "theory"),
            0.36,
            alpha=0.8,
            label=f"{balance.upper()} balance",
        )
        simulated_points(b, column(rows, "bin") + offset, rows, "black")
    b.set(
        title=r"(b) Four bins at $\rho$ = 0.84",
        xlabel="bin",
        ylabel=_JACD,
        xticks=[1, 2, 3, 4],
        ylim=(0, 0.25),
    )

    c.plot(column(panels["3c"], "rho"), column(panels["3c"], "theory"))
    c.set(title="(c) Worst-bin gain of JACD over ACD balance", xlabel=r"$\rho$", ylabel="gain (%)")

    d.loglog(LEVELS, column(panels["3d"], "theory"), label="closed form")
    d.loglog(LEVELS, column(panels["3d"], "sampled_theory"), "--", label="sampled-time prediction")
    simulated_points(d, np.array(LEVELS), panels["3d"], "black", "simulated, 95%")
    d.minorticks_off()
    d.set(title=r"(d) Bin-averaged run at $f_s = 200 f_m$", xlabel="levels", ylabel="samples")
    d.set_xticks(LEVELS, map(str, LEVELS))
    d.set_yticks([3, 5, 10, 20, 50], ["3", "5", "10", "20", "50"])
    for each in (a, b, d):
        each.legend(frameon=False)
    return figure


def write_drawing(stem: Path, figure: Figure, formats: Sequence[str]) -> list[Path]:
    paths = [stem.with_suffix(f".{kind}") for kind in formats]
    for path in paths:
        save(figure, path)
    return paths


def write_figures(
    folder: Path, samples: int, seed: int, formats: Sequence[str], workers: int | None
) -> list[Path]:
    data = PaperData(samples, seed, workers)
    second = [*data.fade_surfaces(), *data.fade_curves()]
    third = [data.against_rho(), data.balanced_bins(), data.worst_bin_gain(), data.run_lengths()]
    panels = dict(zip(("2a", "2b", "2c", "2d", "3a", "3b", "3c", "3d"), second + third))
    written = []
    for name, rows in panels.items():
        written.append(folder / f"figure{name}.csv")
        write_csv(written[-1], rows)
    for number, draw in ((2, _figure_2), (3, _figure_3)):
        written += write_drawing(folder / f"figure{number}", draw(panels), formats)
    return written
