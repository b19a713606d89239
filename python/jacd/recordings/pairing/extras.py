"""Lays Eve's traces, and the public columns of the ends' logs, beside the pairs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import FileError, require
from ..remarks import Remarks
from ..source import NO_JOIN, NO_PUBLIC
from ..trace import Public, Trace
from . import timelines
from .alignment import stream_offset
from .joining import match_logs
from .matches import BY_TIME, Match

_SAME_LENGTH = 0.05  # by which Eve's log may differ from the link's, and still be taken for one of its rate


class Heard(NamedTuple):
    """Eve's trace on the pairs; and all of it, if nothing says which of her samples belongs to which."""

    paired: Trace
    whole: Trace | None = None


def _by_match(end: Trace, eve: Trace, match: Match, remarks: Remarks) -> Trace:
    note = f"Eve, {eve.name}: {len(match.rows)} of {end.length} pairs matched by {match.method}"
    if match.method == BY_TIME and (used := len(np.unique(match.partners))) < len(match.rows):
        note += f", to {used} of her {eve.length} rows; a row stands for each pair within an interval of it"
    remarks.notes.append(note)
    rows = np.full(end.length, -1)
    rows[match.rows] = match.partners
    return eve.rows(rows)


def beside(end: Trace, eve: Trace, join: str | None, remarks: Remarks) -> Heard:
    """Eve's trace on an end's pairs, missing where she heard nothing."""
    if eve.origin is not None and end.origin is not None:
        remarks.notes.append(f"Eve, {eve.name}: on the ends' own rows")
        return Heard(eve.rows(end.origin))
    match = None if join == NO_JOIN else match_logs(end, eve, remarks, join is not None, exclusive=False)
    if match:
        return Heard(_by_match(end, eve, match, remarks))
    if join != NO_JOIN and (offset := stream_offset(end, eve, remarks)):
        places, firsts, lengths, _ = timelines.overlap(end, eve, offset[1])
        remarks.notes.append(f"Eve, {eve.name}: {lengths.sum()} of {end.length} pairs matched by {offset[0]}")
        return Heard(timelines.laid_out(eve, firsts, lengths, places, end.length))
    remarks.notes.append(f"Eve, {eve.name}: paired in order")
    return Heard(eve.window(0, end.length), eve if abs(eve.length / end.length - 1) > _SAME_LENGTH else None)


def _varies(values: np.ndarray) -> bool:
    known = values[np.isfinite(values)]
    return bool(len(known) and np.ptp(known))


def _on_pairs(logged: Sequence[Public], origin: np.ndarray | None) -> dict[str, Public]:
    found = (column._replace(values=column.values[origin].astype(float)) for column in logged)
    return {column.name: column for column in found if column.asked_as or _varies(column.values)}


def public_columns(logs: Sequence[Trace], paired: Sequence[Trace], asked: Sequence[str]) -> list[Public]:
    """Those of both ends' `logs`, a value a pair. One that the ends logged differently is kept twice."""
    found = {column.asked_as for log in logs for column in log.public}
    if absent := [name for name in asked if name not in found and name != NO_PUBLIC]:
        raise FileError(
            f"neither end's file has a column {absent[0]!r} for --public; jacd inspect lists them"
        )
    alice, bob = (_on_pairs(log.public, end.origin) for log, end in zip(logs, paired))
    columns = []
    for name, column in {**bob, **alice}.items():
        other = bob.get(name, column)
        if np.any(np.abs(column.values - other.values) > 0):
            columns += [column._replace(name=f"{name} (Alice)"), other._replace(name=f"{name} (Bob)")]
        else:
            columns.append(column._replace(values=np.fmax(column.values, other.values)))
    return columns


def averaged(column: Public, size: int) -> np.ndarray:
    """A value for each block of `size` pairs. Only a position may change within one."""
    blocks = column.values[: len(column.values) // size * size].reshape(-1, size)
    low, high = np.fmin.reduce(blocks, axis=1), np.fmax.reduce(blocks, axis=1)
    require(
        column.role == "position" or not np.any(low < high),
        f"--average {size} would mix probes that differ in {column.name!r}, which is public: "
        "leave --average out, or give --public none if that column does not affect the channel",
    )
    return (low + high) / 2
