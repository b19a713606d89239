"""Opens a file of any format as traces: formats/ reads it, and infer/ says which column is what."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..errors import FileError
from ..files import PathLike
from .formats.format import Contents, Head
from .formats.registry import read_any
from .formats.text.lines import decode_log
from .formats.user_reader import read_with
from .infer.channels import sample_traces
from .infer.logs import log_traces
from .remarks import Remarks
from .source import NotUnderstood, ReadOptions, Source
from .table.columns import Table
from .trace import Trace

_SHOWN_LINES, _SHOWN_WIDTH, _SHOWN_BYTES = 3, 60, 16


def _beginning(path: Path) -> str:
    head = Head(path)
    if not head.is_text:
        return f"the bytes {head.data[:_SHOWN_BYTES].hex(' ')}"
    lines = [line.strip() for line in decode_log(head.data).splitlines() if line.strip()][:_SHOWN_LINES]
    return ", ".join(
        repr(line if len(line) <= _SHOWN_WIDTH else line[:_SHOWN_WIDTH] + "...") for line in lines
    )


@contextmanager
def pointing_to_reader(source: Source) -> Iterator[None]:
    """The refusal of a file that is not understood shows how it begins, and the way in for any file."""
    try:
        yield
    except NotUnderstood as error:
        if source.options.reader or not source.path.is_file():
            raise
        raise FileError(
            f"{error}. The file begins with {_beginning(source.path)}; "
            "--reader FILE.py:function reads any layout through a function of yours"
        ) from None


def read_contents(source: Source) -> Contents:
    """What the file holds, before anything is chosen from it."""
    try:
        with np.errstate(all="ignore"):  # a file may hold infinities, or any bits at all
            own = read_with(source.options.reader, source) if source.options.reader else None
            return own or read_any(source)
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
    with pointing_to_reader(source):
        return traces_of(source, read_contents(source), count)
