"""Any other file, through the user's own function from a path to named columns."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import FileError, require
from ...files import input_size
from ...user_code import failure, user_function
from ..source import Reader, Source
from ..table.columns import Table
from .variables import variables_table


def _function(reader: Reader) -> Callable[[Path], Any]:
    if callable(reader):
        return reader
    file, _, name = str(reader).rpartition(":")
    require(file and name.isidentifier(), f"reader must be a function, or FILE.py:function, not {reader!r}")
    return user_function(file, name, "reader")


def _series(values: Any) -> Any:
    """A pandas Series as an array; a tuple, a range or a generator as a list."""
    if hasattr(values, "to_numpy"):
        return values.to_numpy()
    return (
        values if isinstance(values, (np.ndarray, str, Mapping)) or not np.iterable(values) else list(values)
    )


def _variables(found: Any) -> Any:
    """A DataFrame's index counts as a column if it has a name or holds times."""
    if not hasattr(found, "items"):
        return found
    variables = {str(name): _series(values) for name, values in found.items()}
    index = getattr(found, "index", None)
    if index is not None and (index.name or index.dtype.kind == "M"):
        variables = {str(index.name or "time"): _series(index), **variables}
    return variables


def read_with(reader: Reader, source: Source) -> Table | None:
    """None if the function returns that, for a file that it leaves to the usual formats."""
    function = _function(reader)
    input_size(source.path)
    try:
        with redirect_stdout(sys.stderr):  # what it prints must not spoil --json
            variables = _variables(function(source.path))
    except (Exception, SystemExit) as error:
        raise FileError(f"the reader failed on {source}: {failure(error)}") from error
    if variables is None:
        return None
    if not isinstance(variables, dict):
        raise FileError(
            f"the reader must return named columns, as a dict or a DataFrame, not {type(variables).__name__}"
        )
    return variables_table("columns from the reader", variables, source)
