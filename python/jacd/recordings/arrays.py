"""NumPy and MATLAB files as columns. Nothing is unpickled."""

from __future__ import annotations

import math
import zlib
from pathlib import Path

import numpy as np

from ..errors import FileError
from ..files import MIB, input_size
from .binary import SampleFile
from .clock import from_date_vectors
from .table import Column
from .trace import Remarks

ARRAY_LIMIT = 1024 * MIB
_MAX_COLUMNS = 64


def _columns(name: str, array: np.ndarray, path: Path) -> list[Column]:
    array = np.atleast_1d(array.squeeze())
    if array.dtype.names:
        return [column for key in array.dtype.names for column in _columns(key, array[key], path)]
    if array.dtype.kind not in "iufc" or array.ndim > 2 or array.size < 2:
        return []
    array = array if array.dtype.kind == "c" else array.astype(float)
    if array.ndim == 1:
        return [
            Column(
                name or "0", f"variable {name!r} of {path}" if name else str(path), array, named=bool(name)
            )
        ]
    if array.shape[1] == 6 and np.all((array[:, 0].real > 1900) & (array[:, 0].real < 2200)):
        return [Column(f"{name} (time, s)", f"variable {name!r} of {path}", from_date_vectors(array))]
    rows = array.T if len(array) >= array.shape[1] else array
    if len(rows) > _MAX_COLUMNS:
        raise FileError(f"{path} holds a {array.shape} array; a log has at most {_MAX_COLUMNS} columns")
    names = [f"{name}[{at}]" if name else str(at) for at in range(len(rows))]
    return [Column(key, f"column {key} of {path}", row, named=bool(name)) for key, row in zip(names, rows)]


def read_npy(path: Path, remarks: Remarks) -> list[Column] | SampleFile:
    """Complex arrays are streamed; anything else is a log."""
    size, npy = input_size(path), np.lib.format
    try:
        with open(path, "rb") as file:
            read_header = (
                npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
            )
            shape, by_column, dtype = read_header(file)
            start = file.tell()
    except Exception as error:  # numpy raises whatever its header parser met
        raise FileError(f"{path} is not a readable .npy file: {error}") from None
    if dtype.hasobject:
        raise FileError(f"{path} holds pickled objects, which are never loaded; save a numeric array")
    if len(shape) not in (1, 2) or min(shape) < 1 or not dtype.itemsize:
        raise FileError(f"{path} must hold a non-empty array of one or two dimensions, not {shape}")
    expected = math.prod(shape) * dtype.itemsize
    by_frame = len(shape) == 1 or (not by_column and shape[0] >= shape[1])
    width = math.prod(shape[1:])
    if start + expected > size:
        if not by_frame:
            raise FileError(f"{path} is truncated, and is stored a column at a time, so no row is whole")
        remarks.warnings.append(f"truncated: {path} is shorter than its header says")
        shape = ((size - start) // (width * dtype.itemsize), *shape[1:])
    if dtype.kind == "c" and by_frame and dtype.itemsize <= 16 and width <= _MAX_COLUMNS:
        component = np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}")
        extents = [(start, start + math.prod(shape) * dtype.itemsize)]
        return SampleFile(path, f"{dtype.name} .npy", component, True, extents, width)
    input_size(path, ARRAY_LIMIT)
    array = np.fromfile(path, dtype, math.prod(shape), offset=start)
    return _columns("", array.reshape(shape, order="F" if by_column else "C"), path)


def read_mat(path: Path) -> list[Column]:
    """The numeric variables that are as long as the longest."""
    from scipy.io import matlab

    input_size(path, ARRAY_LIMIT)
    try:
        listing = matlab.whosmat(path, appendmat=False)
        numeric = {
            name: shape
            for name, shape, kind in listing
            if kind.startswith(("double", "single", "int", "uint"))
        }
        if 8 * sum(map(math.prod, numeric.values())) > ARRAY_LIMIT:
            raise FileError(f"{path} unpacks to more than the {ARRAY_LIMIT // MIB} MiB limit")
        variables = matlab.loadmat(path, appendmat=False, variable_names=list(numeric))
    except NotImplementedError:
        raise FileError(f"{path} is a MATLAB 7.3 file; save it again with save(..., '-v7')") from None
    except (matlab.MatReadError, ValueError, TypeError, IndexError, KeyError, OSError, zlib.error) as error:
        raise FileError(f"{path} is not a readable MATLAB file: {error}") from None
    columns = [column for name in numeric for column in _columns(name, variables[name], path)]
    longest = max(map(len, columns), default=0)
    return [column for column in columns if len(column) == longest]
