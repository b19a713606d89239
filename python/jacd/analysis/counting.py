"""Passes over a whole recording, in constant memory and in parallel batches."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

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


class _Moments(NamedTuple):
    """Of a chunk's powers: each end's own `counts` and `energies`, and the rest where both are finite."""

    counts: np.ndarray
    energies: np.ndarray
    pairs: int
    means: np.ndarray
    scatter: np.ndarray  # 2 x 2 sums of products about the means


def _moments(ends: tuple[np.ndarray, np.ndarray], dtype: type | None = None) -> _Moments:
    powers = [np.square(end, dtype=dtype) for end in ends]
    counts = [len(power) for power in powers]
    energies = sums = [power.sum() for power in powers]
    if not np.isfinite(sums).all():
        finite = [np.isfinite(power) for power in powers]
        counts = [int(mask.sum()) for mask in finite]
        energies = [power[mask].sum() for power, mask in zip(powers, finite)]
        powers = [power[finite[0] & finite[1]] for power in powers]
        sums = [power.sum() for power in powers]
    alice, bob = powers
    means = np.array(sums, float) / max(len(alice), 1)
    alice -= float(means[0])
    bob -= float(means[1])
    shared = alice @ bob
    scatter = np.array([[alice @ alice, shared], [shared, bob @ bob]], float)
    return _Moments(np.array(counts), np.array(energies, float), len(alice), means, scatter)


def power_statistics(
    pair: RecordedPair, progress: Progress | None = None
) -> tuple[tuple[float, float], float | None]:
    """Each end's mean power, and Pearson's correlation of the two powers (None if either is constant)."""

    def work(start: int, stop: int) -> list[_Moments]:
        chunks = []
        for first, last in pair.spans(start, stop):
            ends = pair.envelopes(first, last)
            with np.errstate(over="ignore", invalid="ignore"):
                chunk = _moments(ends)
                sizes = np.append(chunk.energies, chunk.scatter.diagonal())
                fits_single_precision = np.all((sizes > 1e-20) & (sizes < 1e30))
                chunks.append(chunk if fits_single_precision else _moments(ends, float))
            if progress:
                progress(last - first)
        return chunks

    chunks = [chunk for batch in _each_batch(pair, work) for chunk in batch]
    counts, energies, pairs, means, scatters = (np.array(field) for field in zip(*chunks))
    for end, energy in zip((pair.alice, pair.bob), energies.sum(axis=0)):
        if not 0 < energy < math.inf:
            raise FileError(f"{end.name} holds no signal: every sample is zero or not a finite number")
    powers = energies.sum(axis=0) / counts.sum(axis=0)
    # The scatter within the chunks plus that between their means, in units of the mean powers.
    offsets = (means - pairs @ means / max(pairs.sum(), 1)) / powers
    (xx, xy), (_, yy) = scatters.sum(axis=0) / powers / powers[:, None] + (pairs * offsets.T) @ offsets
    varies = min(xx, yy) > 1e-11 * pairs.sum()
    rho = float(np.clip(xy / math.sqrt(xx * yy), -1, 1)) if varies else None
    return (float(powers[0]), float(powers[1])), rho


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
