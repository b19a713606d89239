"""NumPy's .npy and .npz files. Nothing is unpickled."""

from __future__ import annotations

import math
import zipfile
from typing import IO

import numpy as np

from ...errors import FileError
from ...files import input_size
from ..remarks import LEFT_OUT, TRUNCATED
from ..source import COLUMNS, Source
from ..table.columns import ARRAY_LIMIT, MAX_SUBCARRIERS, Table, check_size
from .binary import SampleFile
from .format import Contents, Format
from .libraries import check_zip, parsing
from .variables import variables_table


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether the array is stored a column at a time, and the type."""
    npy = np.lib.format
    return (npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0)(file)


def _pickled(name: object) -> str:
    return f"{name} holds pickled objects, which are never loaded; save a numeric array"


def _is_streamed(shape: tuple[int, ...], dtype: np.dtype) -> bool:
    return (
        dtype.kind == "c"
        and dtype.itemsize <= 16
        and len(shape) < 3
        and math.prod(shape[1:]) <= MAX_SUBCARRIERS
    )


def _read_npy(source: Source) -> Contents:
    """Complex vectors and matrices are streamed; anything else is a log."""
    size = input_size(source.path)
    with parsing(source, ".npy file"), open(source.path, "rb") as file:
        shape, by_column, dtype = _header(file)
        start = file.tell()
    if dtype.hasobject:
        raise FileError(_pickled(source))
    if not shape or min(shape) < 1 or not dtype.itemsize:
        raise FileError(f"{source} must hold a non-empty array, not one of shape {shape}")
    width, layout = math.prod(shape[1:]), source.options.layout
    time_is_first = layout == COLUMNS or (layout is None and shape[0] >= width)
    by_frame = len(shape) == 1 or (not by_column and time_is_first)
    if start + math.prod(shape) * dtype.itemsize > size:
        if not by_frame:
            raise FileError(f"{source} is truncated, and is stored a column at a time, so no row is whole")
        source.warn(TRUNCATED, f"{source} is shorter than its header says")
        shape = ((size - start) // (width * dtype.itemsize), *shape[1:])
    if by_frame and _is_streamed(shape, dtype):
        component = np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}")
        extents = [(start, start + math.prod(shape) * dtype.itemsize)]
        return [SampleFile(source.path, f"{dtype.name} .npy", component, True, extents, width)]
    input_size(source.path, ARRAY_LIMIT)
    with parsing(source, ".npy file"):
        array = np.fromfile(source.path, dtype, math.prod(shape), offset=start)
        array = array.reshape(shape, order="F" if by_column else "C")
    return variables_table(f".npy array of shape {shape}", array, source)


def _read_npz(source: Source) -> Table:
    input_size(source.path, ARRAY_LIMIT)
    arrays, pickled, count = {}, [], 0
    with parsing(source, ".npz file"), zipfile.ZipFile(source.path) as zipped:
        check_zip(source, ARRAY_LIMIT)
        for name in (name for name in zipped.namelist() if name.endswith(".npy")):
            with zipped.open(name) as member:
                shape, _, dtype = _header(member)
                if dtype.hasobject:
                    pickled.append(name)
                    continue
                count += math.prod(shape) * max(dtype.itemsize // 8, 1)
                check_size(count, source)
                member.seek(0)
                arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member, allow_pickle=False)
    if pickled and not any(array.size > 1 for array in arrays.values()):
        raise FileError(_pickled(source))
    if pickled:
        source.warn(LEFT_OUT, _pickled(f"{pickled[0]} in {source}"))
    return variables_table(".npz archive", arrays, source)


NPY = Format("npy", _read_npy, lambda head: head.starts(b"\x93NUMPY"), ("npy",))
NPZ = Format("npz", _read_npz, lambda head: any(name.endswith(".npy") for name in head.zipped), ("npz",))
