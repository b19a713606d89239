"""What each column of a log holds: a time, a counter, a node's number, text, or numbers to measure."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..table.cells import HEAD
from ..table.columns import Column
from ..table.names import (
    GATEWAY_WORDS,
    NODE_WORDS,
    NUMBER_WORDS,
    PACKET_WORDS,
    ROW_WORDS,
    SCALE_WORDS,
    SEQUENCE_WORDS,
    TIME_WORDS,
    VAGUE_WORDS,
    VALUE_WORDS,
    separate_words,
)
from ..trace import Trust

_PLAIN_IDS = SEQUENCE_WORDS | {"id", "idx", "index"}  # a counter by these names need not count up
_ALONE = {"n", "no", "nr", "sample", "packet", "probe", "frame", "count"}  # nor one with only such a name
_NUMBERED = {"no", "nr", "num", "number"}
NODE_NAMES = NODE_WORDS | VAGUE_WORDS | GATEWAY_WORDS | {"dst", "dest", "destination"}
_EVIDENCE = 20  # rows; in fewer, a level may rise steadily by chance

TIME, NUMBERS, NODE, TEXT = "time", "numbers", "node", "text"
SEQUENCE, ID, ROW_INDEX, PERHAPS_ID = "sequence number", "counter", "row index", "counter, perhaps"
TRUST = {SEQUENCE: Trust.SHARED, ID: Trust.PLAIN, ROW_INDEX: Trust.LOCAL, PERHAPS_ID: Trust.GUESS}


class Rule(NamedTuple):
    name: str
    role: str
    applies: Callable[[Column], object]


def _spelt_out(column: Column) -> set[str]:
    return separate_words(column.name.removeprefix(column.group))


def _counts_up(column: Column) -> bool:
    steps = column.steps
    if len(steps) < 2 or np.any(column.head > np.floor(column.head)):
        return False
    if len(steps) >= _EVIDENCE and np.mean(steps >= 0) > 0.95 and np.mean(steps == 1) > 0.25:
        return True  # with many lost, or with a row for each end
    return bool(np.mean(steps == 1) > 0.6 and (len(steps) >= _EVIDENCE or not column.named))


def _rises_unnamed(column: Column) -> bool:
    rises = not column.named and len(column.steps) >= _EVIDENCE and np.mean(column.steps > 0) > 0.95
    return bool(rises and column.is_numeric and not _counts_up(column))


def _is_named_like_a_time(column: Column) -> bool:
    hints, steps = column.own_words, column.steps
    if not (column.named and column.is_numeric) or hints & VALUE_WORDS:
        return False
    if hints - SCALE_WORDS == {"t"} or hints in ({"millis"}, {"micros"}, {"seconds"}):
        return True
    # A duration, such as airTime, does not keep one direction.
    is_steady = not len(steps) or max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.9
    return bool(hints & TIME_WORDS and (is_steady or _spelt_out(column) & TIME_WORDS))


def _counts(column: Column) -> bool:
    hints = column.own_words
    if _counts_up(column):
        return not (column.named and hints & VALUE_WORDS)
    if not column.named or hints & VALUE_WORDS:
        return False
    if hints & SEQUENCE_WORDS or _spelt_out(column) & _PLAIN_IDS or (len(hints) == 1 and hints <= _ALONE):
        return 4 * len(np.unique(column.head)) > len(column.head)  # a node's or a channel's id repeats
    return bool(hints & NUMBER_WORDS and np.sum(column.steps > 0) > 0.8 * HEAD)


def _counts_as(test: Callable[[frozenset[str]], object]) -> Callable[[Column], object]:
    """For a counter whose name's words pass the `test`."""
    return lambda column: column.named and test(column.own_words) and _counts(column)


def _names_packets(hints: frozenset[str]) -> object:
    return hints & SEQUENCE_WORDS or (hints & PACKET_WORDS and hints & NUMBER_WORDS)


def _names_rows(hints: frozenset[str]) -> object:
    return hints & ROW_WORDS or hints <= {"n", *_NUMBERED} or ("frame" in hints and hints & _NUMBERED)


def is_node_number(column: Column) -> bool:
    """Whether a column of numbers holds a few node ids, rather than levels."""
    hints = column.own_words
    if not hints or not hints <= NODE_NAMES or any(map(str.isdigit, column.name)):
        return False
    is_real = column.width == 1 and not column.is_complex
    return is_real and len(np.unique(column.head)) <= 4 and not np.any(column.head < 0)


def _has_trust(trust: Trust, column: Column) -> bool:
    return column.trust == trust


RULES = (
    Rule("holds clock times", TIME, lambda column: column.is_clock),
    Rule("holds no numbers", TEXT, lambda column: not (column.is_numeric or column.is_hexadecimal)),
    Rule("several numbers a row", NUMBERS, lambda column: column.width > 1),
    Rule("no name, and rises", TIME, _rises_unnamed),
    Rule("named like a time", TIME, _is_named_like_a_time),
    *(Rule("the format says so", role, partial(_has_trust, trust)) for role, trust in TRUST.items()),
    Rule("no name, and counts up", ID, lambda column: not column.named and _counts(column)),
    Rule("counts packets", SEQUENCE, _counts_as(_names_packets)),
    Rule("counts rows", ROW_INDEX, _counts_as(_names_rows)),
    Rule("named like an id", ID, _counts_as(lambda hints: hints & (NUMBER_WORDS | PACKET_WORDS | _ALONE))),
    Rule("counts up", PERHAPS_ID, _counts),
    Rule("hexadecimal", TEXT, lambda column: not column.is_numeric),
    Rule("a few nodes' numbers", NODE, is_node_number),
    Rule("other numbers", NUMBERS, lambda column: True),
)
# These two look at the whole table, and overrule the rest.
_ONLY_COLUMN = Rule("the only column", NUMBERS, lambda c: c.is_numeric and not (c.named and is_time(c)))
_INDEX = Rule("no name under a header", ROW_INDEX, lambda c: not c.named and rule_for(c).role in TRUST)


def rule_for(column: Column) -> Rule:
    return next(rule for rule in RULES if rule.applies(column))


def is_time(column: Column) -> bool:
    return rule_for(column).role == TIME


def rules_for(columns: Sequence[Column]) -> dict[Column, Rule]:
    """The rule that wins for each. pandas and R write their row index under a header, without a name."""
    if len(columns) == 1 and _ONLY_COLUMN.applies(columns[0]):
        return {columns[0]: _ONLY_COLUMN}
    has_header = any(column.named and column.lines is not None and not is_time(column) for column in columns)
    return {c: _INDEX if has_header and _INDEX.applies(c) else rule_for(c) for c in columns}
