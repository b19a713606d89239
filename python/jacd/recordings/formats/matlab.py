"""MATLAB files up to version 7; version 7.3 is a kind of HDF5."""

from __future__ import annotations

import struct
import zlib
from typing import Any

import numpy as np

from ...errors import FileError
from ...files import input_size
from ..source import Source
from ..table.columns import ARRAY_LIMIT, check_size
from . import hdf5
from .format import Contents, Format
from .hdf5 import HDF5_MAGIC
from .libraries import parsing
from .variables import variables_table

_HEADER_SIZE = 128  # bytes, from version 5 on
# The tags of a file's elements: numbers and text, an array that holds more elements, and a deflated array.
_DATA_TYPES, _MATRIX, _COMPRESSED = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}, 14, 15


def _check_elements(data: bytes, order: str, source: Source) -> None:
    """SciPy crashes the process on an element of no known type, so each tag of a variable is seen first."""
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes of data share the tag
            kind, size = kind & 0xFFFF, 0
        elif kind == _MATRIX:
            at += 8
            continue
        if kind not in _DATA_TYPES or at + 8 + size > len(data):
            raise FileError(f"{source} is a damaged MATLAB file")
        at += 8 + size + -size % 8


def _check_variables(source: Source) -> None:
    """Refuse a file that is damaged, or whose variables would inflate past the limit."""
    total = 0
    with open(source.path, "rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(_HEADER_SIZE)[-2:])  # version 4 has no such header
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            data = file.read(min(size, ARRAY_LIMIT))
            if kind == _COMPRESSED:
                size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(data[:4096], 8))[1]
            total += size
            check_size(total // 8, source)
            inflated = zlib.decompressobj().decompress(data, size + 8) if kind == _COMPRESSED else data
            _check_elements(inflated, order, source)


def _plain(value: Any) -> Any:
    """A variable as arrays, dicts and lists. Functions, objects, sparse and logical arrays give None."""
    if type(value) is not np.ndarray or (value.dtype == np.uint8 and value.size > 1 and value.max() <= 1):
        return None
    if value.dtype.names:
        items: list[Any] = [
            {name: _plain(record[name]) for name in value.dtype.names} for record in value.ravel()
        ]
    elif value.dtype == object:
        items = [_plain(item) for item in value.ravel()]
    else:
        return value.item() if value.size == 1 else value.squeeze() if value.size else None
    return items[0] if len(items) == 1 else items


def _read(source: Source) -> Contents:
    from scipy.io import loadmat

    input_size(source.path, ARRAY_LIMIT)
    with open(source.path, "rb") as file:
        head = file.read(520)
    if HDF5_MAGIC in (head[:8], head[512:]):
        return hdf5.FORMAT.read(source)
    with parsing(source, "MATLAB file"):
        _check_variables(source)
        loaded = loadmat(source.path, appendmat=False)
        variables = {name: _plain(value) for name, value in loaded.items() if not name.startswith("__")}
    has_objects = any(type(value).__name__ == "MatlabOpaque" for value in loaded.values())
    return variables_table("MATLAB file", variables, source, has_objects)


FORMAT = Format("mat", _read, lambda head: head.starts(b"MATLAB "), ("mat",))
