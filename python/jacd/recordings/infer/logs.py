"""A log's measurements as traces: the rows that are samples, their unit, and their counters and times."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import FileError
from ..remarks import DAMAGED, FOOTER, GARBLED, LEFT_OUT, STATUS, TIMESTAMPS, LeftOut, Remarks
from ..source import IQ, NO_JOIN, NotUnderstood, Source
from ..table.cells import is_noise, tidy
from ..table.columns import Column, Table
from ..trace import PairingColumn, Trace, Trust
from .ends import End, choose_ends, eves_beside
from .pairing_columns import clock_of, counter_of, pairing_candidates, probe_rate, warn_of_unread_times
from .public import public_of
from .sentinels import closing_mean, without_sentinels, without_wraps
from .units import amplitudes, infer_unit, warn_of_unit_for_iq

_MOST_UNREAD = 0.5  # of a column's cells; with more it is in a form that we do not know


class _Log:
    """Reads each column once, and notes the rows that turn out to be no samples."""

    def __init__(self, source: Source, table: Table) -> None:
        self.source, self.table = source, table
        self.parsed: dict[Column, PairingColumn | None] = {}
        self.strays: dict[tuple[str, int], dict[int, tuple[str, str]]] = {}  # for each set of rows

    def _strays_beside(self, column: Column) -> dict[int, tuple[str, str]]:
        return self.strays.setdefault((column.group, len(column)), {})

    def _sort_out(self, column: Column, values: np.ndarray, what: str) -> None:
        """Words and garbled bytes cost their row. A mistyped number is an error, unless the log is noisy."""
        unread = column.unreadable(values, self.source.options.missing)
        kinds = [(STATUS if cell.isascii() else GARBLED) if is_noise(cell) else DAMAGED for _, cell in unread]
        is_noisy = self.table.noisy or GARBLED in kinds
        for (row, cell), kind in zip(unread, kinds):
            if (kind == DAMAGED and not is_noisy) or len(unread) > _MOST_UNREAD * len(column):
                raise NotUnderstood(f"{column.where}, {column.place(row)}: {cell[:40]!r} is not a {what}")
        for (row, cell), kind in zip(unread, kinds):
            self._strays_beside(column).setdefault(row, (kind, f"{column.place(row)} ({tidy(cell)[:20]!r})"))

    def values(self, column: Column) -> np.ndarray:
        values = column.numbers()
        self._sort_out(column, values, "number")
        return values

    def _pairing_column(self, column: Column, trust: Trust | None, is_first: bool) -> PairingColumn:
        """Only the first counter and the first time have a say in which rows are left out."""
        if trust is None:
            values = column.seconds(self.source.remarks if is_first else Remarks())
        else:
            values = column.numbers(counter=True)
        if is_first:
            self._sort_out(column, values, "time" if trust is None else "number")
        if trust is None:
            return clock_of(column, values)
        counter, runs = counter_of(column, values, trust), self.table.runs
        if runs and len(runs) == len(column):
            return replace(counter, runs=np.nan_to_num(runs.numbers()))
        return counter

    def _parse(self, column: Column, trust: Trust | None, is_first: bool, is_asked_for: bool) -> None:
        try:
            self.parsed[column] = self._pairing_column(column, trust, is_first)
        except FileError as error:
            if is_asked_for or (is_first and trust in (Trust.PLAIN, Trust.SHARED)):
                raise
            if trust is None and is_first:
                self.source.warn(TIMESTAMPS, f"not used, since {error}")
            self.parsed[column] = None

    def pairing_columns(self, end: End) -> list[PairingColumn]:
        candidates = pairing_candidates(end, self.source)
        is_joined = self.source.options.join not in (None, NO_JOIN)
        if None not in candidates.values():
            warn_of_unread_times(end.beside, self.source.remarks)
        found: list[PairingColumn] = []
        for at, (column, trust) in enumerate(candidates.items()):
            is_first = not any(each.is_time == (trust is None) for each in found) and trust != Trust.GUESS
            if column not in self.parsed:
                self._parse(column, trust, is_first, is_joined and at == 0)
            found += filter(None, [self.parsed[column]])
        return found

    def note_closing_means(self, ends: list[End], values: list[np.ndarray]) -> None:
        """A spreadsheet's footer without a word begins with every column's mean."""
        rows = {None if end.value.lines is None else closing_mean(each) for end, each in zip(ends, values)}
        if len(rows) == 1 and (first := rows.pop()) is not None:
            for end in ends:
                footer = (FOOTER, f"{end.value.place(first)} (the mean)")
                self._strays_beside(end.value).update(dict.fromkeys(range(first, len(end.value)), footer))

    def kept_rows(self, column: Column) -> np.ndarray | slice:
        strays = self._strays_beside(column)
        if len(strays) == len(column):
            raise NotUnderstood(f"{column.where} holds no rows of numbers")
        return np.delete(np.arange(len(column)), list(strays)) if strays else slice(None)

    def warn(self) -> None:
        left_out = LeftOut()
        for strays in self.strays.values():
            for _, stray in sorted(strays.items()):
                left_out.add(*stray)
        left_out.warn(self.source, self.source.remarks)


def _trace(column: Column, values: np.ndarray, source: Source) -> Trace:
    """The values as amplitudes; IQ stays as it is."""
    values, unit = (
        without_sentinels(without_wraps(values, column.where, source), column, source),
        source.options.unit,
    )
    if np.iscomplexobj(values):
        reading = "IQ"
        warn_of_unit_for_iq(column.where, source)
    elif unit == IQ:
        raise FileError(
            f"{column.where} is one real column, and --unit iq needs I and Q; leave out --columns"
        )
    else:
        reading = unit or column.unit or infer_unit(values, column, source.remarks)
        values = amplitudes(values, reading, column.where)
    size = f"{len(values)} rows" + (f" of {values.shape[1]} subcarriers" if column.is_wide else "")
    source.note(f"{column.where}: {size}, unit {reading} ({'given' if reading == unit else 'inferred'})")
    return replace(Trace.of(column.where, values), unit=reading, antennas=column.antennas)


def _whole_trace(log: _Log, end: End, values: np.ndarray, columns: list[PairingColumn]) -> Trace:
    rows = log.kept_rows(end.value)
    trace = _trace(end.value, values[rows], log.source)
    trace = replace(trace, pairing_columns=tuple(column.take(rows) for column in columns))
    return replace(trace, sample_rate=probe_rate(trace))


def _overheard(log: _Log, ends: list[End], first: Trace) -> Iterator[Trace]:
    """Eve's traces in the ends' file. What is wrong with them costs the ends no row."""
    names = [column.name for column in first.pairing_columns]
    try:
        for eve in eves_beside(log.source, log.table, ends):
            trace = _whole_trace(log, eve, eve.value.numbers(), log.pairing_columns(eve))
            shares_rows = (eve.value.group, trace.length) == (ends[0].value.group, first.length)
            if shares_rows and names == [column.name for column in trace.pairing_columns]:
                trace = replace(trace, origin=np.arange(trace.length))
            yield trace
    except FileError as error:
        log.source.warn(LEFT_OUT, f"what Eve heard is not charged, since {error}")


def _with_public(log: _Log, trace: Trace, end: End, ends: list[End]) -> Trace:
    elsewhere = {other.value.group for other in ends} - {"", end.value.group}
    beside = [c for c in end.beside if len(c) == len(end.value) and c.group not in elsewhere]
    public = tuple(public_of(end.value, beside, log.kept_rows(end.value), log.source))
    return replace(trace, public=public, origin=np.arange(trace.length) if public else None)


def log_traces(source: Source, table: Table, count: int | None) -> list[Trace]:
    """`count` ends from the columns that are wanted, or inferred; None takes all the measurements."""
    ends, log = choose_ends(source, table, count), _Log(source, table)
    values = [log.values(end.value) for end in ends]
    pairing_columns = [log.pairing_columns(end) for end in ends]
    log.note_closing_means(ends, values)
    log.warn()
    traces = [_whole_trace(log, end, values.pop(0), columns) for end, columns in zip(ends, pairing_columns)]
    if count is None:
        return traces
    traces = [_with_public(log, trace, end, ends) for trace, end in zip(traces, ends)]
    if overheard := tuple(_overheard(log, ends, traces[0])):
        traces[0] = replace(traces[0], overheard=overheard, origin=np.arange(traces[0].length))
    return traces
