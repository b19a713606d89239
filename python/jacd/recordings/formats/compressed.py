"""A file that was compressed with gzip, xz, bzip2 or zip. It is unpacked, and then read as any other."""

from __future__ import annotations

import bz2
import gzip
import lzma
import shutil
import tempfile
import weakref
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import FileError
from ...files import MIB, check_space
from ..remarks import TRUNCATED
from ..source import Source
from ..table.columns import ARRAY_LIMIT, Table
from .format import HEAD_SIZE, Contents, Head
from .libraries import parsing
from .text.lines import TEXT_LIMIT, looks_like_text

_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"BZh": bz2.open,
}
SUFFIXES = (".gz", ".xz", ".bz2", ".zip")


def is_compressed(head: Head) -> bool:
    return head.starts(*_OPENERS) or bool(head.zipped)


def _opened(source: Source, stack: ExitStack) -> tuple[str, Any]:
    """The name of what is packed, and its bytes as a file."""
    head, name = Head(source.path), source.path.name
    if not head.zipped:
        opener = next(opener for magic, opener in _OPENERS.items() if head.starts(magic))
        return source.path.stem if name.lower().endswith(SUFFIXES) else name, stack.enter_context(
            opener(source.path)
        )
    members = [each for each in head.zipped if not (each.endswith("/") or Path(each).name.startswith("."))]
    if len(members) != 1:
        raise FileError(
            f"{source} holds {len(members)} files, {', '.join(members[:4])!r}, not one: unpack it"
        )
    archive = stack.enter_context(zipfile.ZipFile(source.path))
    return Path(members[0]).name, stack.enter_context(archive.open(members[0]))


def _copy(packed: Any, target: Path, source: Source) -> None:
    with open(target, "wb") as file:
        try:
            chunk = packed.read1(HEAD_SIZE)
            limit = TEXT_LIMIT if looks_like_text(chunk) else ARRAY_LIMIT
            while chunk:
                if file.tell() + len(chunk) > limit:
                    raise FileError(f"{source} unpacks to more than the {limit // MIB} MiB limit")
                check_space(target.parent, len(chunk), f"the rest of {source}, unpacked,")
                file.write(chunk)
                chunk = packed.read1(MIB)
        except EOFError:
            source.warn(TRUNCATED, f"the compressed file {source} ends early")


def read_unpacked(source: Source, read: Callable[[Source], Contents]) -> Contents:
    """What `read` makes of the unpacked file. That stays in a temporary folder while samples are streamed."""
    if source.label:
        raise FileError(f"{source} is compressed twice over; unpack it first")
    folder = Path(tempfile.mkdtemp(prefix="jacd-"))
    with ExitStack() as cleanup:
        cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        with parsing(source, "compressed file"), ExitStack() as stack:
            name, packed = _opened(source, stack)
            _copy(packed, target := folder / name, source)
        try:
            contents = read(replace(source, path=target, label=str(source)))
        except FileError as error:
            error.args = (str(error).replace(str(target), str(source)),)
            raise
        if not isinstance(contents, Table):
            weakref.finalize(contents[0], cleanup.pop_all().close)
            for other in contents[1:]:
                other.scratch = contents[0]
        return contents
