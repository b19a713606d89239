"""`jacd` and `acd`: the paper's thresholds, which balance the bins' durations. Also a design's own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import require
from ...stream.quantize import label
from ...theory.design import Design, design_quantizer
from ..samples import Recording
from .base import Request
from .threshold import ThresholdScheme

_OPEN_EDGE = 1e9  # JSON has no infinity


class StoredDesign(ThresholdScheme):
    """`thresholds` and the width of the `guard` bands are in units of the RMS."""

    name = "design"

    def quantizers(self, request: Request, rho: float) -> Iterator[ThresholdScheme]:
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


class JacdBalanced(StoredDesign):
    name = "jacd"

    def quantizers(self, request: Request, rho: float) -> Iterator[ThresholdScheme]:
        for levels in [request.levels] if request.levels else (2, 4):
            for guard in (0.0, 0.3 / levels, 0.6 / levels):
                design = design_quantizer(round(rho, 2), levels, balance=self.name, guard=guard)
                yield replace(self, levels=levels, guard=guard, thresholds=list(design.thresholds))


class AcdBalanced(JacdBalanced):
    name = "acd"
