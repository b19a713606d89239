"""`cqa`: channel quantization alternating, on the envelope.

Wallace and Sharma, "Automatic secret keys from reciprocal MIMO wireless channels: measurement and analysis",
IEEE Transactions on Information Forensics and Security 5(3), 2010.

In place of a guard band, Alice publishes a map: for each label, which half of its equally likely bin she is
in. Bob shifts his thresholds by a quarter of a bin, so that this half lies in the middle of one of his.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...errors import require
from ...stream.quantize import NO_LABEL
from ..samples import Recording
from .base import Calibrated, Layer, Request
from .conditioning import Ends
from .threshold import ThresholdScheme


@dataclass(frozen=True)
class Cqa(ThresholdScheme):
    """`halves` is the map in hexadecimal: a bit for each column of every `interval`-th row."""

    name = "cqa"

    halves: str = ""

    def quantizers(self, request: Request, ends: Ends) -> Iterator[ThresholdScheme]:
        return (replace(self, levels=levels) for levels in ([request.levels] if request.levels else (2, 4)))

    def timings(self, duration: float, nyquist: float) -> Iterator[ThresholdScheme]:
        return (each for each in super().timings(duration, nyquist) if each.min_run == 1)

    def _places(self, values: np.ndarray) -> np.ndarray:
        """Each value's quantile among the finite ones, in bins."""
        order = np.sort(values[np.isfinite(values)])
        ranks = (np.searchsorted(order, values, "left") + np.searchsorted(order, values, "right")) / 2
        return np.where(np.isfinite(values), self.levels * ranks / max(len(order), 1), np.nan)

    def _halves(self, values: np.ndarray) -> np.ndarray:
        return self._places(values) % 1 >= 0.5

    def _labels(self, places: np.ndarray, halves: np.ndarray) -> np.ndarray:
        """The bin whose published half is nearest. For Alice, that is her own."""
        nearest = np.clip(np.floor(places + 0.25 - halves / 2), 0, self.levels - 1)
        return np.where(np.isfinite(places), nearest, NO_LABEL).astype(np.int16)

    def cut(self, values: np.ndarray) -> np.ndarray:
        return self._labels(self._places(values), self._halves(values))

    def label_both(self, alice: np.ndarray, bob: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.cut(alice), self._labels(self._places(bob), self._halves(alice))

    @classmethod
    def calibrate(cls, alice: Recording, bob_calibration: np.ndarray, request: Request) -> Calibrated:
        found = super().calibrate(alice, bob_calibration, request)
        scheme, (layer,) = found.scheme, found.layers
        assert isinstance(scheme, Cqa)
        offered = np.zeros(layer.labels.shape, bool)
        offered.flat[layer.probed(alice).offer()] = True
        halves = np.column_stack([scheme._halves(each) for each in layer.values.T]) & offered
        scheme = replace(scheme, halves=np.packbits(halves[:: scheme.interval]).tobytes().hex())
        return replace(found, scheme=scheme, layers=scheme.layers(alice))

    def check(self, recording: Recording) -> None:
        super().check(recording)
        require(
            len(self.halves) % 2 == 0 and re.fullmatch("[0-9a-f]*", self.halves), "the map is no hexadecimal"
        )

    def layers(self, recording: Recording) -> list[Layer]:
        (layer,) = super().layers(recording)
        if not self.halves:  # Alice is still calibrating
            return [layer]
        halves = np.zeros(layer.labels.shape, np.int8)
        on_grid, bits = halves[:: self.interval], np.frombuffer(bytes.fromhex(self.halves), np.uint8)
        on_grid[:] = np.unpackbits(bits, count=on_grid.size).reshape(on_grid.shape)
        labels = self._labels(np.column_stack([self._places(each) for each in layer.values.T]), halves)
        published = halves.copy()  # with the neighbouring labels' halves, which may tell of this one too
        published[:: self.interval] += 2 * np.roll(on_grid, 1, axis=0) + 4 * np.roll(on_grid, -1, axis=0)
        return [replace(layer, labels=labels, published=published)]
