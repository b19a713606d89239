"""Opens a file of any format as traces: formats/ reads it, and infer/ says which column is what."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import FileError
from ..files import PathLike
from .formats.format import Contents
from .formats.registry import find_format
from .infer.channels import sample_traces
from .infer.logs import log_traces
from .remarks import Remarks
from .source import ReadOptions, Source
from .table.columns import Table
from .trace import Trace


def read_contents(source: Source) -> Contents:
    """What the file holds, before anything is chosen from it."""
    try:
        with np.errstate(all="ignore"):  # a file may hold infinities, or any bits at all
            return find_format(source).read(source)
    except RecursionError:
        raise FileError(f"{source} is nested too deeply to be read") from None
    except OSError as error:
        raise FileError(f"cannot read {source}: {error.strerror or error}") from None


def traces_of(source: Source, contents: Contents, count: int | None) -> list[Trace]:
    if isinstance(contents, Table):
        with np.errstate(all="ignore"):
            return log_traces(source, contents, count)
    return sample_traces(source, contents, count)


def open_traces(
    path: PathLike, remarks: Remarks, count: int | None, wanted: Sequence[str], options: ReadOptions
) -> list[Trace]:
    """`count` traces of one file, or all that it has for None. `wanted` names columns, nodes or channels."""
    source = Source(Path(path), options, remarks, wanted)
    return traces_of(source, read_contents(source), count)
