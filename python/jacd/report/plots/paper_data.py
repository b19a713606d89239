"""The numbers behind the paper's Figures 2 and 3: one list of rows for each panel.

Amplitudes are in RMS and durations in Doppler periods. Simulations use f_s = 200 f_m, as the paper does.
"""

from __future__ import annotations

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from ...analysis.counting import intervals
from ...stream.meter import figures
from ...sweeps.trial import count_designs, derived_seed
from ...sweeps.workers import run_jobs
from ...theory.design import Design, design_quantizer
from ...theory.link import Link
from ...theory.pair import RayleighPair
from ...theory.sampled import mean_run

RATE, RHO = 200.0, 0.84
CORRELATIONS = (0.0, 0.5, 0.84, 0.95, 1.0)
LEVELS = (2, 4, 8, 16, 32)
_FADES = np.linspace(0.05, 2, 40).round(2).tolist()
_SIMULATED_FADES = _FADES[4::5]
_SIMULATED_RHO = (0.0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.96, 1.0)
_INTERVAL = (0.5, 1)  # that of the paper's Figure 3a
_T_95 = 2.093  # Student's t for a 95% interval from 20 batches
Rows = list[dict[str, object]]


def _counted_thresholds() -> dict[float, list[tuple[float, ...]]]:
    """Every set of thresholds that a panel needs counted, by rho."""
    wanted: dict[float, list[tuple[float, ...]]] = defaultdict(list)
    for rho in CORRELATIONS:
        wanted[rho] += [(0, level, np.inf) for level in _SIMULATED_FADES]
    for rho in _SIMULATED_RHO:
        wanted[rho].append((*_INTERVAL, np.inf))
    wanted[RHO].append(design_quantizer(RHO, balance="acd").thresholds)
    wanted[RHO] += [design_quantizer(RHO, levels).thresholds for levels in LEVELS]
    return wanted


class PaperData:
    """Simulates one channel for each rho, in parallel, and counts every panel's thresholds on it."""

    def __init__(self, samples: int, seed: int, workers: int | None = None) -> None:
        wanted = _counted_thresholds()
        jobs = [
            partial(
                count_designs,
                Link(rho, 1.0, RATE),
                derived_seed(seed, round(1e6 * rho)),
                samples,
                [*map(Design, sets)],
            )
            for rho, sets in wanted.items()
        ]
        self._counted = {
            rho: dict(zip(wanted[rho], batches))
            for rho, batches in zip(wanted, run_jobs(jobs, workers=workers))
        }

    def _batches(self, rho: float, thresholds: Any) -> np.ndarray:
        return self._counted[rho][tuple(thresholds)]

    def _durations(self, rho: float, thresholds: Any) -> Rows:
        """Each bin's simulated JACD and the half-width of its 95% interval."""
        batches = self._batches(rho, thresholds)
        means, bounds = figures(batches.sum(axis=0), RATE)["jacd"], intervals(batches, RATE)["jacd"]
        return [{"simulated": mean, "ci95": each and each[1] - mean} for mean, each in zip(means, bounds)]

    def fade_surfaces(self) -> tuple[Rows, Rows]:
        alice, bob = (axis.ravel() for axis in np.meshgrid(_FADES, _FADES))
        link = RayleighPair(RHO)
        duration, rate = (
            [{"r_alice": a, "r_bob": b, "theory": value} for a, b, value in zip(alice, bob, values)]
            for values in (link.jafd(alice, bob), link.entry_rate((0, alice), (0, bob)))
        )
        return duration, rate

    def fade_curves(self) -> tuple[Rows, Rows]:
        durations: Rows = []
        rates: Rows = []
        for rho in CORRELATIONS:
            link = RayleighPair(rho)
            for level in _FADES:
                durations.append({"rho": rho, "r": level, "theory": link.jafd(level)})
                rates.append({"rho": rho, "r": level, "theory": link.entry_rate((0, level))})
                if level in _SIMULATED_FADES:
                    durations[-1].update(self._durations(rho, [0, level, np.inf])[0])
                    batches = self._batches(rho, [0, level, np.inf])
                    each = RATE * batches[:, -2] / batches[:, 0]
                    rates[-1].update(
                        simulated=each.mean(), ci95=_T_95 * each.std(ddof=1) / np.sqrt(len(each))
                    )
        return durations, rates

    def against_rho(self) -> Rows:
        counted = {rho: self._durations(rho, [*_INTERVAL, np.inf])[0] for rho in _SIMULATED_RHO}
        return [
            {"rho": rho, "theory": RayleighPair(rho).jacd(_INTERVAL), **counted.get(rho, {})}
            for rho in _rho_grid()
        ]

    def balanced_bins(self) -> Rows:
        rows: Rows = []
        for balance in ("acd", "jacd"):
            design = design_quantizer(RHO, balance=balance)
            for index, (theory, simulated) in enumerate(
                zip(RayleighPair(RHO).jacd(design.bins), self._durations(RHO, design.thresholds))
            ):
                rows.append({"balance": balance, "bin": index + 1, "theory": theory, **simulated})
        return rows

    def worst_bin_gain(self) -> Rows:
        def worst(rho: float, balance: str) -> float:
            return RayleighPair(rho).jacd(design_quantizer(rho, balance=balance).bins).min()

        return [
            {"rho": rho, "theory": 100 * (worst(rho, "jacd") / worst(rho, "acd") - 1)} for rho in _rho_grid()
        ]

    def run_lengths(self) -> Rows:
        rows: Rows = []
        for levels in LEVELS:
            design = design_quantizer(Link(RHO, 1.0, RATE), levels)
            batches = self._batches(RHO, design.thresholds)
            total = batches.sum(axis=0)
            means = np.array(
                [figures(total - batch, RATE)["mean_run"] for batch in (0, *batches)], float
            ).mean(axis=1)
            rows.append(
                {
                    "levels": levels,
                    "theory": RATE * np.mean(RayleighPair(RHO).jacd(design.bins)),
                    "sampled_theory": np.mean(mean_run(design.link, design.bins)),
                    "simulated": means[0],
                    "ci95": _T_95 * means[1:].std() * np.sqrt(len(batches) - 1),
                }
            )
        return rows


def _rho_grid() -> list[float]:
    return sorted({*np.linspace(0, 1, 51).round(2).tolist(), 0.99, 0.995, 0.999})
