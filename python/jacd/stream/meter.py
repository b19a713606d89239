"""Agreement, durations and raw key generation rates, as an observer of both ends counts them."""

from __future__ import annotations

import math
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ..compiled import TILE, by_column, compiled
from ..errors import positive, require, whole
from ..theory.design import MAX_LEVELS
from .detector import known_labels, mean_runs
from .quantize import NO_LABEL, bits_per_label
from .runs import count_bins, joint_labels


class Figures(TypedDict):
    """Measured figures; None where undefined. Lists have an entry a bin. All rates are raw.

    `mean_run` is in samples, `jacd` in seconds and the key generation rates (KGR) in bit/s. Over several
    subcarriers, `samples` counts probes, `runs` is their sum, and a rate is that of one subcarrier.
    """

    samples: int
    p_same: float | None
    label_disagreement: float | None
    bit_disagreement: float | None
    bits_per_sample: float | None
    runs: list[int]
    mean_run: list[float | None]
    jacd: list[float | None]
    sample_kgr: float | None
    excursion_kgr: float | None


def figures(counts: np.ndarray, sample_rate: float | None) -> Figures:
    """The figures for `KgrMeter.counts`, or for any sum or difference of them."""
    columns = counts.reshape(len(counts), -1)
    pooled = columns.sum(axis=1)
    samples, labelled, label_errors, bit_errors = pooled[:4].tolist()
    same, runs = pooled[4:].reshape(2, -1)
    bits, lengths = math.log2(len(same)), mean_runs(same, runs)

    def per(count: float, total: float, rate: float | None = 1.0) -> float | None:
        return rate * count / total if total and rate else None

    return {
        "samples": samples // columns.shape[1],
        "p_same": per(int(same.sum()), samples),
        "label_disagreement": per(label_errors, labelled),
        "bit_disagreement": per(bit_errors, labelled * bits_per_label(len(same))),
        "bits_per_sample": per(bits * int(same.sum()), samples),
        "runs": runs.tolist(),
        "mean_run": lengths,
        "jacd": [length / sample_rate if length and sample_rate else None for length in lengths],
        "sample_kgr": per(bits * int(same.sum()), samples, sample_rate),
        "excursion_kgr": per(bits * int(runs.sum()), samples, sample_rate),
    }


def worst_factor(predicted: list[float | None] | None, measured: Figures, least_runs: float) -> float | None:
    """The largest ratio between a predicted and a measured mean run, over the bins with so many runs."""
    rows = zip(predicted or (), measured["mean_run"], measured["runs"])
    # A bin that the model never reaches is as if each of its runs were a single sample.
    ratios = [(mean or 1) / seen for mean, seen, runs in rows if seen and runs >= least_runs]
    return max((max(ratio, 1 / ratio) for ratio in ratios), default=None)


@compiled()
def _disagreement(
    alice: np.ndarray, bob: np.ndarray, levels: np.uint16
) -> tuple[np.int16, np.int16, np.int16]:
    """A tile's samples that both ends label, and the label errors and bit errors among them."""
    labelled = label_errors = bit_errors = np.int16(0)  # narrow, so that a vector holds more of them
    for at in range(len(alice)):
        both = (np.uint16(alice[at]) < levels) & (np.uint16(bob[at]) < levels)
        differing = np.uint8(alice[at] ^ bob[at] if both else 0)
        flipped = np.uint8(differing ^ (differing >> 1))  # the Gray code is linear
        pairs = np.uint8(flipped - ((flipped >> 1) & 0x55))  # its ones, summed by twos and then by fours
        nibbles = np.uint8((pairs & 0x33) + ((pairs >> 2) & 0x33))
        labelled, label_errors = np.int16(labelled + both), np.int16(label_errors + (differing != 0))
        bit_errors = np.int16(bit_errors + (nibbles & 0x0F) + (nibbles >> 4))
    return labelled, label_errors, bit_errors


@compiled("void(const i2[:, ::1], const i2[:, ::1], u2, i8[:, ::1])")
def _count_errors(alice: np.ndarray, bob: np.ndarray, levels: np.uint16, counts: np.ndarray) -> None:
    """Add to the first four rows of `KgrMeter.counts`."""
    for column in range(len(alice)):
        for start in range(0, alice.shape[1], TILE):
            tiles = alice[column][start : start + TILE], bob[column][start : start + TILE]
            counts[0, column] += len(tiles[0])
            for row, count in enumerate(_disagreement(tiles[0], tiles[1], levels)):
                counts[1 + row, column] += count


class KgrMeter:
    """Counts two label streams, for their agreement, their runs and their key generation rates (KGR).

    The rates are raw: none of them is a secret rate. With L bins, the sample KGR is log2(L) bits for each
    sample on which the ends agree, and the excursion KGR is log2(L) bits for each run of such samples.
    Disagreement is among the samples that both ends label. Runs cut by the stream's ends count.

    Args:
        levels: The number of bins, L, from 2 to 256.
        sample_rate: In Hz. Without it, the figures in seconds are None.
        subcarriers: Above 1, chunks are probes by subcarriers. Runs lie along time, and are pooled.

    Example:
        >>> meter = KgrMeter(levels=2)
        >>> meter.push([0, 0, 1, 1], [0, 0, 0, 1])
        >>> meter.totals()["p_same"], meter.totals()["mean_run"]
        (0.75, [2.0, 1.0])
    """

    def __init__(self, levels: int, sample_rate: float | None = None, subcarriers: int = 1) -> None:
        self.levels = whole("levels", levels, 2, MAX_LEVELS)
        self.sample_rate = None if sample_rate is None else positive("sample rate", sample_rate)
        # Samples; labelled at both ends; label errors; bit errors; then samples and runs in each bin.
        width = whole("subcarriers", subcarriers, 1)
        self._probe = (width,) if width > 1 else ()
        self.counts = np.zeros((4 + 2 * self.levels, *self._probe), np.int64)
        self._previous: Any = NO_LABEL

    def _as_labels(self, labels: ArrayLike) -> np.ndarray:
        """The loops pass over a label that is out of range, so one of their own type needs no check."""
        values = np.asarray(labels)
        return values if values.dtype == np.int16 else known_labels(values, self.levels)

    def push(self, alice: ArrayLike, bob: ArrayLike, joint: ArrayLike | None = None) -> None:
        """Count the next chunk. How the streams are cut changes no figure.

        Args:
            alice: Her labels: N of them, or N probes by K subcarriers. One outside 0 to L - 1 is no label.
            bob: His, of the same shape.
            joint: The labels that runs and rates are counted on, such as a run detector's selection. By
                default they are those on which the two ends agree.
        """
        alice, bob = self._as_labels(alice), self._as_labels(bob)
        require(len(alice) == len(bob), f"the two ends have {len(alice)} and {len(bob)} labels")
        if not len(alice):
            return
        require(
            alice.shape[1:] == bob.shape[1:] == self._probe,
            f"labels of shapes {alice.shape} and {bob.shape} do not fit subcarriers={self.counts[0].size}",
        )
        common = joint_labels(alice, bob) if joint is None else self._as_labels(joint)
        require(common.shape == alice.shape, f"joint labels of shape {common.shape} do not fit {alice.shape}")
        head = np.zeros((4, *self._probe), np.int64)
        _count_errors(by_column(alice, np.int16), by_column(bob, np.int16), self.levels, head.reshape(4, -1))
        # A new array each time, so that a reader in another thread never sees half an update.
        self.counts = self.counts + np.concatenate([head, *count_bins(common, self._previous, self.levels)])
        self._previous = common[-1].copy()

    def mark_gap(self) -> None:
        """End the current run without counting a sample."""
        self._previous = NO_LABEL

    def totals(self) -> Figures:
        """The figures of everything pushed so far.

        Returns:
            `samples`; the shares `p_same`, `label_disagreement` and `bit_disagreement`; `bits_per_sample`;
            `sample_kgr` and `excursion_kgr` in bit/s; and for each bin its `runs`, their `mean_run` in
            samples and the `jacd` in seconds. A figure that is undefined is None.
        """
        return figures(self.counts, self.sample_rate)


class WindowedMeter(KgrMeter):
    """Also keeps the figures of the last whole window. A run counts in the window where it starts."""

    def __init__(self, levels: int, sample_rate: float | None, window: int, subcarriers: int = 1) -> None:
        super().__init__(levels, sample_rate, subcarriers)
        self._size = whole("window", window, 1)
        self._edges = [self.counts, self.counts]

    @property
    def windows(self) -> int:
        return int(self.counts.flat[0]) // self._size

    @property
    def room(self) -> int:
        """Samples until the current window closes."""
        return self._size - int(self.counts.flat[0]) % self._size

    def push(self, alice: Any, bob: Any, joint: Any = None) -> None:
        done = 0
        # Of the windows that close in this chunk, only the last can still be asked for.
        for stop in (*range(self.room, len(alice) + 1, self._size)[-2:], None):
            super().push(alice[done:stop], bob[done:stop], None if joint is None else joint[done:stop])
            if stop is not None:
                done, self._edges = stop, [self._edges[1], self.counts]

    def last_window(self) -> Figures | None:
        return figures(self._edges[1] - self._edges[0], self.sample_rate) if self.windows else None
