"""The ends in a log: each has a column of its own, or rows of its own in a long table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import FileError, require
from ..remarks import UNNAMED_ENDS
from ..source import NotUnderstood, OneEndOnly, Source
from ..table.columns import Column, Table, find, listing
from ..table.names import EVE, names_a_level
from .measurements import Choice, Chooser
from .nodes import find_node, find_nodes
from .parties import says
from .receivers import name_two_radios, refuse_one_receiver
from .subcarriers import LEAST_SUBCARRIERS, families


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
        raise NotUnderstood(f"{source} has no column of measurements among {among}")
    if count is not None and len(chosen) < count:
        for further, plain in chooser.further.items():
            refuse_one_receiver(plain.name, further.name, source)
        raise OneEndOnly(
            f"{source} holds one end only: give Bob's file too, or name two columns with --columns"
        )
    if count is not None and len(chosen) > count:
        advice = "give --columns"
        if count == chosen[0].width == 1:
            advice += ", or --subcarriers all if they are one end's"
        if chosen[0].where.startswith("row"):
            advice += ", or --layout blocks if they are one series"
        raise NotUnderstood(f"{source} has several columns that could be meant, {listing(chosen)}: {advice}")
    source.remarks.rules.update({column.where: choice.rule for column in chosen})
    return [End(column, chooser.columns, [*chooser.numbers, column]) for column in chosen]


def _end_of_node(source: Source, columns: list[Column], wanted: Sequence[str] = ()) -> End:
    chooser = Chooser(source, columns, 1)
    named = [column for name in wanted if (column := chooser.named(name))]
    return _ends(chooser, Choice("--columns names it", named) if named else chooser.inferred(), 1)[0]


def _by_node(source: Source, table: Table, count: int | None) -> list[End]:
    """The ends in a long table; none if its rows are not to be told apart."""
    if not (nodes := find_nodes(table.columns)):
        return []
    labels = nodes.ends(count, source)
    if count is None:
        tables = [link for label in labels for link in nodes.links(label, table.columns).values()]
    else:
        tables = [nodes.link(label, peer, table.columns, source) for label, peer in zip(labels, labels[::-1])]
    return [_end_of_node(source, columns, source.wanted) for columns in tables]


def _named(chooser: Chooser, name: str, peer: str) -> End:
    source, columns = chooser.source, chooser.columns
    if column := chooser.named(name):
        return _ends(chooser, Choice("--columns names it", [column]), 1)[0]
    if not (node := find_node(columns, name)):
        raise FileError(f"{source} has no column {name!r}; --columns can name {listing(columns)}")
    (nodes, label), peer = node, peer.casefold().rpartition("=")[2].strip()
    if unused := [each for each in nodes.names if each not in (label, peer) and not says(each, EVE)]:
        source.note(f"{source} also has rows for {', '.join(unused)}, which are not used")
    return _end_of_node(source, nodes.link(label, peer, columns, source))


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


def _note_unused_levels(source: Source, ends: list[End]) -> None:
    levels = dict.fromkeys(c for end in ends for c in end.measurements if names_a_level(c.name))
    taken = {member for members in families(list(levels), LEAST_SUBCARRIERS).values() for member in members}
    names = [end.value.name for end in ends]
    unused = [c for c in levels if c.name not in names and c not in taken and not says(c, EVE)]
    if unused and not source.options.subcarriers:
        roles = " and ".join(f"{name!r} for {role}" for name, role in zip(names, ("Alice", "Bob")))
        used = roles if len(ends) == 2 else repr(names[0])
        source.note(f"{source}: takes {used}; there are levels in {listing(unused)} too, which are not used")


def _inferred(source: Source, table: Table, count: int | None) -> list[End]:
    chooser = Chooser(source.on_trial(), table.columns, count)
    choice = chooser.inferred(table.preferred)
    if len(choice.columns) == 1 and (ends := _by_node(source, table, count)):
        return ends
    ends = _ends(chooser, choice, count)
    source.remarks.extend(chooser.source.remarks)
    if count == 2 and not name_two_radios(*(end.value.name for end in ends)):
        source.remarks.key_warnings.append(
            UNNAMED_ENDS(
                f"{ends[0].value.name!r} and {ends[1].value.name!r} of {source} are taken for Alice and Bob, "
                "but their names do not say that they are two radios. Two readings of one receiver make a "
                "key that nobody shares; --columns A,B confirms the choice"
            )
        )
    return ends


def choose_ends(source: Source, table: Table, count: int | None) -> list[End]:
    """`count` ends from the columns or nodes that are wanted, or inferred; None takes all there are."""
    if count == 2 and len(source.wanted) == 1:
        ends = _by_node(source, table, count) if find(table.columns, source.wanted[0]) else []
        require(ends, "columns must name Alice's and Bob's, as in A,B")
    elif source.wanted:
        chooser = Chooser(source, table.columns, count)
        ends = [_named(chooser, name, peer) for name, peer in zip(source.wanted, source.wanted[::-1])]
    else:
        ends = _inferred(source, table, count)
    if count == 2:
        refuse_one_receiver(ends[0].value.name, ends[1].value.name, source)
    if count and not table.preferred:
        _note_unused_levels(source, ends)
    return _apart(ends)


def _eves_columns(source: Source, table: Table, first: End) -> list[End]:
    numbers = Chooser(source, table.columns, None).numbers
    if not (named := [column for column in numbers if says(column, EVE)]):
        return []
    chooser = Chooser(source, named, None)
    found = [
        End(e.value, table.columns, [*numbers, e.value]) for e in _ends(chooser, chooser.inferred(), None)
    ]
    if first.value.group == first.value.name:  # `_apart` gave the ends rows of their own
        return [_on_own_rows(eve, np.flatnonzero(~np.isnan(eve.value.numbers()))) for eve in found]
    return found


def eves_beside(source: Source, table: Table, ends: list[End]) -> list[End]:
    """Eve's columns, and her rows, in the ends' own file; none if she was chosen as an end."""
    if any(says(end.value, EVE) for end in ends):
        return []
    found = _eves_columns(source, table, ends[0])
    if nodes := find_nodes(table.columns):
        links = (nodes.links(label, table.columns) for label in nodes.labels if says(label, EVE))
        found += [_end_of_node(source, columns) for each in links for columns in each.values()]
    return found
