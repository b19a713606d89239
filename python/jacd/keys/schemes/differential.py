"""`differential`: a bit for whether the level rose or fell, unless it changed too little to tell.

Zhang, Marshall and Hanzo, "Channel-envelope differencing eliminates secret key correlation: LoRa-based key
generation in low power wide area networks", arXiv:1810.08031.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...errors import whole
from ...series.levels import decibels
from ...stream.quantize import NO_LABEL
from ..result import SchemeSettings
from ..samples import Recording
from .base import Request
from .conditioning import Ends
from .threshold import ThresholdScheme

_LAGS = (1, 2, 3, 4, 6, 8, 12, 16, 24)  # beyond 1, for probes that come faster than the channel changes
_GUARDS = (0.0, 0.25, 0.5, 0.75)


@dataclass(frozen=True)
class Differential(ThresholdScheme):
    """A change in decibels over `lag` rows is dropped if it is within `guard` times their RMS."""

    name = "differential"
    most_levels = 2

    lag: int = 1

    def quantizers(self, request: Request, ends: Ends) -> Iterator[ThresholdScheme]:
        return (replace(self, guard=guard, lag=lag) for lag in _LAGS for guard in _GUARDS)

    def cut(self, values: np.ndarray) -> np.ndarray:
        level, change = decibels(values), np.full(len(values), np.nan)
        change[self.lag :] = level[self.lag :] - level[: -self.lag]
        resolution = self.guard * np.sqrt(np.nansum(change**2) / max(np.isfinite(change).sum(), 1))
        return np.where(np.abs(change) > resolution, change > 0, NO_LABEL).astype(np.int16)

    def timings(self, duration: float, nyquist: float) -> Iterator[ThresholdScheme]:
        """Each change begins where the last ended, or a lag later, so that no two share a sample."""
        intervals = (self.lag, 2 * self.lag)
        return (
            replace(self, interval=each) for each in intervals if each >= round(nyquist) or each > _LAGS[-1]
        )

    def check(self, recording: Recording) -> None:
        super().check(recording)
        whole("lag", self.lag, 1, _LAGS[-1])

    def summary(self) -> SchemeSettings:
        return {**super().summary(), "lag": self.lag}
