"""A design from the recording itself, for channels that no model fits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import ParameterError, number, whole
from ..recordings.pair import RecordedPair
from ..stream.meter import figures
from ..stream.quantize import label
from ..theory.bin_search import LEAST_RUNS, candidate_edges, longest_shortest, measured_runs
from ..theory.design import MAX_LEVELS, Design
from .counting import count_batches, power_moments
from .results import Counted, Validation
from .wideband import cleaned

_FIT_LIMIT = 1 << 22  # values of each end


def design_from_recording(
    pair: RecordedPair, levels: int = 4, r_max: float = 2.5, guard: float = 0.0
) -> tuple[Design, Validation]:
    """Balance the measured joint runs of a recording's first half, with no model.

    Args:
        pair: The recording. Subcarriers are cleaned and pooled as by `measure`.
        levels: The number of bins.
        r_max: The top threshold, in units of each end's RMS.
        guard: The width dropped around each inner threshold, in RMS.

    Returns:
        The design whose shortest mean run is longest, and the measured figures of the first half, as
        "fitted", and of the rest, as "held_out".

    >>> from jacd import JakesChannel, Link, RecordedPair
    >>> pair = RecordedPair.from_arrays(*JakesChannel(Link(0.95, 1, 20), seed=1).generate(20_000))
    >>> design, halves = design_from_recording(pair, levels=3)
    >>> design.levels, halves["held_out"]["samples"]
    (3, 10000)
    """
    levels, r_max = whole("levels", levels, 2, MAX_LEVELS), number("r_max", r_max, 0.01, 10)
    pair = cleaned(pair).pair
    most = _FIT_LIMIT // pair.width
    split, powers = min(len(pair) // 2, most), power_moments(pair).powers
    alice, bob = (end / np.sqrt(power) for end, power in zip(pair.envelopes(0, split), powers))
    edges = candidate_edges(np.concatenate([alice, bob]), r_max)
    _, mean_runs = measured_runs((alice, bob), edges, number("guard", guard, 0), pair.gaps_within(0, split))
    cuts = longest_shortest(mean_runs, levels)
    if cuts is None:
        raise ParameterError(
            f"the first half of the recording cannot fill {levels} bins with {LEAST_RUNS} joint runs each: "
            "use fewer levels or a longer recording"
        )
    design = Design(edges[cuts], guard, "measured")

    def part(start: int, stop: int) -> Counted:
        ends = [trace.window(start, stop - start) for trace in (pair.alice, pair.bob)]
        piece = replace(pair, alice=ends[0], bob=ends[1], gaps=pair.gaps_within(start, stop))
        counted = figures(count_batches(piece, design, powers).sum(axis=0), pair.sample_rate)
        entropy = label_entropy(label(piece.alice.amplitude(0, most), design.bins, np.sqrt(powers[0])))
        return {**counted, "min_entropy": entropy}

    return design, {"fitted": part(0, split), "held_out": part(split, len(pair))}


def label_entropy(labels: np.ndarray) -> float | None:
    """Min-entropy of one label, from the commonest. It ignores memory, so it is no secret rate."""
    counts = np.bincount(labels[labels >= 0])
    return float(np.log2(counts.sum() / counts.max())) if len(counts) else None
