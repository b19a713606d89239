"""The resume file: a line of settings, then a line for each finished trial, all in JSON."""

from __future__ import annotations

import json
import os
import zlib
from dataclasses import asdict
from typing import Any

from .._version import __version__
from ..errors import FileError
from ..files import MIB, PathLike, check_output, decode, read_bytes, write_text
from .grid import Point
from .trial import Outcome, Settings

FORMAT, VERSION = "gr-jacd sweep", 1
_LARGEST = 1024 * MIB


def _identity(point: Point, repeat: int) -> dict[str, object]:
    """A caller may name a scheme anything, so what the name stands for is part of this."""
    kind = "function" if callable(point.scheme) else point.scheme
    return {**point.coordinates, "kind": kind, "repeat": repeat}


def _canonical(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def _parsed(line: str) -> dict[str, Any]:
    try:
        document = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


class ResumeFile:
    """Finished trials, for one set of settings. A file of any other is refused and left as it is."""

    def __init__(self, path: PathLike, settings: Settings) -> None:
        check_output(path)
        self._path, self._settings = path, {**asdict(settings), "release": __version__}
        self._outcomes: dict[str, Outcome] = {}
        lines = [_canonical({"format": FORMAT, "version": VERSION, "settings": self._settings})]
        if os.path.exists(path) and os.path.getsize(path):
            header, _, rest = decode(read_bytes(path, _LARGEST)).strip().replace("\r", "\n").partition("\n")
            self._check(_parsed(header))
            for record in map(_parsed, rest.split("\n")):
                trial, outcome = record.get("trial"), record.get("outcome")
                if record.get("check") == self._checksum(trial, outcome):  # else cut short, or damaged
                    self._outcomes[_canonical(trial)] = record["outcome"]
                    lines.append(_canonical(record))
        write_text(path, "\n".join(lines) + "\n")

    def _check(self, header: dict[str, object]) -> None:
        if header.get("format") != FORMAT or not isinstance(stored := header.get("settings"), dict):
            raise FileError(f"{self._path} is not a sweep's resume file: name a new file")
        if header.get("version") != VERSION:
            raise FileError(
                f"{self._path} is a version {header.get('version')!r} resume file, and this gr-jacd reads "
                f"version {VERSION}"
            )
        for name, value in self._settings.items():
            if stored.get(name) != value:
                raise FileError(
                    f"{self._path} holds a sweep with {name} = {stored.get(name)}, not {value}: "
                    "use the same settings, or name a new file"
                )

    def _checksum(self, trial: Any, outcome: Any) -> int:
        """It covers the settings too, so that a line pasted from another sweep does not count."""
        return zlib.crc32(_canonical([self._settings, trial, outcome]).encode())

    def get(self, point: Point, repeat: int) -> Outcome | None:
        return self._outcomes.get(_canonical(_identity(point, repeat)))

    def add(self, point: Point, repeat: int, outcome: Outcome) -> None:
        if _canonical(outcome) == _canonical(self.get(point, repeat)):
            return
        trial = _identity(point, repeat)
        record = {"trial": trial, "outcome": outcome, "check": self._checksum(trial, outcome)}
        try:
            with open(self._path, "a", encoding="utf-8") as file:
                file.write(_canonical(record) + "\n")
        except OSError as error:
            raise FileError(f"cannot write {self._path}: {error.strerror}") from None
