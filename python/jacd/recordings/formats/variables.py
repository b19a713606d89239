"""Nested variables as the columns of a table. JSON, MATLAB, NumPy and HDF5 files all come through here."""

from __future__ import annotations

import math
import string
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import FileError
from ..source import BLOCKS, COLUMNS, ROWS, NotUnderstood, Source
from ..table.cells import Cells, is_number
from ..table.clock import STAMP, UNIX_TIMES, from_date_vectors
from ..table.columns import MAX_SUBCARRIERS, Column, Table, check_size, is_signed
from ..table.names import PARTIES, words
from ..table.nested import DEEPEST, Flattener, as_text, dotted, with_one_gateway
from ..table.records import Records

MOST_ENDS = 3  # Alice, Bob and Eve
MAX_COLUMNS = 64  # a matrix with more is taken as subcarriers at once
_WIDEST_USUAL = 512  # subcarriers at 160 MHz; a last axis that is longer still is time
_MATLAB_OBJECT = (
    "a MATLAB table or other object, which only MATLAB can read; "
    "save it there with writetable(T, 'log.csv'), or save its columns as variables"
)


def _is_nested(value: Any) -> bool:
    return isinstance(value, (Mapping, list, tuple)) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_number_or_time(key: str) -> bool:
    return is_number(key) or STAMP.fullmatch(key.casefold()) is not None


def _is_a_map_of_rows(value: Mapping[str, Any]) -> bool:
    """Whether the keys label rows, rather than name variables."""
    if len(value) <= MOST_ENDS or any(isinstance(item, np.ndarray) for item in value.values()):
        return False
    if all(map(_is_number_or_time, value)):
        return True
    return len(value) > MAX_COLUMNS and len(set(map(type, value.values())) - {int, float, type(None)}) <= 1


def _unpacked(value: Any) -> Any:
    """A record array as a dict, and an array of text or objects as a list. Fields r and i are IQ."""
    names = list(value.dtype.names or ()) if isinstance(value, np.ndarray) else []
    if [name.lower() for name in names if value[name].dtype.kind in "iuf"] == ["r", "i"] and len(names) == 2:
        return value[names[0]] + 1j * value[names[1]]
    if names:
        return {name: value[name] for name in names}
    return value.squeeze().tolist() if isinstance(value, np.ndarray) and value.dtype.kind in "OUS" else value


def _party_of(item: Any) -> str | None:
    """Whose a record says it is, as in {"node": "alice", "rssi": [...]}."""
    values = item.values() if isinstance(item, dict) else ()
    return next((value for value in values if isinstance(value, str) and words(value) & PARTIES), None)


class _Walk:
    """Collects the columns under a variable."""

    def __init__(self, source: Source) -> None:
        self.source, self.layout, self.size = source, source.options.layout, 0

    def column(self, group: str, name: str, data: np.ndarray | Cells, index: int | None = None) -> Column:
        whole = dotted(group, name)
        if index is None:
            where = f"variable {whole!r} of {self.source}" if whole else str(self.source)
            return Column(whole or "0", where, data, named=bool(whole), group=group)
        key = f"{whole}[{index}]" if whole else str(index)
        kind = "matrix" if isinstance(data, np.ndarray) and data.ndim > 1 else "column"
        return Column(key, f"{kind} {key} of {self.source}", data, named=bool(whole), group=group)

    def walk(self, group: str, name: str, value: Any, depth: int = 0) -> list[Column]:
        value, inner = _unpacked(value), dotted(group, name)
        if depth > DEEPEST:
            return []
        if isinstance(value, Mapping):
            if _is_a_map_of_rows(value):
                return self._keyed(inner, value)
            return [c for key, item in value.items() for c in self.walk(inner, key, item, depth + 1)]
        if isinstance(value, (list, tuple)):
            return self._listed(group, name, value, depth)
        if isinstance(value, np.ndarray) and value.dtype.kind == "M" and value.ndim == 1:
            seconds = (value - np.datetime64(0, "s")) / np.timedelta64(1, "s")
            return [self.column(group, f"{name} (time, s)", seconds)]
        return self._array(group, name, value) if isinstance(value, np.ndarray) else []

    def _keyed(self, group: str, rows: Mapping[str, Any]) -> list[Column]:
        """A map to values or records, from a sequence number, a time, or a name such as packet_5."""
        keys, items = list(rows), list(rows.values())
        stem = keys[0].rstrip(string.digits)
        if stem[:1].isalpha() and all(key.startswith(stem) for key in keys):
            keys = [key.removeprefix(stem) for key in keys]
        if all(key.isdecimal() for key in keys) and float(keys[0]) < UNIX_TIMES[0]:
            name = "id"
        else:
            name = "time" if _is_number_or_time(keys[0]) else "key"
        if isinstance(items[0], dict):
            return [self.column(group, name, Cells(keys)), *self._records(group, items)]
        values = self.column("", group or "value", Cells(list(map(as_text, items))))
        return [self.column(group, name, Cells(keys)), values]

    def _records(self, group: str, rows: list[Any]) -> list[Column]:
        def read(flattener: Flattener) -> dict[str, Cells]:
            records = Records()
            for row in rows:
                records.add(dict(flattener.fields(row)) if isinstance(row, dict) else {})
            return records.columns()

        return [
            self.column(group, name, cells) for name, cells in with_one_gateway(read, self.source).items()
        ]

    def _listed(self, group: str, name: str, items: Any, depth: int) -> list[Column]:
        if not any(map(_is_nested, items[:100])):
            return [self.column(group, name, Cells(list(map(as_text, items))))] if len(items) > 1 else []
        if isinstance(items[0], dict) and len(items) > MOST_ENDS:
            return self._records(dotted(group, name), items)
        if not isinstance(items[0], dict):
            with suppress(ValueError, TypeError, OverflowError):
                array = np.array(items, float) if isinstance(items[0], list) else np.stack(items)
                return self._array(group, name, array)
        if len(items) > MOST_ENDS:  # rows with text in them, or of several lengths
            rows = [dict(enumerate(item)) if isinstance(item, list) else {} for item in items]
            return [replace(column, named=False) for column in self._records("", rows)]
        named = ((_party_of(item) or f"{name}[{at}]", item) for at, item in enumerate(items))
        return [column for label, item in named for column in self.walk(group, label, item, depth + 1)]

    def _array(self, group: str, name: str, array: np.ndarray) -> list[Column]:
        array = np.atleast_1d(array.squeeze())
        if array.dtype.kind not in "iufc" or array.size < 2:
            return []
        self.size += array.size
        check_size(self.size, self.source)
        array = array if array.dtype.kind == "c" else array.astype(float, copy=False)
        if array.ndim == 1 or self.layout == BLOCKS:
            return [self.column(group, name, array.ravel())]
        if array.shape[1:] == (6,) and np.all((array[:, 0].real > 1900) & (array[:, 0].real < 2200)):
            column = self.column(group, name, from_date_vectors(np.nan_to_num(array.real)))
            return [replace(column, name=f"{column.name} (time, s)", named=True)]
        parts = self._series_of(array)
        if parts[0][0].size > MAX_SUBCARRIERS:
            raise FileError(
                f"{self.source} holds a {array.shape} array, over the limit of {MAX_SUBCARRIERS} subcarriers"
            )
        return [self.column(group, name, data, at if parts[1:] else None) for at, data in enumerate(parts)]

    def _series_of(self, array: np.ndarray) -> list[np.ndarray]:
        """The columns of a narrow matrix, or else each end's probes by subcarriers."""
        if array.ndim > 2:
            return [self._probes_first(end) for end in (array if len(array) <= MOST_ENDS else [array])]
        along_rows = self.layout == ROWS or (self.layout != COLUMNS and len(array) < array.shape[1])
        matrix = array.T if along_rows else array
        return list(matrix.T) if matrix.shape[1] <= MAX_COLUMNS else [matrix]

    def _probes_first(self, array: np.ndarray) -> np.ndarray:
        """One end's array as probes by subcarriers, one antenna's after another's."""
        time_is_last = array.shape[-1] > max(len(array), _WIDEST_USUAL) and self.layout != COLUMNS
        if time_is_last or self.layout == ROWS:
            array = np.moveaxis(array, -1, 0)
        frequency = 1 + int(np.argmax(array.shape[1:]))
        if array.ndim > 2 and array.shape[-1] == 2 and frequency < array.ndim - 1 and is_signed(array):
            array = array[..., 0] + 1j * array[..., 1]
        return np.moveaxis(array, frequency, -1).reshape(len(array), math.prod(array.shape[1:]))


def variables_table(description: str, variables: Any, source: Source, has_objects: bool = False) -> Table:
    """The variables that could be series: those named for a party, or over half as long as the longest."""
    columns = _Walk(source).walk("", "", variables)
    longest = max((len(column) for column in columns if column.is_numeric), default=0)
    kept = [c for c in columns if 2 * len(c) > longest or (words(c.name) & PARTIES and 50 * len(c) > longest)]
    if short := [column.name for column in columns if column not in kept]:
        source.note(f"{source}: too short to be series, so not read: {', '.join(short[:8])}")
    if not longest:
        raise NotUnderstood(f"{source} holds {_MATLAB_OBJECT if has_objects else 'no series of numbers'}")
    if has_objects:
        source.note(f"{source} also holds {_MATLAB_OBJECT}")
    return Table(description, kept)
