"""What a recording's windows predict together, each being a Rice channel of its own.

Two successive pairs of gains are drawn from each window's model, with a fixed seed. Occupancy and exits
are summed over all the windows, and a mean run is the one over the other.

Logged levels come in steps and fade to one side, as no Rice channel does. So a threshold is put at the
same quantile of the model's envelope as it has in the recording's. The model then predicts how the two
ends move between the bins, but not how often one end is in each.
"""

from __future__ import annotations

import numpy as np

from ..stream.quantize import label
from ..stream.runs import joint_labels
from ..theory.bin_search import candidate_bins, candidate_edges, holding, most_even, run_tables
from ..theory.design import Design
from ..theory.prediction import LabelStatistics
from ..theory.rice import power_shares, scatter_correlation
from .empirical import label_entropy
from .windows import WindowFits

_DRAWS_A_SAMPLE = 8  # so that the model's counts are well above the recording's own
_LEAST_DRAWS, _MOST_DRAWS = 1 << 18, 1 << 20
# Runs that a balanced bin must expect in the recording: enough for a mean good to a fifth, if it allows.
_LEAST_RUNS = (30, 10, 1)


def _factors(fits: WindowFits) -> np.ndarray:
    """For each window, a square root of the correlation matrix of the scatter in (A0, A1, B0, B1)."""
    alice, bob, shared, cross = scatter_correlation(
        np.stack([*fits.step, fits.rho, fits.cross_step]), fits.k_factor
    )
    one = np.ones_like(shared)
    matrices = np.array(
        [
            [one, alice, shared, cross],
            [alice, one, cross, shared],
            [shared, cross, one, bob],
            [cross, shared, bob, one],
        ]
    )
    # Moments taken one at a time can contradict each other slightly, so take the nearest that do not.
    values, vectors = np.linalg.eigh(np.moveaxis(matrices, -1, 0))
    roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.swapaxes(1, 2)
    return roots / np.linalg.norm(roots, axis=2, keepdims=True)


def _draw(fits: WindowFits, count: int) -> np.ndarray:
    """About `count` draws of the envelopes, as ends x (now, next) x draws."""
    windows = len(fits.rho)
    direct, scattered = power_shares(fits.k_factor[:, None, None])
    rms = np.sqrt(fits.power).repeat(2, axis=0).T[..., None]
    white = np.random.default_rng(0).standard_normal((windows, 4, 2 * -(-count // windows)), np.float32)
    gains = ((_factors(fits) * rms * np.sqrt(scattered / 2)).astype(np.float32) @ white).view(np.complex64)
    gains += (rms * direct).astype(np.float32)
    return np.abs(gains).swapaxes(0, 1).reshape(2, 2, -1)


class Mixture:
    """The model of `fits`, which were made from `amplitudes` (ends x windows x time, in RMS)."""

    def __init__(self, amplitudes: np.ndarray, fits: WindowFits) -> None:
        self.fits, self.window = fits, amplitudes.shape[-1]
        self._draws = _draw(fits, min(max(_DRAWS_A_SAMPLE * amplitudes[0].size, _LEAST_DRAWS), _MOST_DRAWS))
        self.envelopes = np.sort(self._draws[:, 0])
        self._recorded = [np.sort(end[~np.isnan(end)]) for end in amplitudes]

    def _placed(self, bins: tuple[np.ndarray, np.ndarray], end: int) -> tuple[np.ndarray, np.ndarray]:
        """The model's edges that have the same shares below them as `bins` have in the recording."""
        recorded, modelled = self._recorded[end], self.envelopes[end]

        def place(edges: np.ndarray) -> np.ndarray:
            below = np.searchsorted(recorded, edges.astype(recorded.dtype), "right")
            quantile = modelled[np.minimum(below * len(modelled) // len(recorded), len(modelled) - 1)]
            return np.select([below == 0, below == len(recorded)], [0, np.inf], quantile)

        return place(bins[0]), place(bins[1])

    def statistics(self, design: Design) -> LabelStatistics:
        levels = design.levels
        alice, bob = (label(self._draws[end], self._placed(design.bins, end)) for end in (0, 1))
        labelled = (alice >= 0) & (bob >= 0)
        counts = np.bincount(alice[labelled].astype(np.intp) * levels + bob[labelled], minlength=levels**2)
        counts, (now, later) = counts.reshape(levels, levels), joint_labels(alice, bob)
        # Both samples of a draw are counted as held, so a draw that stays counts twice as well.
        stays = 2 * np.bincount(now[(now == later) & (now >= 0)], minlength=levels)
        with np.errstate(divide="ignore", invalid="ignore"):
            runs = counts.diagonal() / (counts.diagonal() - stays)
        return LabelStatistics(counts / alice.size, label_entropy(alice) or 0.0, runs)

    def balanced(self, design: Design, values: int, broken: float) -> np.ndarray | None:
        """Thresholds like those of `design` with the most nearly equal mean runs, if any fill the bins.

        The recording has `values` pairs over all its subcarriers, and a share `broken` of its steps is lost.
        """
        edges = candidate_edges(np.concatenate(self._recorded), design.thresholds[-1])
        bins = candidate_bins(edges, design.guard)
        alice, bob = (holding(self._draws[end], self._placed(bins, end)) for end in (0, 1))
        held = alice & bob
        samples, steps = run_tables(len(edges), held, held.at(0) & held.at(1))
        exits = samples - 2 * steps * (1 - broken)
        for least in _LEAST_RUNS:
            enough = exits * values >= least * held.first.size
            if cuts := most_even(
                np.divide(samples, exits, out=np.zeros(exits.shape), where=enough), design.levels
            ):
                return edges[cuts]
        return None
