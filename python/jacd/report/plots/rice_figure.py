"""How the JACD, and the gain of JACD over ACD balance, change with the K factor. The paper has K = 0."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...analysis.counting import jackknife
from ...stream.meter import figures
from ...sweeps.trial import count_designs, derived_seed
from ...sweeps.workers import run_jobs
from ...text.spreadsheet import write_csv
from ...theory.design import design_quantizer
from ...theory.link import Link
from .base import COLOURS, new_figure
from .paper_data import RATE, RHO, Rows
from .paper_figures import column, simulated_points, write_drawing

CORRELATIONS = (0.5, RHO, 0.99)
SIMULATED = (0.0, 1.0, 3.0, 10.0, 30.0, 100.0)
_K_GRID = sorted(
    {*SIMULATED, *np.linspace(0, 1, 6).round(1).tolist(), *np.geomspace(1, 100, 21).round(2).tolist()}
)
_QUANTITIES = ("jacd_balance", "acd_balance", "gain_percent")


def _quantities(jacd_balance: Any, acd_balance: Any) -> np.ndarray:
    return np.array([jacd_balance, acd_balance, 100 * (jacd_balance / acd_balance - 1)])


def _rows(link: Link, samples: int, seed: int) -> Rows:
    designs = [design_quantizer(link, balance=balance) for balance in ("jacd", "acd")]
    durations = [link.observed.jacd(design.bins) for design in designs]
    rows: Rows = [
        {"quantity": name, "rho": link.rho, "k_factor": link.k_factor, "theory": value}
        for name, value in zip(_QUANTITIES, _quantities(*map(np.min, durations)))
    ]
    if link.k_factor not in SIMULATED:
        return rows
    stream = derived_seed(seed, round(1e6 * link.rho), round(link.k_factor))
    batches = np.stack(count_designs(link, stream, samples, designs), axis=1)

    def simulated(counts: np.ndarray) -> np.ndarray:
        even, uneven = (np.array(figures(each, RATE)["jacd"], float) for each in counts)
        # The least of noisy values would be biased low, so theory says which bins are the worst.
        return _quantities(even.mean(), uneven[durations[1].argmin()])

    for row, value, reach in zip(rows, *jackknife(batches, simulated)):
        row.update(simulated=value, ci95=reach)
    return rows


def _draw(rows: Rows) -> Figure:
    figure, (durations, gains) = new_figure(10, 4, 1, 2)
    for rho, colour in zip(CORRELATIONS, COLOURS):
        for name, axes, style in zip(_QUANTITIES, (durations, durations, gains), ("-", "--", "-")):
            chosen = [row for row in rows if (row["rho"], row["quantity"]) == (rho, name)]
            k_factor, legend = column(chosen, "k_factor"), rf"$\rho$ = {rho:g}" if axes is gains else "_"
            axes.plot(k_factor, column(chosen, "theory"), style, color=colour, label=legend)
            last = axes is gains and rho == CORRELATIONS[-1]
            simulated_points(axes, k_factor, chosen, colour, "simulated, 95%" if last else "_")
    for style, name in (("-", "JACD balance"), ("--", "ACD balance")):
        durations.plot([], [], style, color="black", label=name)
    durations.set(title="(a) Worst-bin JACD, four bins", ylabel=r"$f_m \Xi_{JC}$")
    gains.set(title="(b) Worst-bin gain of JACD over ACD balance", ylabel="gain (%)", ylim=(0, None))
    for axes in (durations, gains):
        axes.set_xscale("symlog", linthresh=1, linscale=0.5)
        axes.set_xticks(SIMULATED, [f"{k:g}" for k in SIMULATED])
        axes.set(xlabel="K factor", xlim=(-0.1, 120))
        axes.legend(frameon=False, ncol=2)
    return figure


def write_rice_figure(
    folder: Path, samples: int, seed: int, formats: Sequence[str], workers: int | None
) -> list[Path]:
    links = [Link(rho, 1.0, RATE, k_factor=k) for rho in CORRELATIONS for k in _K_GRID]
    jobs = [partial(_rows, link, samples, seed) for link in links]
    rows = [row for each in run_jobs(jobs, workers=workers) for row in each]
    write_csv(folder / "rice.csv", rows)
    return [folder / "rice.csv", *write_drawing(folder / "rice", _draw(rows), formats)]
