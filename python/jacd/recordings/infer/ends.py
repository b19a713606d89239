"""The ends in a log: each has a column of its own, or rows of its own in a long table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import FileError, require
from ..source import OneEndOnly, Source
from ..table.columns import Column, Table, find, listing
from .measurements import Choice, Chooser
from .nodes import find_node, find_nodes


@dataclass(frozen=True)
class End:
    """A measurement, the columns that stand `beside` it, and those of them that are `measurements` too."""

    value: Column
    beside: list[Column]
    measurements: list[Column]


def _ends(chooser: Chooser, choice: Choice, count: int | None) -> list[End]:
    """The chosen columns, which must be `count`."""
    source, chosen = chooser.source, choice.columns
    if not chosen:
        among = listing(chooser.columns) or "its contents"
        raise FileError(f"{source} has no column of measurements among {among}")
    if count is not None and len(chosen) < count:
        raise OneEndOnly(
            f"{source} holds one end only: give Bob's file too, or name two columns with --columns"
        )
    if count is not None and len(chosen) > count:
        advice = "give --columns"
        if count == chosen[0].width == 1:
            advice += ", or --subcarriers all if they are one end's"
        if chosen[0].where.startswith("row"):
            advice += ", or --layout blocks if they are one series"
        raise FileError(f"{source} has several columns that could be meant, {listing(chosen)}: {advice}")
    source.remarks.rules.update({column.where: choice.rule for column in chosen})
    return [End(column, chooser.columns, [*chooser.numbers, column]) for column in chosen]


def _end_of_node(source: Source, columns: list[Column], wanted: Sequence[str] = ()) -> End:
    chooser = Chooser(source, columns, 1)
    named = [column for name in wanted if (column := chooser.named(name))]
    return _ends(chooser, Choice("--columns names it", named) if named else chooser.inferred(), 1)[0]


def _by_node(source: Source, table: Table, wanted: Sequence[str], count: int | None) -> list[End]:
    """The ends in a long table; none if its rows are not to be told apart."""
    nodes = find_nodes(table.columns)
    labels = nodes.ends(count, source) if nodes else []
    return [_end_of_node(source, nodes.rows_of(label, table.columns), wanted) for label in labels if nodes]


def _named(chooser: Chooser, name: str) -> End:
    if column := chooser.named(name):
        return _ends(chooser, Choice("--columns names it", [column]), 1)[0]
    if node := find_node(chooser.columns, name):
        return _end_of_node(chooser.source, node[0].rows_of(node[1], chooser.columns))
    raise FileError(f"{chooser.source} has no column {name!r}; --columns can name {listing(chooser.columns)}")


def _on_own_rows(end: End, rows: np.ndarray) -> End:
    group, value = end.value.name, replace(end.value.take(rows), group=end.value.name)
    beside = [c for c in end.beside if len(c) == len(end.value) and c not in end.measurements]
    return End(value, [replace(c.take(rows), name=f"{group}.{c.name}", group=group) for c in beside], [value])


def _apart(ends: list[End]) -> list[End]:
    """Two ends that never share a row, as when one's lines follow the other's, each on its own rows."""
    if len(ends) != 2 or len({len(end.value) for end in ends}) > 1 or any(e.value.width > 1 for e in ends):
        return ends
    filled = [~np.isnan(end.value.numbers()) for end in ends]
    # One row may hold the last of one end's lines and the first of the other's.
    if np.sum(filled[0] & filled[1]) > 1 or min(np.sum(mask) for mask in filled) < 3:
        return ends
    return [_on_own_rows(end, np.flatnonzero(mask)) for end, mask in zip(ends, filled)]


def choose_ends(source: Source, table: Table, wanted: Sequence[str], count: int | None) -> list[End]:
    """`count` ends from the columns or nodes that are `wanted`, or inferred; None takes all there are."""
    if count == 2 and len(wanted) == 1:
        ends = _by_node(source, table, wanted, count) if find(table.columns, wanted[0]) else []
        require(ends, "columns must name Alice's and Bob's, as in A,B")
        return ends
    chooser = Chooser(source if wanted else source.on_trial(), table.columns, count)
    if wanted:
        return _apart([_named(chooser, name) for name in wanted])
    choice = chooser.inferred(table.preferred)
    if len(choice.columns) == 1 and (ends := _by_node(source, table, (), count)):
        return ends
    ends = _ends(chooser, choice, count)
    source.remarks.extend(chooser.source.remarks)
    return _apart(ends)
