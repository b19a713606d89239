"""Passes over a whole recording, in constant memory and in parallel batches."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import stdtrit

from ..compiled import by_column, compiled
from ..errors import FileError
from ..parallel import in_threads
from ..recordings.pair import RecordedPair
from ..stream.meter import KgrMeter, figures
from ..stream.quantize import envelope, label
from ..theory.design import Design

Progress = Callable[[int], object]
_Result = TypeVar("_Result")
BATCHES = 20
_ROUNDING = 1e-11  # a power's relative variance below this is that of a constant
_WITH_INTERVALS = ("p_same", "bits_per_sample", "mean_run", "jacd", "sample_kgr", "excursion_kgr")


def _each_batch(pair: RecordedPair, work: Callable[[int, int], _Result]) -> list[_Result]:
    edges = np.unique(np.linspace(0, len(pair), BATCHES + 1).astype(np.int64)).tolist()
    return in_threads(partial(work, start, stop) for start, stop in zip(edges, edges[1:]))


class PowerMoments(NamedTuple):
    """Of the two powers over a whole recording. A correlation is None where either end is constant.

    `powers` is each end's mean, with a column for each subcarrier if there are several. `variances` is
    each end's over its squared mean, and `rho` is Pearson's correlation; both are pooled over subcarriers.
    `missing` is the share of pairs in which either end is not finite.
    """

    powers: np.ndarray
    variances: np.ndarray
    rho: float | None
    each_rho: list[float | None]
    missing: float


@compiled(
    *(f"UniTuple(f8, 5)(const {kind}[::1], const {kind}[::1])" for kind in ("c8", "f4", "f8")),
    liberties=("reassoc", "contract"),  # so that the sums can be vectorised
)
def _sum_powers(alice: np.ndarray, bob: np.ndarray) -> tuple[np.float64, ...]:
    """The sums of the two powers, a and b, and of their products."""
    sum_a = sum_b = aa = bb = ab = np.float64(0)
    for at in range(len(alice)):
        a = np.float64(alice[at].real) ** 2 + np.float64(alice[at].imag) ** 2
        b = np.float64(bob[at].real) ** 2 + np.float64(bob[at].imag) ** 2
        sum_a, sum_b, aa, bb, ab = sum_a + a, sum_b + b, aa + a * a, bb + b * b, ab + a * b
    return sum_a, sum_b, aa, bb, ab


def _column_sums(alice: np.ndarray, bob: np.ndarray) -> list[float]:
    """Each end's count of finite samples, and its energy; the count of finite pairs, and their sums."""
    sums = _sum_powers(alice, bob)
    if math.isfinite(sums[0] + sums[1]):
        return [len(alice), len(bob), *sums[:2], len(alice), *sums]
    finite = np.isfinite(alice), np.isfinite(bob)
    own, both = (alice[finite[0]], bob[finite[1]]), finite[0] & finite[1]
    energies = [_sum_powers(end, end)[0] for end in own]
    return [*map(len, own), *energies, np.count_nonzero(both), *_sum_powers(alice[both], bob[both])]


def _chunk_sums(alice: np.ndarray, bob: np.ndarray) -> np.ndarray:
    """`_column_sums`, with a column for each subcarrier if there are several."""
    kind = alice.dtype
    if kind != bob.dtype or kind not in (np.complex64, np.float32):
        alice, bob, kind = envelope(alice), envelope(bob), np.dtype(float)
    sums = list(map(_column_sums, by_column(alice, kind), by_column(bob, kind)))
    return np.transpose(sums).reshape(-1, *alice.shape[1:])


def _pearson(xx: float, yy: float, xy: float, count: int) -> float | None:
    return float(np.clip(xy / math.sqrt(xx * yy), -1, 1)) if min(xx, yy) > _ROUNDING * count else None


def power_moments(pair: RecordedPair, progress: Progress | None = None) -> PowerMoments:
    """The first pass over a recording."""

    def work(start: int, stop: int) -> np.ndarray:
        sums = []
        for first, last in pair.spans(start, stop):
            sums.append(_chunk_sums(pair.alice.fetch(first, last), pair.bob.fetch(first, last)))
            if progress:
                progress(last - first)
        return np.sum(sums, axis=0)

    counts, energies, (paired,), sums, products = np.split(
        np.sum(_each_batch(pair, work), axis=0), [2, 4, 5, 7]
    )
    for end, energy in zip((pair.alice, pair.bob), energies):
        if not np.all((energy > 0) & (energy < math.inf)):
            raise FileError(f"{end.name} holds no signal: every sample is zero or not a finite number")
    # Products about the means, in units of the mean powers: Alice's, Bob's, and the two together.
    powers, left, right = energies / counts, [0, 1, 0], [0, 1, 1]
    sums /= powers
    scatter = products / powers[left] / powers[right] - sums[left] * sums[right] / np.maximum(paired, 1)
    scatter = scatter.reshape(3, -1)
    scatter[:2] = np.maximum(scatter[:2], 0)  # rounding may leave a constant's below zero
    (xx, yy, xy), total = scatter.sum(axis=1), int(paired.sum())
    return PowerMoments(
        powers,
        np.array([xx, yy]) / max(total, 1),
        _pearson(xx, yy, xy, total),
        list(map(_pearson, *scatter, np.atleast_1d(paired))),
        1 - total / (len(pair) * pair.width),
    )


def count_batches(
    pair: RecordedPair, design: Design, powers: Any, progress: Progress | None = None
) -> np.ndarray:
    """One row of `KgrMeter.counts` a batch. Their sum is the count of a single pass."""
    bins = design.bins

    def work(start: int, stop: int) -> np.ndarray:
        meter = KgrMeter(design.levels, subcarriers=pair.width)

        def push(first: int, last: int) -> None:
            alice, bob = (label(end, bins, np.sqrt(p)) for end, p in zip(pair.envelopes(first, last), powers))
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


def jackknife(batches: np.ndarray, estimate: Callable[[np.ndarray], Any]) -> tuple[np.ndarray, np.ndarray]:
    """An `estimate` from the batches' total, and the half-width of its 95% interval.

    Each contiguous batch is left out in turn, which allows for dependent samples.
    """
    total, count = batches.sum(axis=0), len(batches)
    error = np.array([estimate(total - batch) for batch in batches], float).std(axis=0) * math.sqrt(count - 1)
    return np.array(estimate(total), float), stdtrit(max(count - 1, 1), 0.975) * error


def intervals(batches: np.ndarray, sample_rate: float | None) -> dict[str, Any]:
    """The 95% intervals of the measured figures."""

    def figure(name: str, counts: np.ndarray) -> Any:
        return dict(figures(counts, sample_rate))[name]

    result = {}
    for name in _WITH_INTERVALS:
        centre, reach = jackknife(batches, partial(figure, name))
        bounds = np.stack(
            [np.maximum(centre - reach, 0), np.minimum(centre + reach, 1 if name == "p_same" else np.inf)], -1
        )
        rows = [row if math.isfinite(row[0]) else None for row in np.atleast_2d(bounds).tolist()]
        result[name] = rows if centre.ndim else rows[0]
    return result
