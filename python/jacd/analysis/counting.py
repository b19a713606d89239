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
from ..stream.quantize import envelope, label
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


def _energy(samples: np.ndarray) -> tuple[float, int]:
    """The summed power of the finite samples, and their number."""
    with np.errstate(over="ignore", invalid="ignore"):
        if samples.dtype in (np.complex64, np.float32):
            parts = np.ascontiguousarray(samples).view(np.float32)
            if 1e-20 < (total := float(parts @ parts)) < 1e30:
                return total, len(samples)
        power = np.square(envelope(samples), dtype=float)
    finite = np.isfinite(power)
    return float(power[finite].sum()), int(finite.sum())


def mean_powers(pair: RecordedPair, progress: Progress | None = None) -> tuple[float, float]:
    """Each end's mean power over its finite samples."""

    def work(start: int, stop: int) -> np.ndarray:
        totals = np.zeros((2, 2))
        for first, last in pair.spans(start, stop):
            totals += [_energy(end.fetch(first, last)) for end in (pair.alice, pair.bob)]
            if progress:
                progress(last - first)
        return totals

    totals = np.sum(_each_batch(pair, work), axis=0)
    for end, (energy, _) in zip((pair.alice, pair.bob), totals):
        if not 0 < energy < math.inf:
            raise FileError(f"{end.name} holds no signal: every sample is zero or not a finite number")
    return float(totals[0, 0] / totals[0, 1]), float(totals[1, 0] / totals[1, 1])


def power_correlation(
    pair: RecordedPair, powers: tuple[float, float], progress: Progress | None = None
) -> float | None:
    """Pearson's correlation of the two powers; None if either is constant."""

    def work(start: int, stop: int) -> np.ndarray:
        sums = np.zeros(6)
        for first, last in pair.spans(start, stop):
            # Centred on the mean power, so single precision is enough.
            with np.errstate(over="ignore", invalid="ignore"):
                x, y = (
                    np.square(end * power**-0.5) - 1
                    for end, power in zip(pair.envelopes(first, last), powers)
                )
                if not np.isfinite(x @ y):
                    finite = np.isfinite(x) & np.isfinite(y)
                    x, y = x[finite], y[finite]
            sums += [len(x), x.sum(), y.sum(), x @ x, y @ y, x @ y]
            if progress:
                progress(last - first)
        return sums

    count, *sums = np.sum(_each_batch(pair, work), axis=0)
    x, y, xx, yy, xy = np.array(sums) / max(count, 1)
    if min(xx - x * x, yy - y * y) < 1e-11:
        return None
    return float(np.clip((xy - x * y) / math.sqrt((xx - x * x) * (yy - y * y)), -1, 1))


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
