"""`asbg`: adaptive secret bit generation, whose thresholds follow the level block by block.

Jana, Premnath, Clark, Kasera, Patwari and Krishnamurthy, "On the effectiveness of secret key extraction
from wireless signal strength in real environments", MobiCom 2009.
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

_BLOCKS = (16, 64, 256)
_ALPHAS = (0.0, 0.2, 0.35, 0.5, 0.8)


@dataclass(frozen=True)
class Asbg(ThresholdScheme):
    """With two levels, what lies within `guard` (alpha) deviations of a `block`'s mean is dropped.

    With more, the block's range is cut into equal parts, and nothing is dropped. All is in decibels.
    """

    name = "asbg"

    block: int = _BLOCKS[0]

    def quantizers(self, request: Request, ends: Ends) -> Iterator[ThresholdScheme]:
        for levels in [request.levels] if request.levels else (2, 4):
            for alpha in _ALPHAS if levels == 2 else (0.0,):
                yield from (replace(self, levels=levels, guard=alpha, block=block) for block in _BLOCKS)

    def cut(self, values: np.ndarray) -> np.ndarray:
        padded = np.pad(decibels(values), (0, -len(values) % self.block), constant_values=np.nan)
        blocks = padded.reshape(-1, self.block)
        low, high = (pick.reduce(blocks, axis=1, keepdims=True) for pick in (np.fmin, np.fmax))
        with np.errstate(invalid="ignore", divide="ignore"):
            usable = np.isfinite(blocks) & (high > low)
            if self.levels == 2:
                count = usable.sum(axis=1, keepdims=True)
                swing = blocks - np.nansum(blocks, axis=1, keepdims=True) / count
                usable &= np.abs(swing) > self.guard * np.sqrt(
                    np.nansum(swing**2, axis=1, keepdims=True) / count
                )
                labels = swing > 0
            else:
                labels = np.minimum(np.floor(self.levels * (blocks - low) / (high - low)), self.levels - 1)
        return np.where(usable, labels, NO_LABEL).astype(np.int16).ravel()[: len(values)]

    def check(self, recording: Recording) -> None:
        super().check(recording)
        whole("block", self.block, 2, _BLOCKS[-1])

    def summary(self) -> SchemeSettings:
        return {**super().summary(), "block": self.block}
