"""Pairs the rows of two logs. Where several columns could do that, the levels decide between them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import FileError
from ..remarks import COUNTER, Remarks
from ..trace import PairingColumn, Trace
from .agreement import Agreement
from .matches import (
    BY_COUNTER,
    BY_ORDER,
    BY_TIME,
    Match,
    agreement_at,
    by_counter,
    by_mended_counter,
    by_order,
    by_own_clocks,
    by_runs,
    by_time,
)

# The ways to pair, from the least preferred. A counter that skips nothing may be a database's id.
_GUESS, _ORDER, _ROW_INDEX, _OWN_CLOCK, _GAPLESS_ID, _TIME, _ID, _SEQUENCE = range(8)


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
        is_certain = self.rank not in (_ORDER, _ROW_INDEX, _GAPLESS_ID) and bool(self.columns)
        return replace(self.pair(), rank=self.rank, is_certain=is_certain, columns=self.columns)


def _ways(alice: Trace, bob: Trace, exclusive: bool) -> Iterator[_Way]:
    """Each way that the two logs' columns offer, those with columns of one name first."""
    pairs = [(a, b) for a in alice.pairing_columns for b in bob.pairing_columns if a.is_time == b.is_time]
    for reference, other in sorted(pairs, key=lambda pair: pair[0].name != pair[1].name):
        names = " and ".join(dict.fromkeys(map(repr, (reference.name, other.name))))
        way = partial(_Way, _rank(reference, other), names)
        if reference.is_time:
            yield way(partial(by_time, reference.values, other.values, exclusive))
            shifted = partial(by_own_clocks, alice, bob, reference, other, exclusive)
            yield _Way(_GUESS, f"{names}, less an offset", shifted)
        elif reference.runs is not None or other.runs is not None:
            yield way(partial(by_runs, alice, bob, reference, other))
        elif exclusive:
            yield way(partial(by_mended_counter, alice, bob, reference, other))
        else:
            yield way(partial(by_counter, reference, other))


def _own_way(trace: Trace) -> list[_Way]:
    """A log paired with itself by its counter, if it has one, which drops its repeats and finds its gaps."""
    if not (counter := trace.counter):
        return []
    match = by_counter if counter.runs is None else partial(by_runs, trace, trace)
    return [_Way(_rank(counter, counter), repr(counter.name), partial(match, counter, counter))]


def _ways_within_rows(alice: Trace, bob: Trace, ways: list[_Way]) -> list[_Way]:
    """One file's rows are pairs already, so a counter only marks the gaps, unless each end has its own."""
    alice_names, bob_names = ([column.name for column in trace.pairing_columns] for trace in (alice, bob))
    guesses = [] if alice_names == bob_names else [way._replace(rank=_GUESS) for way in ways]
    return guesses + _own_way(alice)


def _only_loses_pairs(timed: Match, counted: Match) -> bool:
    """Whether the times pair rows just as a counter does, and their jitter alone makes any difference."""
    if timed.method != BY_TIME or counted.rank not in (_ROW_INDEX, _GAPLESS_ID):
        return False
    partner = np.full(max(timed.rows.max(), counted.rows.max()) + 1, -1)
    partner[counted.rows] = counted.partners
    shows_pauses = len(timed.gaps) and len(timed.rows) == len(counted.rows)
    return np.array_equal(partner[timed.rows], timed.partners) and not shows_pauses


def _best(alice: Trace, bob: Trace, ways: list[_Way], remarks: Remarks) -> Match | None:
    """The first way that pairs anything, unless a later one agrees better or pairs far more."""
    tried = (way.match() for way in sorted(ways, key=lambda way: -way.rank))
    matches = filter(lambda match: len(match.rows), tried)

    def scored(match: Match) -> Agreement:
        return agreement_at(alice, bob, match.rows, match.partners)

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
        ways.append(_Way(_ORDER, "", partial(by_order, alice, bob)))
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
    if forced and any(way.rank == _TIME for way in ways):
        ways = ways[:1]  # the user vouches for the clock
    elif exclusive and not one_file and {way.rank for way in ways} == {_GUESS, _TIME}:
        ways.append(_Way(_GUESS, "", partial(by_order, alice, bob)))  # the clocks may not even share a unit
    if not (best := _best(alice, bob, ways, remarks)):
        method = BY_TIME if max(way.rank for way in ways) == _TIME else BY_COUNTER
        whose = "the two logs share" if exclusive else "Eve's log and Alice's share"
        raise FileError(f"{whose} no {method}; to pair their rows in order, give --join none")
    return None if best.method == BY_ORDER else best
