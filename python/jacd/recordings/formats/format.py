"""What a format's module declares, and what it has to go by."""

from __future__ import annotations

import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..source import Source
from ..table.columns import Table
from .binary import SampleFile
from .libraries import parsing
from .text.lines import looks_like_text

Contents = Table | list[SampleFile]
HEAD_SIZE = 1 << 16  # bytes


class Head:
    """The first bytes of a file, in `data`."""

    def __init__(self, path: Path) -> None:
        with open(path, "rb") as file:
            self.path, self.data = path, file.read(HEAD_SIZE)
        self.is_text = looks_like_text(self.data)

    def starts(self, *magics: bytes) -> bool:
        """A log may begin with a word such as MATLAB or RIFF, so in text those count for nothing."""
        return self.data.startswith(magics) and not (self.is_text and self.data[:4].isascii())

    @cached_property
    def zipped(self) -> list[str]:
        """The names in a zip archive; none in any other file."""
        if not self.data.startswith(b"PK\x03\x04"):
            return []
        with parsing(self.path, "zip archive"), zipfile.ZipFile(self.path) as archive:
            return archive.namelist()


@dataclass(frozen=True)
class Format:
    """`name` and its `aliases` are for --format. Without that, `recognises` decides, or else a suffix."""

    name: str
    read: Callable[[Source], Contents]
    recognises: Callable[[Head], object] = lambda head: False
    suffixes: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
