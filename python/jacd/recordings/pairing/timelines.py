"""Streams that lost samples on the way, or that say when they began."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from ..trace import LONGEST_JUMP, Timeline, Trace


def _spans(trace: Trace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each stretch's first sample, first tick and end tick."""
    line = trace.timeline or Timeline()
    starts = np.array([start for start in line.starts if start < trace.length])
    ticks = np.array(line.ticks[: len(starts)])
    return starts, ticks, ticks + np.diff(np.append(starts, trace.length))


def offsets(reference: Trace, other: Trace) -> list[tuple[str, int]]:
    """By how many samples `other` begins later: by each thing that both files state, the likeliest first."""
    first, second = reference.timeline or Timeline(), other.timeline or Timeline()
    found = []
    if first.index is not None and second.index is not None:
        found.append(("sample index", second.index - first.index))
    if first.time is not None and second.time is not None and reference.sample_rate:
        found.append(("start time", round((second.time - first.time) * Fraction(reference.sample_rate))))
    # Two radios that each count from zero say nothing by that.
    return [(method, offset) for method, offset in found if 0 < abs(offset) < LONGEST_JUMP]


def overlap(reference: Trace, other: Trace, offset: int) -> tuple[np.ndarray, ...]:
    """The stretches that both have: the first sample of each in the two files, its length and its tick."""
    (starts, begins, ends), (other_starts, other_begins, other_ends) = _spans(reference), _spans(other)
    other_begins, other_ends = other_begins + offset, other_ends + offset
    ticks = np.union1d(begins, other_begins)
    first, second = (np.searchsorted(firsts, ticks, "right") - 1 for firsts in (begins, other_begins))
    lengths = np.minimum(ends[first], other_ends[second]) - ticks
    both = (first >= 0) & (second >= 0) & (lengths > 0)
    firsts = starts[first] + ticks - begins[first], other_starts[second] + ticks - other_begins[second]
    return firsts[0][both], firsts[1][both], lengths[both], ticks[both]


def laid_out(trace: Trace, firsts: np.ndarray, lengths: np.ndarray, places: np.ndarray, total: int) -> Trace:
    """`total` samples, with the trace's stretches at `places` and all between them missing."""
    holes = np.append(places, total) - np.append(0, places + lengths)
    all_firsts, all_lengths = np.repeat(-holes, 2)[:-1], np.repeat(holes, 2)[:-1]
    all_firsts[1::2], all_lengths[1::2] = firsts, lengths
    return trace.spliced(all_firsts, all_lengths)


def with_holes(trace: Trace) -> Trace:
    """The stream as the radio counted it, with the dropped samples missing."""
    starts, ticks, ends = _spans(trace)
    return laid_out(trace, starts, ends - ticks, ticks, int(ends[-1]))
