"""`level-crossing`: Mathur et al.'s bit for each excursion beyond the mean +- alpha standard deviations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...stream.quantize import NO_LABEL
from ...stream.runs import RunTracker
from .base import Request
from .conditioning import Ends, between_guards
from .threshold import ThresholdScheme, multiples, steady


class LevelCrossing(ThresholdScheme):
    """`guard` is alpha."""

    name = "level-crossing"
    most_levels = 2

    def quantizers(self, request: Request, ends: Ends) -> Iterator[ThresholdScheme]:
        return (replace(self, guard=alpha) for alpha in (0.1, 0.2, 0.3, 0.45, 0.6, 0.85))

    def cut(self, values: np.ndarray) -> np.ndarray:
        finite = values[np.isfinite(values)]
        below, above = (np.array([finite.mean() + side * self.guard * finite.std()]) for side in (-1, 1))
        return between_guards(values, below, above, self.guard > 0)

    def timings(self, duration: float, nyquist: float) -> Iterator[ThresholdScheme]:
        return (replace(self, min_run=run) for run in multiples(duration, 0, 0.25, 0.5, 1))

    def offer(self, labels: np.ndarray) -> np.ndarray:
        """The centre of each excursion that is long enough."""
        runs = RunTracker().push(np.append(labels, np.int16(NO_LABEL)))
        return (runs.start + (runs.length - 1) // 2)[runs.length >= self.min_run]

    def accept(self, labels: np.ndarray, offered: np.ndarray) -> np.ndarray:
        """Bob's excursion may be one sample shorter than Alice's."""
        return steady(labels, offered, max(1, self.min_run - 1))
