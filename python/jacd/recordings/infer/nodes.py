"""Long tables, in which a column says whose each row is."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...errors import FileError
from ..remarks import LEFT_OUT, SEVERAL_NODES
from ..source import Source
from ..table.columns import Column, find
from ..table.names import EVE, NODE_WORDS, PARTIES, VAGUE_WORDS, names_a_level, words
from ..trace import Trust
from .parties import in_role_order
from .roles import is_node_number

_MOST_NODES = 64
_END_LABELS = words(
    "a b tx rx up down uplink downlink ul dl ping pong request reply "
    "master slave client server ap sta gateway node local remote"
)


@dataclass(frozen=True)
class Nodes:
    """The distinct `labels` of a `column`, and each row's index among them."""

    column: Column
    labels: list[str]
    codes: np.ndarray

    @classmethod
    def of(cls, column: Column) -> Nodes | None:
        found = column.labels(_MOST_NODES)
        return cls(column, *found) if found else None

    @cached_property
    def names(self) -> list[str]:
        """The labels that a fair share of the rows bear; the others are stray lines or passers-by."""
        counts = np.bincount(self.codes)
        return [label for label, count in zip(self.labels, counts) if label and 20 * count >= counts.max()]

    def _in_order(self, count: int | None) -> list[str]:
        """The levels among quantities, or else the nodes; those that are numbered or lettered are sorted."""
        names = list(filter(names_a_level, self.names)) or self.names
        is_numbered = all(re.fullmatch(r"(node|dev\w*)?\W?(\d|[a-z])", label) for label in names)
        return in_role_order(sorted(names) if is_numbered else names, count)

    def _are_ends(self, names: list[str], count: int | None) -> bool:
        has_parties = sum(bool(words(label) & PARTIES) for label in self.names) > 1
        is_party = has_parties and (count == 1 or bool(words(names[0]) & EVE))
        return count == 2 or is_party or any(map(names_a_level, self.names))

    def ends(self, count: int | None, source: Source) -> list[str]:
        """The labels of `count` ends; none if the rows are not to be told apart."""
        names, column = self._in_order(count), self.column
        if not self._are_ends(names, count):
            if column.own_words & NODE_WORDS:
                source.warn(
                    SEVERAL_NODES,
                    f"{column.where} tells {len(names)} apart, and their rows are read "
                    f"as one series; choose one as in --columns {column.name}={names[0]}",
                )
            return []
        if count is not None and len(names) < count:
            return []
        if count is not None and len(names) > count:
            example = ",".join(f"{column.name}={label}" for label in names[:count])
            raise FileError(
                f"{source} has rows for {', '.join(names)}: choose with --columns, as in {example}"
            )
        if strays := [at for at, label in enumerate(self.labels) if label not in self.names]:
            rows, example = np.isin(self.codes, strays).sum(), repr(self.labels[strays[0]])
            source.warn(LEFT_OUT, f"{rows} rows in which {column.where} is something rare, such as {example}")
        return names

    def _rounds(self) -> np.ndarray:
        """Numbers the exchanges, where the nodes take turns: one begins when the turn goes back."""
        return np.append(0, np.cumsum(np.diff(self.codes) <= 0)).astype(float)

    def rows_of(self, label: str, columns: Sequence[Column]) -> list[Column]:
        """The table of one node, with its label before the columns' names."""
        rows = np.flatnonzero(self.codes == self.labels.index(label))
        beside = [c for c in columns if c is not self.column and len(c) == len(self.codes)]
        if np.mean(np.diff(self.codes) != 0) > 0.5:
            beside.append(Column("turn", self.column.where, self._rounds(), trust=Trust.LOCAL))
        return [
            replace(c.take(rows), name=f"{label}.{c.name}", where=f"{c.where} for {label!r}", group=label)
            for c in beside
        ]


def find_nodes(columns: Sequence[Column]) -> Nodes | None:
    """The column that tells two or more nodes or quantities apart. One that names the parties comes first."""
    found = []
    for column in columns:
        if column.is_clock or (column.is_numeric and not is_node_number(column)):
            continue
        nodes = Nodes.of(column)
        if nodes and len(nodes.names) > 1:
            if any(words(label) & PARTIES or names_a_level(label) for label in nodes.names):
                return nodes
            are_ends = set(nodes.names) <= _END_LABELS and not column.own_words & {"antenna", "ant", "chain"}
            if are_ends or column.own_words & (NODE_WORDS | VAGUE_WORDS) or not column.named:
                found.append(nodes)
    return min(found, key=lambda nodes: not nodes.column.own_words & {"rx", "receiver"}, default=None)


def find_node(columns: Sequence[Column], key: str) -> tuple[Nodes, str] | None:
    """The node that `key` names, as LABEL or COLUMN=LABEL."""
    name, _, label = key.casefold().rpartition("=")
    named = find(columns, name) if name else None
    for column in [named] if named else [c for c in columns if not name and not c.is_numeric]:
        if (nodes := Nodes.of(column)) and label.strip() in nodes.labels:
            return nodes, label.strip()
    return None
