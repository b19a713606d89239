"""Which columns of a log count or time its rows, and how far each can be trusted to pair two logs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import FileError
from ...series.wraps import unwrapped
from ..remarks import TIMESTAMPS, Remarks
from ..source import NO_JOIN, Source
from ..table import clock
from ..table.cells import HEAD
from ..table.columns import Column, find, listing
from ..table.names import TIME_WORDS, separate_words, tokens
from ..trace import PairingColumn, Trace, Trust
from .ends import End
from .public import public_roles
from .roles import TIME, TRUST, is_time, rules_for

_MOST_TRIED = 3  # counters, and times, that are tried against each other


def _own(rivals: list[Column], end: End) -> list[Column]:
    """Of columns such as seq_alice and seq_bob, the one that goes with the end."""
    value, telling = end.value, frozenset().union(*(tokens(column.name) for column in end.measurements))

    def kinship(column: Column) -> tuple[bool, int]:
        return column.group == value.group, len(tokens(column.name) & tokens(value.name))

    def kind(column: Column) -> frozenset[str]:
        return tokens(column.name.removeprefix(column.group)) - telling

    owned_groups = {column.group for column in end.measurements} - {"", value.group}
    has_own = any(column.group == value.group for column in rivals)
    return [
        column
        for column in rivals
        if not (has_own and column.group in owned_groups)
        if kinship(column) == max(kinship(rival) for rival in rivals if kind(rival) == kind(column))
    ]


def _joined_on(name: str, end: End, source: Source) -> Column:
    in_group = [column for column in end.beside if end.value.group and column.group == end.value.group]
    column = find(in_group, name) or find(end.beside, name)
    if column is None or len(column) != len(end.value) or column.width > 1:
        raise FileError(f"{source} has no column {name!r} to join on; it has {listing(end.beside)}")
    return column


def pairing_candidates(end: End, source: Source) -> dict[Column, Trust | None]:
    """The end's counters with their trust, best first, and then its times with None."""
    rules, join = rules_for([*end.beside, end.value]), source.options.join
    roles = {c: rules[c].role for c in end.beside if len(c) == len(end.value) and c not in end.measurements}
    for column in public_roles(end.beside, ()):  # a hopping sequence may count up
        roles.pop(column, None)
    times = _own([column for column in roles if roles[column] == TIME], end)[: 1 if join else _MOST_TRIED]
    counters = _own([column for column in roles if roles[column] in TRUST and not join], end)
    trusts = {c: TRUST[roles[c]] for c in sorted(counters, key=lambda c: -TRUST[roles[c]])[:_MOST_TRIED]}
    if join and join != NO_JOIN:
        column = _joined_on(join, end, source)
        trusts, times = ({}, [column]) if is_time(column) else ({column: Trust.SHARED}, times)
    return {**trusts, **dict.fromkeys(times)}


def counter_of(column: Column, values: np.ndarray, trust: Trust) -> PairingColumn:
    """A blank between two numbers that are 2 apart can only be the one between."""
    values = np.array(values.real)
    blank = np.flatnonzero(np.isnan(values[1:-1])) + 1
    with np.errstate(invalid="ignore"):
        values[blank] = np.where(values[blank + 1] - values[blank - 1] == 2, values[blank - 1] + 1, np.nan)
    bad = np.flatnonzero(~np.isnan(values) & ((np.abs(values) >= 2**53) | (values != np.round(values))))
    if len(bad):
        raise FileError(
            f"{column.where}, {column.place(bad[0])}: a sequence number must be a whole number; "
            "mend it, or pair the rows in order with --join none"
        )
    gapless = bool(np.all(np.diff(values) == 1))
    return PairingColumn(column.name, values, False, trust, gapless, column.group)


def clock_of(column: Column, seconds: np.ndarray) -> PairingColumn:
    # Numbers without a name are only known for a clock if they are Unix time.
    is_known = column.named or column.is_clock or np.any(seconds[:HEAD] > clock.UNIX_TIMES[0])
    trust = column.trust if column.trust is not None else Trust.PLAIN if is_known else Trust.GUESS
    return PairingColumn(column.name, seconds, True, trust, group=column.group)


def warn_of_unread_times(columns: Sequence[Column], remarks: Remarks) -> None:
    for column in columns:
        if separate_words(column.name) & TIME_WORDS and not (column.is_numeric or column.is_clock):
            remarks.warn(TIMESTAMPS, f"{column.where} is in no known form, so it is not used")
            return


def probe_rate(trace: Trace) -> float | None:
    """Probes a second, from the first times. A counter that skips the lost probes says where they are."""
    times, counter = trace.times, trace.counter
    if times is None:
        return None
    if counter is None or (counter.gapless and counter.trust < Trust.SHARED):
        return clock.sample_rate(times, None)
    known = np.isfinite(counter.values)
    ids = counter.values[known].astype(np.int64)
    return clock.sample_rate(times[known], unwrapped(ids) if counter.runs is None and len(ids) else ids)
