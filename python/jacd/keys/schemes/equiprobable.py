"""`equiprobable`: each end's own quantiles."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .base import Request
from .conditioning import Ends, between_quantiles
from .threshold import ThresholdScheme


class Equiprobable(ThresholdScheme):
    """`guard` is the share of the samples that is dropped."""

    name = "equiprobable"

    def quantizers(self, request: Request, ends: Ends) -> Iterator[ThresholdScheme]:
        for levels in [request.levels] if request.levels else (2, 4):
            for share in (0.0, 0.15, 0.3, 0.45, 0.6):
                yield replace(self, levels=levels, guard=share)

    def cut(self, values: np.ndarray) -> np.ndarray:
        return between_quantiles(values, self.levels, self.guard)
