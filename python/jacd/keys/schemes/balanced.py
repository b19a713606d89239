"""`jacd` and `acd`: the paper's thresholds, which balance the bins' durations. Also a design's own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...errors import require
from ...stream.quantize import label
from ...theory.bin_search import longest_shortest, measured_runs, quantile_edges
from ...theory.design import Design
from ..samples import Recording
from .base import Request
from .conditioning import Ends
from .threshold import WIDEST_GUARD, ThresholdScheme

_OPEN_EDGE = 1e9  # JSON has no infinity
_CANDIDATES = 128
_GUARDS = (0.0, 0.3, 0.6, 0.9, 1.2, 1.6)  # all the bands together, in deviations
_GAUSSIAN_DEVIATION = 1.2533  # over the mean absolute one, which outliers move less
_AS_LONG = 0.9  # the 95% interval of a mean over a few hundred runs
_LEAST_FILL = 0.1  # of an equal share; a rare bin may have long runs, but its label is no secret
# Balanced up to infinity, the top bin is a rare one. The paper balances up to r_max, so that is tried too,
# with this share of the samples above it. They join the top bin. On a Rayleigh channel r_max is then 1.6.
_ABOVE_R_MAX = 0.08


class StoredDesign(ThresholdScheme):
    """`thresholds` and the width of the `guard` bands are in units of the RMS."""

    name = "design"

    def quantizers(self, request: Request, ends: Ends) -> Iterator[ThresholdScheme]:
        design = request.choice
        assert isinstance(design, Design)
        edges = [min(edge, _OPEN_EDGE) for edge in design.thresholds]
        yield replace(self, levels=design.levels, guard=design.guard, thresholds=edges)

    def cut(self, values: np.ndarray) -> np.ndarray:
        return label(values, Design(self.thresholds, self.guard).bins)

    def check(self, recording: Recording) -> None:
        super().check(recording)
        require(
            Design(self.thresholds, self.guard).levels == self.levels, "the thresholds do not fit the levels"
        )


def _balanced(samples: np.ndarray, runs: np.ndarray, levels: int) -> list[int] | None:
    """Of the cuts whose shortest run is about the longest possible, those that fill the bins best."""
    if (best := longest_shortest(runs, levels)) is None:
        return None
    return longest_shortest(samples * (runs >= _AS_LONG * runs[best[:-1], best[1:]].min()), levels)


class JacdBalanced(StoredDesign):
    """The thresholds that make the shortest mean joint run of the calibration samples longest."""

    name = "jacd"

    def _counted(self, ends: Ends) -> Sequence[np.ndarray]:
        """The series that must all stay in a bin for a run to go on."""
        return ends

    def quantizers(self, request: Request, ends: Ends) -> Iterator[ThresholdScheme]:
        both = np.concatenate(ends)
        if not len(inner := quantile_edges(both, _CANDIDATES)):
            return
        edges = np.concatenate([[0], inner, [_OPEN_EDGE]])
        deviation = _GAUSSIAN_DEVIATION * np.nanmean(np.abs(both - np.nanmean(both)))
        r_max = int(np.searchsorted(edges, np.nanquantile(both, 1 - _ABOVE_R_MAX))) + 1
        for levels in [request.levels] if request.levels else (2, 4):
            for deviations in _GUARDS:
                guard = min(float(deviations * deviation / (levels - 1)), WIDEST_GUARD)
                samples, runs = measured_runs(self._counted(ends), edges, guard)
                runs[samples < _LEAST_FILL * samples[0, -1] / levels] = 0
                for top in [len(edges)] if levels == 2 else [len(edges), r_max]:
                    if cuts := _balanced(samples[:top, :top], runs[:top, :top], levels):
                        thresholds = [*edges[cuts[:-1]].tolist(), _OPEN_EDGE]
                        yield replace(self, levels=levels, guard=guard, thresholds=thresholds)


class AcdBalanced(JacdBalanced):
    """The same for each end's own runs."""

    name = "acd"

    def _counted(self, ends: Ends) -> Sequence[np.ndarray]:
        return [np.column_stack(ends)]
