"""HDF5 files, as h5py, pandas and MATLAB 7.3 write them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..source import Source
from ..table.columns import Table, check_size
from ..table.nested import DEEPEST
from .format import Format
from .libraries import load_library, parsing
from .variables import variables_table

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"


class _Hdf5:
    """Loads what a file holds itself: no link or dataset is followed into another file."""

    def __init__(self, h5py: Any, source: Source) -> None:
        self.h5py, self.source = h5py, source
        self.count, self.has_objects = 0, False

    def load(self, node: Any, depth: int = 0) -> Any:
        self.count += 128  # so that links which form a loop meet the limit too
        check_size(self.count, self.source)
        if "MATLAB_object_decode" in node.attrs:
            self.has_objects = True
            return None
        if depth > DEEPEST:
            return None
        if isinstance(node, self.h5py.Dataset):
            return self._dataset(node, depth)
        if not isinstance(node, self.h5py.Group):
            return None
        members = {
            name: self.load(node[name], depth + 1)
            for name in node
            if not name.startswith("#") and isinstance(node.get(name, getlink=True), self.h5py.HardLink)
        }
        return _pandas_frame(members) if "block0_items" in members else members

    def _dataset(self, node: Any, depth: int) -> Any:
        kind = node.attrs.get("MATLAB_class")
        if kind in (b"char", b"logical", "char", "logical") or node.external or node.is_virtual:
            return None
        self.count += (node.size or 0) * max(node.dtype.itemsize // 8, 1)
        check_size(self.count, self.source)
        array = np.asarray(node[()])
        if self.h5py.check_dtype(ref=node.dtype):  # a cell array, or a field of a struct array
            items = [self.load(node.file[reference], depth + 1) for reference in array.ravel()]
            return [item.item() if np.size(item) == 1 and hasattr(item, "item") else item for item in items]
        if array.dtype.names == ("real", "imag"):
            array = array["real"] + 1j * array["imag"]
        return array if kind is None else array.T  # MATLAB stores a column at a time


def _pandas_frame(members: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """pandas keeps the columns of each type in one block, with their names beside it."""
    columns: dict[str, np.ndarray] = {}
    for key, names in members.items():
        values = members.get(key.replace("_items", "_values"))
        if key.endswith("_items") and isinstance(values, np.ndarray) and values.ndim == 2:
            columns.update(zip(names.astype(str).tolist(), values.T))
    return columns


def _read(source: Source) -> Table:
    h5py = load_library("h5py", "HDF5 and MATLAB 7.3 files")
    loader = _Hdf5(h5py, source)
    with parsing(source, "HDF5 file"), h5py.File(source.path, "r") as file:
        variables = loader.load(file)
    return variables_table("HDF5 file", variables, source, loader.has_objects)


FORMAT = Format("hdf5", _read, lambda head: head.starts(HDF5_MAGIC), ("hdf5", "h5"))
