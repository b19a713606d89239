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
from ..table.names import (
    ANTENNA_WORDS,
    END_LABELS,
    EVE,
    GATEWAY_WORDS,
    NODE_WORDS,
    PARTIES,
    RECEIVER_WORDS,
    SENDER_WORDS,
    names_a_level,
)
from ..table.nested import best_gateway
from ..trace import Trust
from .parties import in_role_order, says
from .roles import NODE_NAMES, is_node_number

_MOST_NODES = 64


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

    def _are_ends(self, count: int | None) -> bool:
        if any(map(names_a_level, self.names)) or sum(says(label, PARTIES) for label in self.names) > 1:
            return True
        return count == 2 or (count is None and bool(self.column.own_words & (NODE_WORDS | GATEWAY_WORDS)))

    def _best_gateway(self, source: Source) -> str:
        counts = dict(zip(self.labels, np.bincount(self.codes).tolist()))
        return best_gateway({label: counts[label] for label in self.labels if label}, source)

    def ends(self, count: int | None, source: Source) -> list[str]:
        """The labels of `count` ends; none if the rows are not to be told apart."""
        names, column = self._in_order(count), self.column
        if count and column.own_words & GATEWAY_WORDS and not self._are_ends(1):
            return [self._best_gateway(source)] if count == 1 else []  # two gateways are no link
        if not self._are_ends(count):
            if column.own_words & NODE_WORDS:
                self._warn_of_mixing(names, source)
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

    def _warn_of_mixing(self, names: list[str], source: Source) -> None:
        source.warn(
            SEVERAL_NODES,
            f"{self.column.where} tells {len(names)} apart, and their rows are read "
            f"as one series; choose one as in --columns {self.column.name}={names[0]}",
        )

    def _table(
        self, name: str, rows: np.ndarray, codes: np.ndarray, columns: Sequence[Column]
    ) -> list[Column]:
        """With `name` before the columns' names. Where nodes take turns, each round is numbered."""
        beside = [c for c in columns if c is not self.column and len(c) == len(codes)]
        if np.mean(np.diff(codes) != 0) > 0.5:
            turns = np.append(0, np.cumsum(np.diff(codes) <= 0)).astype(float)
            beside.append(Column("turn", self.column.where, turns, trust=Trust.LOCAL))
        return [
            replace(c.take(rows), name=f"{name}.{c.name}", where=f"{c.where} for {name!r}", group=name)
            for c in beside
        ]

    def links(self, label: str, columns: Sequence[Column]) -> dict[str, list[Column]]:
        """A node's table; or one for each of its peers, if another column names several."""
        is_own = self.codes == self.labels.index(label)
        others = [
            c for c in columns if c is not self.column and c.own_words & (SENDER_WORDS | RECEIVER_WORDS)
        ]
        peers = find_nodes([column for column in others if len(column) == len(is_own)])
        found = [] if peers is None else [peers.labels[at] for at in np.unique(peers.codes[is_own])]
        if peers is None or len(found := [name for name in found if name in peers.names]) < 2:
            return {"": self._table(label, np.flatnonzero(is_own), self.codes, columns)}
        both = self.codes.astype(np.int64) * len(peers.labels) + peers.codes
        _, first, codes = np.unique(both, return_index=True, return_inverse=True)
        codes = np.argsort(np.argsort(first))[codes]  # in order of appearance
        masks = {peer: is_own & (peers.codes == peers.labels.index(peer)) for peer in found}
        return {
            p: self._table(f"{label} with {p}", np.flatnonzero(m), codes, columns) for p, m in masks.items()
        }

    def link(self, label: str, peer: str, columns: Sequence[Column], source: Source) -> list[Column]:
        """The table of a node's rows with its `peer`, or else with the one that is not Eve."""
        links = self.links(label, columns)
        peers = [peer] if peer in links else [name for name in links if not says(name, EVE)]
        if len(peers) != 1:
            listed = ", ".join(links)
            source.warn(
                SEVERAL_NODES, f"{source} has rows for {label!r} with {listed}, which are read as one series"
            )
            return self._table(
                label, np.flatnonzero(self.codes == self.labels.index(label)), self.codes, columns
            )
        if unused := [name for name in links if name != peers[0]]:
            source.note(f"{source}: the rows for {label!r} with {', '.join(unused)} are not used")
        return links[peers[0]]


def _likelihood(nodes: Nodes) -> int:
    """How surely the column tells nodes or quantities apart; 0 if it does not."""
    hints = nodes.column.own_words
    if any(says(label, PARTIES) or names_a_level(label) for label in nodes.names):
        return 2
    are_ends = set(nodes.names) <= END_LABELS and not hints & ANTENNA_WORDS
    return int(bool(are_ends or hints & NODE_NAMES or not nodes.column.named))


def find_nodes(columns: Sequence[Column]) -> Nodes | None:
    """The column that tells two or more nodes apart. A level belongs to the node that received it."""
    labelled = [c for c in columns if not c.is_clock and (not c.is_numeric or is_node_number(c))]
    found = [nodes for nodes in map(Nodes.of, labelled) if nodes and nodes.names[1:] and _likelihood(nodes)]
    return max(found, key=lambda n: (_likelihood(n), bool(n.column.own_words & RECEIVER_WORDS)), default=None)


def find_node(columns: Sequence[Column], key: str) -> tuple[Nodes, str] | None:
    """The node that `key` names, as LABEL or COLUMN=LABEL."""
    name, _, label = key.casefold().rpartition("=")
    named = find(columns, name) if name else None
    for column in [named] if named else [c for c in columns if not name and not c.is_numeric]:
        if (nodes := Nodes.of(column)) and label.strip() in nodes.labels:
            return nodes, label.strip()
    return None
