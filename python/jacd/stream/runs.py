"""Joint runs: stretches over which both ends hold the same label."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..compiled import TILE, by_column, compiled, packed
from ..errors import whole
from .quantize import NO_LABEL

_MOST_PASSES = 12  # over a tile, one for each bin; a histogram costs as much as this many


@compiled("void(const i2[::1], const i2[::1], i2[::1])")
def _join(alice: np.ndarray, bob: np.ndarray, out: np.ndarray) -> None:
    for at in range(len(out)):
        out[at] = alice[at] if alice[at] == bob[at] else np.int16(NO_LABEL)


def joint_labels(alice: np.ndarray, bob: np.ndarray) -> np.ndarray:
    """The common label where the two agree, else NO_LABEL. They have one shape."""
    assert alice.shape == bob.shape
    joint = np.empty(alice.shape, np.int16)
    _join(packed(alice, np.int16).ravel(), packed(bob, np.int16).ravel(), joint.ravel())
    return joint


def _changes(labels: np.ndarray, previous: Any) -> np.ndarray:
    changed = np.empty(labels.shape, bool)
    changed[0] = labels[0] != previous
    np.not_equal(labels[1:], labels[:-1], out=changed[1:])
    return changed


@compiled()
def _span(labels: np.ndarray) -> tuple[int, int]:
    lowest = highest = labels[0]
    for at in range(len(labels)):
        lowest, highest = min(lowest, labels[at]), max(highest, labels[at])
    return lowest, highest


@compiled()
def _count_bin(tile: np.ndarray, before: np.ndarray, index: np.int16) -> tuple[np.int16, np.int16]:
    # Every sum is cut back to 16 bits, which a tile cannot overflow, so that a vector holds more of them.
    samples = runs = np.int16(0)
    for at in range(len(tile)):
        inside = tile[at] == index
        samples, runs = np.int16(samples + inside), np.int16(runs + (inside & (before[at] != index)))
    return samples, runs


@compiled()
def _tally(tile: np.ndarray, before: np.ndarray, counts: np.ndarray) -> None:
    for at, index in enumerate(tile):
        if 0 <= index < counts.shape[1]:
            counts[0, index] += 1
            counts[1, index] += index != before[at]


@compiled("void(const i2[:, ::1], const i2[::1], i8[:, :, ::1])")
def _count_bins(rows: np.ndarray, previous: np.ndarray, counts: np.ndarray) -> None:
    for column in range(len(rows)):
        row = rows[column]
        _tally(row[:1], previous[column:], counts[:, :, column])
        for start in range(1, len(row), TILE):
            tile, before = row[start : start + TILE], row[start - 1 :]
            lowest, highest = _span(tile)
            if highest - lowest > _MOST_PASSES:
                _tally(tile, before, counts[:, :, column])
            else:
                for index in range(max(lowest, 0), min(highest + 1, counts.shape[1])):
                    samples, runs = _count_bin(tile, before, np.int16(index))
                    counts[0, index, column] += samples
                    counts[1, index, column] += runs


def count_bins(joint: np.ndarray, previous: Any, levels: int) -> np.ndarray:
    """Two rows, the samples and the run starts in each bin, for a chunk that follows label `previous`.

    Probes by subcarriers are counted a column at a time, along a last axis of the result.
    """
    rows = by_column(joint, np.int16)
    counts = np.zeros((2, levels, len(rows)), np.int64)
    _count_bins(rows, np.full(len(rows), previous, np.int16), counts)
    return counts.reshape(2, levels, *joint.shape[1:])


class Runs(NamedTuple):
    """Parallel arrays: each run's first sample in the stream, its length and its bin."""

    start: np.ndarray
    length: np.ndarray
    bin: np.ndarray


class RunTracker:
    """Lists the runs of a joint label stream, however it is cut into chunks.

    >>> tracker = RunTracker()
    >>> tracker.push(np.array([0, 0, -1, 2])).length.tolist(), tracker.push(np.array([2, 1])).start.tolist()
    ([2], [3])
    """

    def __init__(self) -> None:
        self._position, self._start, self._label = 0, 0, NO_LABEL

    def push(self, joint: np.ndarray) -> Runs:
        """The runs that this chunk ends."""
        edges = np.flatnonzero(_changes(joint, self._label)) if len(joint) else np.empty(0, np.int64)
        starts = np.append(self._start, edges + self._position)
        bins = np.append(np.int16(self._label), joint[edges])
        self._position += len(joint)
        self._start, self._label = int(starts[-1]), int(bins[-1])
        ended = np.flatnonzero(bins[:-1] >= 0)
        return Runs(starts[ended], starts[ended + 1] - starts[ended], bins[ended])


def without_short_runs(labels: np.ndarray, min_run: int) -> np.ndarray:
    """A copy of a non-empty array in which runs under `min_run` samples are NO_LABEL."""
    starts = np.flatnonzero(_changes(labels, ~int(labels[0])))
    lengths = np.diff(starts, append=len(labels))
    return np.repeat(np.where(lengths >= min_run, labels[starts], NO_LABEL).astype(np.int16), lengths)


class MinimumRun:
    """Blanks runs under `min_run` samples. It must see a run out, so its output lags by min_run - 1."""

    def __init__(self, min_run: int) -> None:
        self.delay = whole("minimum run", min_run, 1, 1 << 20) - 1
        self._recent = np.full(2 * self.delay, NO_LABEL, np.int16)

    def __call__(self, joint: np.ndarray) -> np.ndarray:
        if not self.delay or not len(joint):
            return joint
        span = np.concatenate([self._recent, joint])
        self._recent = span[len(joint) :]
        return without_short_runs(span, self.delay + 1)[self.delay : -self.delay]

    def held(self) -> np.ndarray:
        """What would still come out if the stream ended here."""
        if not self.delay:
            return self._recent
        return without_short_runs(self._recent, self.delay + 1)[self.delay :]
