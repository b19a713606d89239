"""Which columns of a log count or time its rows, and how far each can be trusted to pair two logs."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import FileError
from ..series.wraps import unwrapped
from . import clock
from .cells import HEAD
from .names import (
    NUMBER_WORDS,
    PACKET_WORDS,
    ROW_WORDS,
    SCALE_WORDS,
    SEQUENCE_WORDS,
    TIME_WORDS,
    VALUE_WORDS,
    separate_words,
    tokens,
)
from .options import NO_JOIN
from .table import Column, find, listing
from .trace import Key, Remarks, Trust

_PLAIN_IDS = SEQUENCE_WORDS | {"id", "idx", "index"}  # a counter by these names need not count up
_ALONE = {"n", "no", "nr", "sample", "packet", "probe", "frame", "count"}  # nor one with only such a name
_MOST_KEYS = 3  # of each kind, that are tried against each other
_EVIDENCE = 20  # rows; in fewer, a level may rise steadily by chance


def _steps(column: Column) -> np.ndarray:
    """From row to row at the head of the column, where both have a real number."""
    if column.width > 1:
        return np.empty(0)
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(column.head) if not np.iscomplexobj(column.head) else np.empty(0)
    return steps[np.isfinite(steps)]


def _counts_up(column: Column) -> bool:
    steps = _steps(column)
    if len(steps) < 2 or np.any(column.head > np.floor(column.head)):
        return False
    if len(steps) >= _EVIDENCE and np.mean(steps >= 0) > 0.95 and np.mean(steps == 1) > 0.25:
        return True  # with many lost, or with a row for each end
    return bool(np.mean(steps == 1) > 0.6 and (len(steps) >= _EVIDENCE or not column.named))


def is_time(column: Column) -> bool:
    hints = column.own_words
    if column.is_clock or not column.is_numeric or column.width > 1:
        return column.is_clock
    steps = _steps(column)
    if not column.named:
        return len(steps) >= _EVIDENCE and bool(np.mean(steps > 0) > 0.95) and not _counts_up(column)
    if hints - SCALE_WORDS == {"t"} or hints in ({"millis"}, {"micros"}, {"seconds"}):
        return True
    # A duration, such as airTime, does not keep one direction.
    is_steady = not len(steps) or max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.9
    spelt_out = separate_words(column.name.removeprefix(column.group)) & TIME_WORDS
    return bool(hints & TIME_WORDS and (is_steady or spelt_out)) and not hints & VALUE_WORDS


def counter_trust(column: Column) -> Trust | None:
    """None for a column that is no counter."""
    hints = column.own_words
    if not (column.is_numeric or column.is_hexadecimal) or column.width > 1 or is_time(column):
        return None
    if column.trust is not None:
        return column.trust
    if not column.named or hints & VALUE_WORDS:
        return Trust.PLAIN if not column.named and _counts_up(column) else None
    plain = separate_words(column.name.removeprefix(column.group))
    if hints & SEQUENCE_WORDS or plain & _PLAIN_IDS or (len(hints) == 1 and hints <= _ALONE):
        # A node or channel id repeats; a sequence number hardly does.
        if 4 * len(np.unique(column.head)) <= len(column.head) and not _counts_up(column):
            return None
    elif not _counts_up(column) and not (hints & NUMBER_WORDS and np.sum(_steps(column) > 0) > 0.8 * HEAD):
        return None
    if hints & SEQUENCE_WORDS or (hints & PACKET_WORDS and hints & NUMBER_WORDS):
        return Trust.SHARED
    is_frame_number = "frame" in hints and hints & {"no", "nr", "num", "number"}
    if hints & ROW_WORDS or hints <= {"n", "no", "nr", "num", "number"} or is_frame_number:
        return Trust.LOCAL
    return Trust.PLAIN if hints & (NUMBER_WORDS | PACKET_WORDS | _ALONE) else Trust.GUESS


def counters(columns: Sequence[Column]) -> dict[Column, Trust]:
    """The counters of a table. Under a header, one without a name is the index that pandas and R write."""
    has_header = any(column.named and column.lines is not None and not is_time(column) for column in columns)
    return {
        column: Trust.LOCAL if has_header and not column.named else trust
        for column in columns
        if (trust := counter_trust(column)) is not None
    }


def _own(keys: list[Column], value: Column, measurements: Sequence[Column]) -> list[Column]:
    """Of rivals such as seq_alice and seq_bob, the one that goes with the measurement `value`."""
    telling = frozenset().union(*(tokens(column.name) for column in measurements))

    def kinship(key: Column) -> tuple[bool, int]:
        return key.group == value.group, len(tokens(key.name) & tokens(value.name))

    def kind(key: Column) -> frozenset[str]:
        return tokens(key.name.removeprefix(key.group)) - telling

    owned_groups = {column.group for column in measurements} - {"", value.group}
    has_own = any(key.group == value.group for key in keys)
    return [
        key
        for key in keys
        if not (has_own and key.group in owned_groups)
        if kinship(key) == max(kinship(rival) for rival in keys if kind(rival) == kind(key))
    ]


def key_columns(
    path: Path, columns: Sequence[Column], value: Column, measurements: Sequence[Column], join: str | None
) -> list[tuple[Column, Trust | None]]:
    """The counters of the column `value` with their trust, best first, and then its times with None."""
    beside = [column for column in columns if len(column) == len(value) and column not in measurements]
    times = _own([column for column in beside if is_time(column)], value, measurements)[:_MOST_KEYS]
    if join == NO_JOIN:
        return [(column, None) for column in times[:1]]
    if join is not None:
        named = find([c for c in columns if c.group == value.group], join) if value.group else None
        named = named or find(columns, join)
        if named is None or len(named) != len(value) or named.width > 1:
            raise FileError(f"{path} has no column {join!r} to join on; it has {listing(columns)}")
        return [(named, None)] if is_time(named) else [(named, Trust.SHARED), *((c, None) for c in times[:1])]
    trusts = {column: trust for column, trust in counters(columns).items() if column in beside}
    best = sorted(_own(list(trusts), value, measurements), key=lambda column: -trusts[column])
    return [*((c, trusts[c]) for c in best[:_MOST_KEYS]), *((column, None) for column in times)]


def counter_key(column: Column, values: np.ndarray, trust: Trust) -> Key:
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
    return Key(column.name, values, False, trust, gapless, column.group)


def time_key(column: Column, seconds: np.ndarray) -> Key:
    # Numbers without a name are only known for a clock if they are Unix time.
    is_known = column.named or column.is_clock or np.any(seconds[:HEAD] > clock.UNIX_TIMES[0])
    trust = column.trust if column.trust is not None else Trust.PLAIN if is_known else Trust.GUESS
    return Key(column.name, seconds, True, trust, group=column.group)


def warn_of_unread_times(columns: Sequence[Column], remarks: Remarks) -> None:
    for column in columns:
        if separate_words(column.name) & TIME_WORDS and not (column.is_numeric or column.is_clock):
            remarks.warnings.append(f"timestamps: {column.where} is in no known form, so it is not used")
            return


def probe_rate(keys: Sequence[Key]) -> float | None:
    """Probes a second, from the first times. A counter that skips the lost probes says where they are."""
    times = next((key.values for key in keys if key.is_time), None)
    counter = next((key for key in keys if not key.is_time and key.trust >= Trust.LOCAL), None)
    if times is None:
        return None
    if counter is None or (counter.gapless and counter.trust < Trust.SHARED):
        return clock.sample_rate(times, None)
    known = np.isfinite(counter.values)
    ids = counter.values[known].astype(np.int64)
    return clock.sample_rate(times[known], unwrapped(ids) if counter.runs is None and len(ids) else ids)
