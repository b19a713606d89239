"""The dual-envelope run detector. It sees both ends, so it is an instrument, not part of a protocol."""

from __future__ import annotations

from typing import Any, TypedDict

import numpy as np

from ..theory.design import MAX_LEVELS
from .quantize import NO_LABEL
from .runs import MinimumRun, count_bins, joint_labels


class RunTotals(TypedDict):
    """The `samples` seen, and for each bin its `runs` and their mean length in samples, or None."""

    samples: int
    runs: list[int]
    mean_run: list[float | None]


def mean_runs(samples: np.ndarray, runs: np.ndarray) -> list[float | None]:
    return [total / count if count else None for total, count in zip(samples.tolist(), runs.tolist())]


def known_labels(labels: Any, levels: int) -> np.ndarray:
    """Labels as int16, with anything outside 0 to `levels` - 1 turned into NO_LABEL."""
    values = np.asarray(labels)
    if len(values) and not (values.min() >= NO_LABEL and values.max() < levels):
        values = np.where((values >= 0) & (values < levels), values, NO_LABEL)
    return values.astype(np.int16, copy=False)


class RunDetector:
    """Turns two label streams into the joint one, late by `min_run` - 1 samples, and counts its runs.

    Above one of `subcarriers`, chunks are probes by subcarriers. Runs lie along time, and are pooled.
    """

    def __init__(self, min_run: int = 1, subcarriers: int = 1) -> None:
        self._minimums = [MinimumRun(min_run) for _ in range(subcarriers)]
        self.delay = self._minimums[0].delay
        self._counts = np.zeros((2, MAX_LEVELS), np.int64)
        self._previous, self._samples = np.full(subcarriers, NO_LABEL, np.int16), 0

    def _counted(self, columns: np.ndarray) -> np.ndarray:
        return count_bins(columns, self._previous, MAX_LEVELS).sum(axis=-1)

    def push(self, alice: np.ndarray, bob: np.ndarray) -> np.ndarray:
        joint = known_labels(joint_labels(alice, bob), MAX_LEVELS)
        if not len(joint):
            return joint
        columns = joint.reshape(len(joint), -1)
        if self.delay:
            columns = np.column_stack([minimum(each) for minimum, each in zip(self._minimums, columns.T)])
        self._counts += self._counted(columns)
        self._previous = columns[-1].copy()
        self._samples += len(joint)
        return columns.reshape(joint.shape)

    def totals(self, levels: int) -> RunTotals:
        """The runs so far, as if the stream ended here."""
        held = np.column_stack([minimum.held() for minimum in self._minimums])
        counts = self._counts + (self._counted(held) if len(held) else 0)
        samples, runs = counts[:, :levels]
        return {"samples": self._samples, "runs": runs.tolist(), "mean_run": mean_runs(samples, runs)}
