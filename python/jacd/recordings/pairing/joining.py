"""Pairs the rows of two logs. Where several columns could do that, the levels decide between them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import FileError
from ...series.matching import match_ids, match_times
from ...series.wraps import overlapping_wraps
from ..remarks import COUNTER, Remarks
from ..table.clock import DAY
from ..trace import PairingColumn, Trace
from .agreement import Agreement, agreement, estimate_lag

BY_COUNTER, BY_TIME, BY_ORDER = "sequence number", "nearest timestamp", "order"
# The ways to pair, from the least preferred. A counter that skips nothing may be a database's id.
_GUESS, _ORDER, _ROW_INDEX, _OWN_CLOCK, _GAPLESS_ID, _TIME, _ID, _SEQUENCE = range(8)
_PROBE_WRAP = 1 << 16  # of the number that a burst carries
_MOST_WRAPS = 64  # by which two runs may be apart
_OFFSET_ROWS = 256  # from which the offset between two cards' clocks is estimated
_FIRST_LOST = range(-4, 5)  # rows by which the logs may begin apart without any lag standing out


@dataclass(frozen=True)
class Match:
    """`rows` of the first log, their `partners` in the second, and the pairs that follow a gap."""

    method: str
    rows: np.ndarray
    partners: np.ndarray
    gaps: np.ndarray
    rank: int = _ORDER
    columns: str = ""
    ids: np.ndarray | None = None  # the pairs' sequence numbers

    @property
    def is_certain(self) -> bool:
        """Whether it rests on something that both ends logged, rather than on the order of their rows."""
        return self.rank not in (_ORDER, _ROW_INDEX, _GAPLESS_ID)


def _agreement(alice: Trace, bob: Trace, rows: np.ndarray, partners: np.ndarray) -> Agreement:
    def at(trace: Trace, index: np.ndarray) -> np.ndarray:
        return trace.amplitude(int(index.min()), int(index.max()) + 1)[index - index.min()]

    return agreement(len(rows), lambda a, b: (at(alice, rows[a:b]), at(bob, partners[a:b])))


def _by_order(alice: Trace, bob: Trace) -> Match:
    rows = np.arange(min(alice.length, bob.length))
    return Match(BY_ORDER, rows, rows, rows[:0])


def _by_counter(reference: PairingColumn, other: PairingColumn) -> Match:
    known = [np.flatnonzero(np.isfinite(column.values)) for column in (reference, other)]
    if not len(known[0]) or not len(known[1]):
        return Match(BY_COUNTER, known[0][:0], known[0][:0], known[0][:0])
    ids, rows, partners = match_ids(
        *(column.values[rows].astype(np.int64) for column, rows in zip((reference, other), known))
    )
    rows = known[0][rows]
    gaps = np.flatnonzero(np.diff(ids) > 1) + 1
    return Match(BY_COUNTER, rows, known[1][partners], gaps, ids=reference.values[rows].astype(np.int64))


def _by_runs(alice: Trace, bob: Trace, reference: PairingColumn, other: PairingColumn) -> Match:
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
                score = _agreement(alice, bob, rows[first], partners[second])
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


def _by_time(reference: np.ndarray, other: np.ndarray, exclusive: bool) -> Match:
    rows, partners = match_times(reference, _same_clock(reference, other), exclusive)
    intervals = np.diff(reference[rows])
    usual = np.median(intervals[intervals > 0]) if np.any(intervals > 0) else 0
    after_gap = (intervals > 1.5 * usual) | (np.abs(np.diff(rows)) > 1) | (np.abs(np.diff(partners)) > 1)
    return Match(BY_TIME, rows, partners, np.flatnonzero(after_gap) + 1)


def _by_own_clocks(
    alice: Trace, bob: Trace, reference: PairingColumn, other: PairingColumn, exclusive: bool
) -> Match:
    """Clocks that each count from their own start, set by the first rows that make the levels agree."""
    count = min(alice.length, bob.length, _OFFSET_ROWS)
    estimate = estimate_lag(alice.amplitude(0, count), bob.amplitude(0, count)) or 0
    lags = [lag for lag in sorted({estimate, *_FIRST_LOST}, key=abs) if abs(lag) < count]
    offsets = np.nan_to_num([other.values[max(lag, 0)] - reference.values[max(-lag, 0)] for lag in lags])

    def score(offset: float) -> float:
        match = _by_time(reference.values[:count], other.values[:count] - offset, exclusive)
        found = _agreement(alice, bob, match.rows, match.partners)
        return found.correlation if 2 * found.pairs > count else -1.0

    return _by_time(reference.values, other.values - max(offsets, key=score), exclusive)


def _rank(reference: PairingColumn, other: PairingColumn) -> int:
    trust = min(reference.trust, other.trust)
    if reference.is_time:
        return (_GUESS, _OWN_CLOCK, _TIME, _TIME)[trust]
    return (_GUESS, _ROW_INDEX, _GAPLESS_ID if reference.gapless and other.gapless else _ID, _SEQUENCE)[trust]


class _Way(NamedTuple):
    rank: int
    columns: str
    pair: Callable[[], Match]

    def match(self) -> Match:
        return replace(self.pair(), rank=self.rank, columns=self.columns)


def _ways(alice: Trace, bob: Trace, exclusive: bool) -> Iterator[_Way]:
    """Each way that the two logs' columns offer, those with columns of one name first."""
    pairs = [(a, b) for a in alice.pairing_columns for b in bob.pairing_columns if a.is_time == b.is_time]
    for reference, other in sorted(pairs, key=lambda pair: pair[0].name != pair[1].name):
        names = " and ".join(dict.fromkeys(map(repr, (reference.name, other.name))))
        way = partial(_Way, _rank(reference, other), names)
        if reference.is_time:
            yield way(partial(_by_time, reference.values, other.values, exclusive))
            if _rank(reference, other) < _TIME:
                shifted = partial(_by_own_clocks, alice, bob, reference, other, exclusive)
                yield _Way(_GUESS, f"{names}, less an offset", shifted)
        elif reference.runs is not None or other.runs is not None:
            yield way(partial(_by_runs, alice, bob, reference, other))
        else:
            yield way(partial(_by_counter, reference, other))


def _own_way(trace: Trace) -> list[_Way]:
    """A log paired with itself by its counter, if it has one, which drops its repeats and finds its gaps."""
    if not (counter := trace.counter):
        return []
    match = _by_counter if counter.runs is None else partial(_by_runs, trace, trace)
    return [_Way(_rank(counter, counter), repr(counter.name), partial(match, counter, counter))]


def _ways_within_rows(alice: Trace, bob: Trace, ways: list[_Way]) -> list[_Way]:
    """One file's rows are pairs already, so a counter only marks the gaps, unless each end has its own."""
    alice_names, bob_names = ([column.name for column in trace.pairing_columns] for trace in (alice, bob))
    guesses = [] if alice_names == bob_names else [way._replace(rank=_GUESS) for way in ways]
    return guesses + _own_way(alice)


def _only_loses_pairs(by_time: Match, by_counter: Match) -> bool:
    """Whether the times pair rows just as a counter does, and their jitter alone makes any difference."""
    if by_time.method != BY_TIME or by_counter.rank not in (_ROW_INDEX, _GAPLESS_ID):
        return False
    partner = np.full(max(by_time.rows.max(), by_counter.rows.max()) + 1, -1)
    partner[by_counter.rows] = by_counter.partners
    shows_pauses = len(by_time.gaps) and len(by_time.rows) == len(by_counter.rows)
    return np.array_equal(partner[by_time.rows], by_time.partners) and not shows_pauses


def _best(alice: Trace, bob: Trace, ways: list[_Way], remarks: Remarks) -> Match | None:
    """The first way that pairs anything, unless a later one agrees better or pairs far more."""
    tried = (way.match() for way in sorted(ways, key=lambda way: -way.rank))
    matches = filter(lambda match: len(match.rows), tried)

    def scored(match: Match) -> Agreement:
        return _agreement(alice, bob, match.rows, match.partners)

    best = next((match for match in matches if match.rank > _GUESS or scored(match).beats(Agreement())), None)
    if best is None or len(ways) == 1:
        return best
    score = scored(best)
    for match in matches:
        its_score = scored(match)
        is_better = its_score.beats(score) and 2 * its_score.pairs >= score.pairs
        pairs_more = match.rank > _GUESS and its_score.pairs > 2 * score.pairs and not score.beats(its_score)
        if is_better and best.rank > _ORDER:
            found = f"paired on {best.columns} the ends correlate {score.correlation:.2f}"
            rival = f"on {match.columns or 'their order'} {its_score.correlation:.2f}"
            remarks.warn(COUNTER, f"{found}, and {rival}, so the latter is used; --join COLUMN chooses")
        if is_better or pairs_more or _only_loses_pairs(best, match):
            best, score = match, its_score
    return best


def _offered(alice: Trace, bob: Trace, one_file: bool, exclusive: bool) -> list[_Way]:
    """The ways to try. Order is among them unless a column is firm, and the ends have rows in common."""
    ways = list(_ways(alice, bob, exclusive))
    alice_groups, bob_groups = ({column.group for column in end.pairing_columns} for end in (alice, bob))
    has_own_rows = one_file and alice_groups != bob_groups
    if alice.counter and alice.pairing_columns is bob.pairing_columns:
        ways = _own_way(alice)  # one end alone, whose peer can pair by nothing else
    elif one_file and not has_own_rows and alice.length == bob.length:
        ways = _ways_within_rows(alice, bob, ways)
    if ways and (has_own_rows or all(way.rank in (_GUESS, _OWN_CLOCK) for way in ways)):
        ways.append(_Way(_ORDER, "", partial(_by_order, alice, bob)))
    return ways


def match_logs(
    alice: Trace, bob: Trace, remarks: Remarks, forced: bool, one_file: bool = False, exclusive: bool = True
) -> Match | None:
    """The rows that belong together; None if only their order can tell.

    With `forced`, the first column of each was asked for. Unless `exclusive`, a row of `bob` may serve twice.
    """
    if forced:
        alice, bob = (replace(end, pairing_columns=end.pairing_columns[:1]) for end in (alice, bob))
    if not (ways := _offered(alice, bob, one_file and not forced, exclusive)):
        return None
    if not (best := _best(alice, bob, ways, remarks)):
        method = BY_TIME if max(way.rank for way in ways) == _TIME else BY_COUNTER
        whose = "the two logs share" if exclusive else "Eve's log and Alice's share"
        raise FileError(f"{whose} no {method}; to pair their rows in order, give --join none")
    return None if best.method == BY_ORDER else best
