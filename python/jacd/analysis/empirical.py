"""A design from the recording itself, for channels that no model fits."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import ParameterError, number, whole
from ..recordings.pair import RecordedPair
from ..stream.meter import figures
from ..stream.quantize import label
from ..theory.design import Design
from .counting import count_batches, power_statistics

_CANDIDATES = 512
_FIT_LIMIT = 1 << 22
_MIN_RUNS = 10  # a mean over fewer runs is luck


def _candidates(values: np.ndarray, r_max: float) -> np.ndarray:
    """Edges midway between values that occur, since RSSI takes only a few dozen."""
    distinct = np.unique(values[(values > 0) & (values <= r_max)])
    middles = (distinct[1:] + distinct[:-1]) / 2
    if len(middles) > _CANDIDATES:
        wanted = np.linspace(middles[0], middles[-1], _CANDIDATES)
        middles = np.unique(middles[np.searchsorted(middles, wanted)])
    return np.concatenate([[0], middles, [r_max]])


def _spanned(low: np.ndarray, high: np.ndarray, size: int) -> np.ndarray:
    """table[i, j]: how many of the (low, high) lie within [i, j]."""
    table = np.bincount(low * size + high, minlength=size * size).reshape(size, size)
    return table[::-1].cumsum(axis=0)[::-1].cumsum(axis=1)


def _mean_runs(
    alice: np.ndarray, bob: np.ndarray, gaps: np.ndarray, edges: np.ndarray, guard: float
) -> np.ndarray:
    """table[i, j]: the mean joint run in the bin from edges[i] to edges[j]."""
    low, high = np.minimum(alice, bob), np.maximum(alice, bob)
    bottoms, tops = edges[:-1].copy(), edges[1:].copy()
    bottoms[1:] += guard / 2
    tops[:-1] -= guard / 2
    usable = (low > 0) & (high <= edges[-1])
    # The last lower edge and the first upper edge that would hold each pair of samples.
    first = np.maximum(np.searchsorted(bottoms, low) - 1, 0)
    last = np.minimum(np.searchsorted(tops, high), len(tops) - 1) + 1
    joined = usable[1:] & usable[:-1]
    joined[gaps[gaps > 0] - 1] = False
    samples = _spanned(first[usable], last[usable], len(edges))
    steps = _spanned(
        np.minimum(first[1:], first[:-1])[joined], np.maximum(last[1:], last[:-1])[joined], len(edges)
    )
    runs = samples - steps
    return np.where(runs >= _MIN_RUNS, samples / np.maximum(runs, 1), 0.0)


def _best_cuts(table: np.ndarray, levels: int) -> list[int] | None:
    """The edges that make the shortest mean run longest, which is the paper's definition of balance."""
    best, choices = table[0], []
    for _ in range(levels - 1):
        through = np.minimum(best[:, None], table)
        choices.append(through.argmax(axis=0))
        best = through.max(axis=0)
    cuts = [len(table) - 1]
    for choice in reversed(choices):
        cuts.append(int(choice[cuts[-1]]))
    return [0, *reversed(cuts)] if best[-1] > 0 else None


def design_from_recording(
    pair: RecordedPair, levels: int = 4, r_max: float = 2.5, guard: float = 0.0
) -> tuple[Design, dict[str, Any]]:
    """Balance the measured joint runs of the first half, with no model.

    Also gives the figures of that half, as "fitted", and of the other, as "held_out".
    """
    levels, r_max = whole("levels", levels, 2, 256), number("r_max", r_max, 0.01, 10)
    split = min(len(pair) // 2, _FIT_LIMIT)
    powers = power_statistics(pair)[0]
    alice, bob = (end / np.sqrt(power) for end, power in zip(pair.envelopes(0, split), powers))
    edges = _candidates(np.concatenate([alice, bob]), r_max)
    table = _mean_runs(alice, bob, pair.gaps_within(0, split), edges, number("guard", guard, 0))
    cuts = _best_cuts(table, levels)
    if cuts is None:
        raise ParameterError(
            f"the first half of the recording cannot fill {levels} bins with {_MIN_RUNS} joint runs each: "
            "use fewer levels or a longer recording"
        )
    design = Design(edges[cuts], guard, "measured")

    def part(start: int, stop: int) -> dict[str, Any]:
        ends = [trace.window(start, stop - start) for trace in (pair.alice, pair.bob)]
        piece = replace(pair, alice=ends[0], bob=ends[1], gaps=pair.gaps_within(start, stop))
        counted = figures(count_batches(piece, design, powers).sum(axis=0), pair.sample_rate)
        return {
            **counted,
            "min_entropy": label_entropy(piece.alice.amplitude(0, _FIT_LIMIT), design, powers[0]),
        }

    return design, {"fitted": part(0, split), "held_out": part(split, len(pair))}


def label_entropy(amplitude: np.ndarray, design: Design, mean_power: float) -> float | None:
    """Min-entropy of one label, from the commonest. It ignores memory, so it is no secret rate."""
    labels = label(amplitude, design.bins, np.sqrt(mean_power))
    counts = np.bincount(labels[labels >= 0])
    return float(np.log2(counts.sum() / counts.max())) if len(counts) else None
