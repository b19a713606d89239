"""Pairs the rows of two logs. Where several columns could do that, the levels decide between them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..errors import FileError
from ..series.matching import match_ids, match_times
from ..series.wraps import overlapping_wraps
from ..stream.quantize import envelope
from .agreement import Agreement, agreement, estimate_lag
from .clock import DAY
from .trace import Key, Remarks, Trace, Trust

BY_COUNTER, BY_TIME, BY_ORDER = "sequence number", "nearest timestamp", "order"
# The ways to pair, from the least preferred. A counter that skips nothing may be a database's id.
_GUESS, _ORDER, _ROW_INDEX, _OWN_CLOCK, _GAPLESS_ID, _TIME, _ID, _SEQUENCE = range(8)
_PROBE_WRAP = 1 << 16  # of the number that a burst carries
_OFFSET_ROWS = 256  # from which the offset between two cards' clocks is estimated
_FIRST_LOST = 4  # rows by which the logs may begin apart without any lag standing out


@dataclass(frozen=True)
class Match:
    """The paired rows of the two logs, and the pairs that follow a gap. `ids` are their sequence numbers."""

    method: str
    ours: np.ndarray
    theirs: np.ndarray
    gaps: np.ndarray
    rank: int = _ORDER
    columns: str = ""
    ids: np.ndarray | None = None

    @property
    def is_certain(self) -> bool:
        """Whether it rests on something that both ends logged, rather than on the order of their rows."""
        return self.rank not in (_ORDER, _ROW_INDEX, _GAPLESS_ID)


def _agreement(alice: Trace, bob: Trace, ours: np.ndarray, theirs: np.ndarray) -> Agreement:
    def amplitudes(trace: Trace, rows: np.ndarray) -> np.ndarray:
        return envelope(trace.fetch(int(rows.min()), int(rows.max()) + 1)[rows - rows.min()])

    return agreement(len(ours), lambda a, b: (amplitudes(alice, ours[a:b]), amplitudes(bob, theirs[a:b])))


def _by_order(alice: Trace, bob: Trace) -> Match:
    rows = np.arange(min(alice.length, bob.length))
    return Match(BY_ORDER, rows, rows, rows[:0])


def _by_counter(ours: Key, theirs: Key) -> Match:
    known = [np.flatnonzero(np.isfinite(key.values)) for key in (ours, theirs)]
    if not len(known[0]) or not len(known[1]):
        return Match(BY_COUNTER, known[0][:0], known[0][:0], known[0][:0])
    ids, mine, other = match_ids(
        *(key.values[rows].astype(np.int64) for key, rows in zip((ours, theirs), known))
    )
    mine = known[0][mine]
    gaps = np.flatnonzero(np.diff(ids) > 1) + 1
    return Match(BY_COUNTER, mine, known[1][other], gaps, ids=ours.values[mine].astype(np.int64))


def _by_runs(alice: Trace, bob: Trace, ours: Key, theirs: Key) -> Match:
    """Probe logs number their runs on their own, so each run takes the other log's that agrees best."""

    def runs(key: Key) -> list[np.ndarray]:
        rows = np.flatnonzero(np.isfinite(key.values))
        edges = rows[:0] if key.runs is None else np.flatnonzero(np.diff(key.runs[rows])) + 1
        return [run for run in np.split(rows, edges) if len(run)]

    found = []
    for at, mine in enumerate(runs(ours)):
        for other_at, other in enumerate(runs(theirs)):
            ids, other_ids = ours.values[mine], theirs.values[other]
            for shift in overlapping_wraps(ids, other_ids, _PROBE_WRAP, 64):
                _, first, second = np.intersect1d(ids, other_ids + shift, return_indices=True)
                score = _agreement(alice, bob, mine[first], other[second])
                # In standard errors, so that a few pairs do not win by luck; as logged, if nothing agrees.
                evidence = max(score.correlation * np.sqrt(score.compared) - 3, 0)
                found.append(((evidence, score.pairs), at, other_at, mine[first], other[second]))
    chosen: dict[int, tuple[int, np.ndarray, np.ndarray]] = {}
    for _, at, other_at, mine, other in sorted(found, key=lambda each: each[0], reverse=True):
        if len(mine) and at not in chosen and all(other_at != taken[0] for taken in chosen.values()):
            chosen[at] = other_at, mine, other
    parts = [chosen[at] for at in sorted(chosen)]
    mine, other = (np.concatenate([np.empty(0, np.int64), *(part[end] for part in parts)]) for end in (1, 2))
    ids = ours.values[mine].astype(np.int64)
    edges = np.cumsum([len(part[1]) for part in parts[:-1]], dtype=np.int64)
    return Match(BY_COUNTER, mine, other, np.union1d(np.flatnonzero(np.diff(ids) > 1) + 1, edges), ids=ids)


def _same_clock(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """`theirs`, moved by whole days if either log has only the time of day."""
    starts = [times[np.isfinite(times)][:1].sum() for times in (ours, theirs)]
    return theirs + DAY * round((starts[0] - starts[1]) / DAY) if min(starts) < 2 * DAY else theirs


def _by_time(ours: np.ndarray, theirs: np.ndarray, exclusive: bool) -> Match:
    mine, other = match_times(ours, _same_clock(ours, theirs), exclusive)
    intervals = np.diff(ours[mine])
    usual = np.median(intervals[intervals > 0]) if np.any(intervals > 0) else 0
    after_gap = (intervals > 1.5 * usual) | (np.abs(np.diff(mine)) > 1) | (np.abs(np.diff(other)) > 1)
    return Match(BY_TIME, mine, other, np.flatnonzero(after_gap) + 1)


def _by_own_clocks(alice: Trace, bob: Trace, ours: Key, theirs: Key, exclusive: bool) -> Match:
    """Clocks that each count from their own start, set by the first rows that make the levels agree."""
    count = min(alice.length, bob.length, _OFFSET_ROWS)
    estimate = estimate_lag(alice.amplitude(0, count), bob.amplitude(0, count)) or 0
    lags = [
        lag for lag in sorted({estimate, *range(-_FIRST_LOST, _FIRST_LOST + 1)}, key=abs) if abs(lag) < count
    ]
    offsets = np.nan_to_num([theirs.values[max(lag, 0)] - ours.values[max(-lag, 0)] for lag in lags])

    def score(offset: float) -> float:
        match = _by_time(ours.values[:count], theirs.values[:count] - offset, exclusive)
        found = _agreement(alice, bob, match.ours, match.theirs)
        return found.correlation if 2 * found.pairs > count else -1.0

    return _by_time(ours.values, theirs.values - max(offsets, key=score), exclusive)


def _rank(ours: Key, theirs: Key) -> int:
    trust = min(ours.trust, theirs.trust)
    if ours.is_time:
        return (_GUESS, _OWN_CLOCK, _TIME, _TIME)[trust]
    return (_GUESS, _ROW_INDEX, _GAPLESS_ID if ours.gapless and theirs.gapless else _ID, _SEQUENCE)[trust]


@dataclass(frozen=True)
class _Way:
    rank: int
    columns: str
    pair: Callable[[], Match]

    def match(self) -> Match:
        return replace(self.pair(), rank=self.rank, columns=self.columns)


def _ways(alice: Trace, bob: Trace, exclusive: bool) -> Iterator[_Way]:
    """Each way that the two logs' columns offer, those with columns of one name first."""
    pairs = [(ours, theirs) for ours in alice.keys for theirs in bob.keys if ours.is_time == theirs.is_time]
    for ours, theirs in sorted(pairs, key=lambda pair: pair[0].name != pair[1].name):
        names = " and ".join(dict.fromkeys(map(repr, (ours.name, theirs.name))))
        way = partial(_Way, _rank(ours, theirs), names)
        if ours.is_time:
            yield way(partial(_by_time, ours.values, theirs.values, exclusive))
            if _rank(ours, theirs) < _TIME:
                yield _Way(
                    _GUESS,
                    f"{names}, less an offset",
                    partial(_by_own_clocks, alice, bob, ours, theirs, exclusive),
                )
        elif ours.runs is not None or theirs.runs is not None:
            yield way(partial(_by_runs, alice, bob, ours, theirs))
        else:
            yield way(partial(_by_counter, ours, theirs))


def _own_way(trace: Trace, counter: Key) -> _Way:
    """A log paired with itself, which drops its repeats and finds its gaps."""
    match = _by_counter if counter.runs is None else partial(_by_runs, trace, trace)
    return _Way(_rank(counter, counter), repr(counter.name), partial(match, counter, counter))


def _only_loses_pairs(by_time: Match, by_counter: Match) -> bool:
    """Whether the times pair rows just as a counter does, and their jitter alone makes any difference."""
    if by_time.method != BY_TIME or by_counter.rank not in (_ROW_INDEX, _GAPLESS_ID):
        return False
    partner = np.full(max(by_time.ours.max(), by_counter.ours.max()) + 1, -1)
    partner[by_counter.ours] = by_counter.theirs
    shows_pauses = len(by_time.gaps) and len(by_time.ours) == len(by_counter.ours)
    return np.array_equal(partner[by_time.ours], by_time.theirs) and not shows_pauses


def _best(alice: Trace, bob: Trace, ways: list[_Way], remarks: Remarks) -> Match | None:
    """The first way that pairs anything, unless a later one agrees better or pairs far more."""
    if len(ways) == 1:
        match = ways[0].match()
        return match if len(match.ours) else None
    best: Match | None = None
    score = Agreement()
    for way in ways:
        match = way.match()
        if not len(match.ours):
            continue
        its_score = _agreement(alice, bob, match.ours, match.theirs)
        is_better = its_score.beats(score) and 2 * its_score.pairs >= score.pairs
        pairs_more = way.rank > _GUESS and its_score.pairs > 2 * score.pairs and not score.beats(its_score)
        if best and is_better and best.rank > _ORDER:
            remarks.warnings.append(
                f"counter: paired on {best.columns} the ends correlate {score.correlation:.2f}, and on "
                f"{match.columns or 'their order'} {its_score.correlation:.2f}, so the latter is used; "
                "--join COLUMN chooses"
            )
        if is_better or pairs_more or (best and _only_loses_pairs(best, match)):
            best, score = match, its_score
    return best


def match_logs(
    alice: Trace,
    bob: Trace,
    remarks: Remarks,
    forced: bool = False,
    one_file: bool = False,
    exclusive: bool = True,
) -> Match | None:
    """The rows that belong together; None if only their order can tell.

    With `forced`, the first key of each was asked for. Unless `exclusive`, a row of `bob` may serve twice.
    """
    if forced:
        alice, bob = replace(alice, keys=alice.keys[:1]), replace(bob, keys=bob.keys[:1])
    ways = list(_ways(alice, bob, exclusive))
    groups = [{key.group for key in trace.keys} for trace in (alice, bob)]
    has_own_rows = one_file and not forced and groups[0] != groups[1]
    counter = next((key for key in alice.keys if not key.is_time and key.trust > Trust.GUESS), None)
    if counter and alice.keys is bob.keys:  # one end alone, whose peer can pair by nothing else
        ways = [_own_way(alice, counter)]
    elif one_file and not forced and not has_own_rows and alice.length == bob.length:
        # The rows are pairs already, so a counter only marks the gaps, unless each end has its own.
        is_shared = [key.name for key in alice.keys] == [key.name for key in bob.keys]
        ways = [] if is_shared else [replace(way, rank=_GUESS) for way in ways]
        ways += [_own_way(alice, counter)] if counter else []
    firm = [way for way in ways if way.rank in (_ROW_INDEX, _GAPLESS_ID, _TIME, _ID, _SEQUENCE)]
    if not ways:
        return None
    if not firm or has_own_rows:
        ways.append(_Way(_ORDER, "", partial(_by_order, alice, bob)))
    best = _best(alice, bob, sorted(ways, key=lambda way: -way.rank), remarks)
    if best is None:
        method = BY_TIME if max(way.rank for way in firm) == _TIME else BY_COUNTER
        whose = "the two logs share" if exclusive else "Eve's log and Alice's share"
        raise FileError(f"{whose} no {method}; to pair their rows in order, give --join none")
    return None if best.method == BY_ORDER else best
