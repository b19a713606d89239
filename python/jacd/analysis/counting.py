"""Passes over a whole recording, in constant memory and in parallel batches."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from scipy.special import stdtrit

from ..errors import FileError
from ..recordings.pair import RecordedPair
from ..stream.meter import KgrMeter, figures
from ..stream.quantize import label
from ..theory.design import Design

Progress = Callable[[int], object]
_Result = TypeVar("_Result")
BATCHES = 20
_WITH_INTERVALS = ("p_same", "bits_per_sample", "mean_run", "jacd", "sample_kgr", "excursion_kgr")


def _each_batch(pair: RecordedPair, work: Callable[[int, int], _Result]) -> list[_Result]:
    edges = np.unique(np.linspace(0, len(pair), BATCHES + 1).astype(np.int64)).tolist()
    pool = ThreadPoolExecutor(min(4, os.cpu_count() or 1))
    try:
        return list(pool.map(work, edges[:-1], edges[1:]))
    finally:
        pool.shutdown(cancel_futures=True)


def _moments(alice: np.ndarray, bob: np.ndarray) -> np.ndarray:
    """For two power arrays: each one's count and sum; then, where both are finite, the count, the sums,
    and the sums of squares and products about those sums' means.
    """
    sums = [alice.sum(), bob.sum()]
    own = [len(alice), sums[0], len(bob), sums[1]]
    if not np.isfinite(sums).all():
        ours, theirs = np.isfinite(alice), np.isfinite(bob)
        own = [ours.sum(), alice[ours].sum(), theirs.sum(), bob[theirs].sum()]
        alice, bob = alice[ours & theirs], bob[ours & theirs]
        sums = [alice.sum(), bob.sum()]
    alice -= sums[0] / max(len(alice), 1)
    bob -= sums[1] / max(len(bob), 1)
    products = [x @ y for x, y in ((alice, alice), (bob, bob), (alice, bob))]
    return np.array([*own, len(alice), *sums, *products], float)


def power_statistics(
    pair: RecordedPair, progress: Progress | None = None
) -> tuple[tuple[float, float], float | None]:
    """Each end's mean power, and Pearson's correlation of the two powers (None if either is constant)."""

    def work(start: int, stop: int) -> list[np.ndarray]:
        rows = []
        for first, last in pair.spans(start, stop):
            ends = pair.envelopes(first, last)
            with np.errstate(over="ignore", invalid="ignore"):
                row = _moments(*(np.square(end) for end in ends))
                if not np.all((row[[1, 3, 7, 8]] > 1e-20) & (row[[1, 3, 7, 8]] < 1e30)):
                    row = _moments(*(np.square(end, dtype=float) for end in ends))  # beyond single precision
            rows.append(row)
            if progress:
                progress(last - first)
        return rows

    rows = np.concatenate(_each_batch(pair, work))
    totals = rows.sum(axis=0)
    for end, energy in zip((pair.alice, pair.bob), totals[[1, 3]]):
        if not 0 < energy < math.inf:
            raise FileError(f"{end.name} holds no signal: every sample is zero or not a finite number")
    powers = float(totals[1] / totals[0]), float(totals[3] / totals[2])
    # The spread within the chunks, plus that between their means.
    counts = rows[:, 4]
    x, y = (rows[:, 5:7] / np.maximum(counts, 1)[:, None] - totals[5:7] / max(totals[4], 1)).T / np.c_[
        [*powers]
    ]
    xx = totals[7] / powers[0] / powers[0] + counts @ (x * x)
    yy = totals[8] / powers[1] / powers[1] + counts @ (y * y)
    xy = totals[9] / powers[0] / powers[1] + counts @ (x * y)
    if not min(xx, yy) > 1e-11 * totals[4]:
        return powers, None
    return powers, float(np.clip(xy / math.sqrt(xx * yy), -1, 1))


def count_batches(
    pair: RecordedPair, design: Design, powers: tuple[float, float], progress: Progress | None = None
) -> np.ndarray:
    """One row of `KgrMeter.counts` a batch. Their sum is the count of a single pass."""
    bins = design.bins

    def work(start: int, stop: int) -> np.ndarray:
        meter = KgrMeter(design.levels)

        def push(first: int, last: int) -> None:
            alice, bob = (
                label(end, bins, math.sqrt(p)) for end, p in zip(pair.envelopes(first, last), powers)
            )
            cuts = [0, *pair.gaps_within(first, last).tolist(), last - first]
            for index, (low, high) in enumerate(zip(cuts[:-1], cuts[1:])):
                if index:
                    meter.mark_gap()
                meter.push(alice[low:high], bob[low:high])

        push(max(start - 1, 0), start)  # so that a run carries in from the batch before
        before = meter.counts
        for first, last in pair.spans(start, stop):
            push(first, last)
            if progress:
                progress(last - first)
        return meter.counts - before

    return np.array(_each_batch(pair, work))


def intervals(batches: np.ndarray, sample_rate: float | None) -> dict[str, Any]:
    """95% intervals by a jackknife over contiguous batches, which allows for dependent samples."""
    total, count = batches.sum(axis=0), len(batches)
    whole = figures(total, sample_rate)
    without = [figures(total - batch, sample_rate) for batch in batches]
    result = {}
    for name in _WITH_INTERVALS:
        centre = np.array(whole[name], float)
        error = np.array([each[name] for each in without], float).std(axis=0) * math.sqrt(count - 1)
        reach = stdtrit(max(count - 1, 1), 0.975) * error
        bounds = np.stack(
            [np.maximum(centre - reach, 0), np.minimum(centre + reach, 1 if name == "p_same" else np.inf)], -1
        )
        rows = [row if math.isfinite(row[0]) else None for row in np.atleast_2d(bounds).tolist()]
        result[name] = rows if centre.ndim else rows[0]
    return result
