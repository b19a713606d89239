"""What the schemes share that lay thresholds over the envelope itself, and which samples they label."""

from __future__ import annotations

import itertools
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import number, require, whole
from ...stream.quantize import NO_LABEL
from ..result import SchemeSettings
from ..samples import Recording
from .base import Calibrated, Layer, Request, Scheme
from .conditioning import Ends, conditioned, envelopes_of
from .threshold_search import search

# Binary labels closer than this many Nyquist intervals tell of each other through their positions, which the
# budget charges and the search's forecast cannot see.
_LEAST_BINARY_SPACING = 1.15
_LONGEST_SETTING = 1 << 26
WIDEST_GUARD = 0.95


def multiples(duration: float, *factors: float) -> list[int]:
    return sorted({max(1, round(duration * factor)) for factor in factors})


def steady(labels: np.ndarray, positions: np.ndarray, length: int) -> np.ndarray:
    """Whether each position lies in the middle of `length` equal labels."""
    if length == 1:
        return labels[positions] >= 0
    run = np.cumsum(np.diff(labels, prepend=labels[:1]) != 0)
    first = np.maximum(positions - (length - 1) // 2, 0)
    last = np.minimum(positions + length // 2, len(labels) - 1)
    return (labels[positions] >= 0) & (run[first] == run[last])


@dataclass(frozen=True)
class ThresholdScheme(Scheme):
    """A subclass gives `quantizers` and `cut`, and the search does the rest. Lengths are in rows.

    It runs on each of the `subcarriers`, measured against the packet gain of the `reference` ones, if any.
    """

    calibration_rows = 1 << 14  # a search among many settings needs more

    subcarriers: list[int]
    reference: list[int]
    levels: int = 2
    guard: float = 0.0
    smooth: int = 1
    detrend: int = 0
    interval: int = 1
    min_run: int = 1
    thresholds: list[float] = field(default_factory=list)

    @abstractmethod
    def quantizers(self, request: Request, ends: Ends) -> Iterator[ThresholdScheme]:
        """Copies with each `levels`, `guard` and `thresholds` to try, given the calibration samples."""

    @abstractmethod
    def cut(self, values: np.ndarray) -> np.ndarray:
        """A label for each conditioned amplitude, of which some are finite."""

    def least_interval(self, nyquist: float) -> int:
        return round(nyquist * (_LEAST_BINARY_SPACING if self.levels == 2 else 1))

    def timings(self, duration: float, nyquist: float) -> Iterator[ThresholdScheme]:
        """Copies with each `interval` and `min_run` to try, as multiples of the JACD."""
        least = self.least_interval(nyquist)
        intervals = sorted({max(each, least) for each in multiples(duration, 0.5, 0.65, 0.8, 1, 1.3, 2, 3)})
        for interval, run in itertools.product(intervals, multiples(duration, 0, 0.3)):
            yield replace(self, interval=interval, min_run=run)

    def offer(self, labels: np.ndarray) -> np.ndarray:
        """Alice's proposal: the steady points of a grid."""
        grid = np.arange(0, len(labels), self.interval)
        return grid[steady(labels, grid, self.min_run)]

    def accept(self, labels: np.ndarray, offered: np.ndarray) -> np.ndarray:
        """Bob's answer."""
        return steady(labels, offered, self.min_run)

    def label(self, values: np.ndarray) -> np.ndarray:
        return self.cut(values) if np.isfinite(values).any() else np.full(len(values), NO_LABEL, np.int16)

    def label_both(self, alice: np.ndarray, bob: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the search. A scheme overrides it if Bob's labels depend on what Alice publishes."""
        return self.label(alice), self.label(bob)

    @classmethod
    def calibrate(cls, alice: Recording, bob_calibration: np.ndarray, request: Request) -> Calibrated:
        scheme, error_rate, settings_bits = search(cls, alice, bob_calibration, request)
        return Calibrated(scheme, scheme.layers(alice), [error_rate], settings_bits)

    def check(self, recording: Recording) -> None:
        require(self.subcarriers, "no subcarrier is named")
        for subcarrier in self.subcarriers + self.reference:
            whole("a subcarrier", subcarrier, 0, recording.values.shape[1] - 1)
        whole("levels", self.levels, 2, self.most_levels)
        number("guard", self.guard, 0, WIDEST_GUARD)
        whole("detrend", self.detrend, 0, _LONGEST_SETTING)
        for length in (self.smooth, self.interval, self.min_run):
            whole("a length", length, 1, _LONGEST_SETTING)

    def summary(self) -> SchemeSettings:
        return SchemeSettings(
            scheme=self.name,
            levels=self.levels,
            guard=self.guard,
            smooth=self.smooth,
            detrend=self.detrend,
            interval=self.interval,
            min_run=self.min_run,
            thresholds=self.thresholds,
            components=len(self.subcarriers),
        )

    def layers(self, recording: Recording) -> list[Layer]:
        rows, margin = np.flatnonzero(recording.active), 2 * max(self.interval, self.min_run, self.smooth)
        envelopes = envelopes_of(recording.values[rows], self.subcarriers, self.reference)
        secret = np.where(recording.secret(margin)[rows, None], envelopes, np.nan)
        values = np.column_stack([conditioned(each, self.smooth, self.detrend) for each in secret.T])
        labels = np.column_stack([self.label(each) for each in values.T])
        offerable, acceptable = np.zeros((2, *labels.shape), bool)
        for column, each in enumerate(labels.T):
            offerable[self.offer(each), column] = True
            acceptable[:, column] = self.accept(each, np.arange(len(each)))
        return [
            Layer(labels, self.levels, values, rows * recording.step, offerable, acceptable, span=self.smooth)
        ]
