"""The ways to match the rows of two logs: by order, by a counter, or by a clock."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...notices import Notice
from ...series.matching import match_ids, match_times
from ...series.wraps import modulus_of, overlapping_wraps, unwrapped_together
from ..remarks import COUNTER
from ..table.clock import DAY
from ..trace import PairingColumn, Trace
from .agreement import Agreement, agreement, estimate_lag
from .checking import fading_of, mend_wraps

BY_COUNTER, BY_TIME, BY_ORDER = "sequence number", "nearest timestamp", "order"
_PROBE_WRAP = 1 << 16  # of the number that a burst carries
_MOST_WRAPS = 64  # by which two runs may be apart
_OFFSET_ROWS = (256, 16384)  # from which the offset between two clocks is estimated, the fewer first
_CLEAR_OFFSET = 0.9  # a correlation at which more rows are not tried
_FIRST_LOST = range(-4, 5)  # rows by which the logs may begin apart without any lag standing out


@dataclass(frozen=True)
class Match:
    """`rows` of the first log, their `partners` in the second, and the pairs that follow a gap.

    It `is_certain` if it rests on something that both ends logged, rather than on the order of their rows.
    """

    method: str
    rows: np.ndarray
    partners: np.ndarray
    gaps: np.ndarray
    rank: int = 0
    is_certain: bool = False
    columns: str = ""
    ids: np.ndarray | None = None  # the pairs' sequence numbers
    warning: Notice | None = None


def agreement_at(alice: Trace, bob: Trace, rows: np.ndarray, partners: np.ndarray) -> Agreement:
    def at(trace: Trace, index: np.ndarray) -> np.ndarray:
        return trace.amplitude(int(index.min()), int(index.max()) + 1)[index - index.min()]

    return agreement(len(rows), lambda a, b: (at(alice, rows[a:b]), at(bob, partners[a:b])))


def by_order(alice: Trace, bob: Trace) -> Match:
    rows = np.arange(min(alice.length, bob.length))
    return Match(BY_ORDER, rows, rows, rows[:0])


def by_counter(reference: PairingColumn, other: PairingColumn) -> Match:
    known = [np.flatnonzero(np.isfinite(column.values)) for column in (reference, other)]
    if not len(known[0]) or not len(known[1]):
        return Match(BY_COUNTER, known[0][:0], known[0][:0], known[0][:0])
    counters = [column.values[rows].astype(np.int64) for column, rows in zip((reference, other), known)]
    ids, rows, partners = match_ids(*counters)
    rows, gaps = known[0][rows], np.flatnonzero(np.diff(ids) > 1) + 1
    return Match(BY_COUNTER, rows, known[1][partners], gaps, ids=reference.values[rows].astype(np.int64))


def by_mended_counter(alice: Trace, bob: Trace, reference: PairingColumn, other: PairingColumn) -> Match:
    """An outage may be longer than a short counter can count, and then only the levels show it."""
    match, known = by_counter(reference, other), [np.isfinite(each.values) for each in (reference, other)]
    logged = [each.values[rows].astype(np.int64) for each, rows in zip((reference, other), known)]
    if min(map(len, logged)) < 2 or not any(np.any(np.diff(counter) < 0) for counter in logged):
        return match
    counters = [counter.copy() for counter in unwrapped_together(*logged)]
    fading = [end[rows] for end, rows in zip(fading_of(alice, bob), known)]
    if not (mends := mend_wraps(counters, fading, modulus_of(*logged))):
        return match
    ids, rows, partners = np.intersect1d(counters[0], counters[1], return_indices=True)
    places = ", ".join(
        f"{shift:+} from {('Alice', 'Bob')[end]}'s row {row}" for _, end, row, shift in mends[:4]
    )
    warning = COUNTER(
        f"{reference.name!r} wrapped unseen, as in an outage; the levels show it to need {places}"
    )
    in_logs = np.flatnonzero(known[0])[rows], np.flatnonzero(known[1])[partners]
    gaps = np.flatnonzero(np.diff(ids) > 1) + 1
    return Match(BY_COUNTER, *in_logs, gaps, ids=logged[0][rows], warning=warning)


def by_runs(alice: Trace, bob: Trace, reference: PairingColumn, other: PairingColumn) -> Match:
    """Probe logs number their runs on their own, so each run takes the other log's that agrees best."""

    def runs(column: PairingColumn) -> list[np.ndarray]:
        rows = np.flatnonzero(np.isfinite(column.values))
        edges = rows[:0] if column.runs is None else np.flatnonzero(np.diff(column.runs[rows])) + 1
        return [run for run in np.split(rows, edges) if len(run)]

    found = []
    for at, rows in enumerate(runs(reference)):
        for other_at, partners in enumerate(runs(other)):
            ids, other_ids = reference.values[rows], other.values[partners]
            for shift in overlapping_wraps(ids, other_ids, _PROBE_WRAP, _MOST_WRAPS):
                _, first, second = np.intersect1d(ids, other_ids + shift, return_indices=True)
                score = agreement_at(alice, bob, rows[first], partners[second])
                # In standard errors, so that a few pairs do not win by luck; as logged, if nothing agrees.
                evidence = max(score.correlation * np.sqrt(score.compared) - 3, 0)
                found.append(
                    ((evidence, score.pairs), at, other_at, np.stack([rows[first], partners[second]]))
                )
    chosen: dict[int, np.ndarray] = {}
    taken = set()
    for _, at, other_at, pairs in sorted(found, key=lambda each: each[0], reverse=True):
        if pairs.size and at not in chosen and other_at not in taken:
            chosen[at] = pairs
            taken.add(other_at)
    parts = [np.empty((2, 0), np.int64), *(chosen[at] for at in sorted(chosen))]
    (rows, partners), edges = np.hstack(parts), np.cumsum([part.shape[1] for part in parts])[1:-1]
    ids = reference.values[rows].astype(np.int64)
    return Match(BY_COUNTER, rows, partners, np.union1d(np.flatnonzero(np.diff(ids) > 1) + 1, edges), ids=ids)


def _same_clock(reference: np.ndarray, other: np.ndarray) -> np.ndarray:
    """`other`, moved by whole days if either log has only the time of day."""
    starts = [times[np.isfinite(times)][:1].sum() for times in (reference, other)]
    return other + DAY * round((starts[0] - starts[1]) / DAY) if min(starts) < 2 * DAY else other


def by_time(reference: np.ndarray, other: np.ndarray, exclusive: bool) -> Match:
    rows, partners = match_times(reference, _same_clock(reference, other), exclusive)
    intervals = np.diff(reference[rows])
    usual = np.median(intervals[intervals > 0]) if np.any(intervals > 0) else 0
    after_gap = (intervals > 1.5 * usual) | (np.abs(np.diff(rows)) > 1) | (np.abs(np.diff(partners)) > 1)
    return Match(BY_TIME, rows, partners, np.flatnonzero(after_gap) + 1)


def _offsets_by_rows(alice: Trace, bob: Trace, times: list[np.ndarray]) -> list[float]:
    count = len(times[0])
    estimate = estimate_lag(alice.amplitude(0, count), bob.amplitude(0, count)) or 0
    lags = [lag for lag in sorted({estimate, *_FIRST_LOST}, key=abs) if abs(lag) < count]
    return np.nan_to_num([times[1][max(lag, 0)] - times[0][max(-lag, 0)] for lag in lags]).tolist()


def _offsets_by_grid(alice: Trace, bob: Trace, times: list[np.ndarray]) -> list[float]:
    """Each end's levels are laid out by its own clock, so that lost rows do not blur the lag."""
    steps, count, grids = np.diff(times[0]), len(times[0]), []
    if not np.any(steps > 0) or not np.isfinite(times[0][0] + times[1][0]):
        return []
    interval = np.median(steps[steps > 0])
    for trace, own in zip((alice, bob), times):
        places, levels = np.rint((own - own[0]) / interval), trace.amplitude(0, count)
        inside = (places >= 0) & (places < count)
        grids.append(np.full(levels.shape, np.nan))
        grids[-1][places[inside].astype(int)] = levels[inside]
    lag = estimate_lag(*grids)
    return [] if lag is None else [times[1][0] - times[0][0] + (lag + at) * interval for at in (0, -1, 1)]


def by_own_clocks(
    alice: Trace, bob: Trace, reference: PairingColumn, other: PairingColumn, exclusive: bool
) -> Match:
    """Clocks that each count from their own start, set by the offset that makes the levels agree."""
    best = (-math.inf, 0.0)
    for rows, offsets in zip(_OFFSET_ROWS, (_offsets_by_rows, _offsets_by_grid)):
        count = min(alice.length, bob.length, rows)
        times = [reference.values[:count], other.values[:count]]
        for offset in offsets(alice, bob, times):
            match = by_time(times[0], times[1] - offset, exclusive)
            found = agreement_at(alice, bob, match.rows, match.partners)
            score = found.correlation if 2 * found.pairs > count else -1.0
            best = (score, offset) if score > best[0] else best
        if best[0] > _CLEAR_OFFSET:
            break
    return by_time(reference.values, other.values - best[1], exclusive)
