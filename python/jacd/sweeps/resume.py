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
from ..notices import Kind, Notice
from ..provenance import versions_line
from .grid import Point
from .trial import Outcome, Settings

FORMAT, VERSION = "gr-jacd sweep", 1
OLD_KEYS = Kind("keys made again")
_LARGEST = 1024 * MIB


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
        self._path, self._keys, self._versions = path, settings.keys, versions_line()
        self._settings: dict[str, object] = {**asdict(settings), "release": __version__}
        self._outcomes: dict[str, Outcome] = {}
        records = self._read() if os.path.exists(path) and os.path.getsize(path) else []
        header = {"format": FORMAT, "version": VERSION, "settings": self._settings}
        write_text(path, "".join(_canonical(line) + "\n" for line in (header, *records)))

    def _read(self) -> list[object]:
        """The lines that are whole."""
        header, _, rest = decode(read_bytes(self._path, _LARGEST)).strip().replace("\r", "\n").partition("\n")
        self._settings = self._stored_settings(_parsed(header))
        records: list[object] = []
        for record in map(_parsed, rest.split("\n")):
            trial, outcome = record.get("trial"), record.get("outcome")
            if record.get("check") == self._checksum(trial, outcome):  # else cut short, or damaged
                self._outcomes[_canonical(trial)] = record["outcome"]
                records.append(record)
        return records

    def _stored_settings(self, header: dict[str, object]) -> dict[str, object]:
        if header.get("format") != FORMAT or not isinstance(stored := header.get("settings"), dict):
            raise FileError(f"{self._path} is not a sweep's resume file: name a new file")
        if header.get("version") != VERSION:
            raise FileError(
                f"{self._path} is a version {header.get('version')!r} resume file, and this gr-jacd reads "
                f"version {VERSION}"
            )
        for name, value in self._settings.items():
            if name != "release" and stored.get(name) != value:
                raise FileError(
                    f"{self._path} holds a sweep with {name} = {stored.get(name)}, not {value}: "
                    "use the same settings, or name a new file"
                )
        return stored

    def _identity(self, point: Point, repeat: int) -> dict[str, object]:
        """A caller may name a scheme anything, so what the name stands for is part of this.

        So are the versions if there is a key, since a table must not mix two ways of setting its length.
        """
        kind = "function" if callable(point.scheme) else point.scheme
        release = {"release": self._versions} if self._keys else {}
        return {**point.coordinates, "kind": kind, "repeat": repeat, **release}

    def _checksum(self, trial: Any, outcome: Any) -> int:
        """It covers the settings too, so that a line pasted from another sweep does not count."""
        return zlib.crc32(_canonical([self._settings, trial, outcome]).encode())

    def get(self, point: Point, repeat: int) -> Outcome | None:
        return self._outcomes.get(_canonical(self._identity(point, repeat)))

    def warnings(self) -> list[Notice]:
        """Ask before any trial is added."""
        releases = {json.loads(trial).get("release") for trial in self._outcomes}
        if not self._keys or not releases or self._versions in releases:
            return []
        return [
            OLD_KEYS(
                f"the trials in {self._path} are from other versions of gr-jacd or its libraries, which may "
                "set a key's length otherwise; they stay in the file, and these rows are from new ones"
            )
        ]

    def add(self, point: Point, repeat: int, outcome: Outcome) -> None:
        if _canonical(outcome) == _canonical(self.get(point, repeat)):
            return
        trial = self._identity(point, repeat)
        record = {"trial": trial, "outcome": outcome, "check": self._checksum(trial, outcome)}
        try:
            with open(self._path, "a", encoding="utf-8") as file:
                file.write(_canonical(record) + "\n")
        except OSError as error:
            raise FileError(f"cannot write {self._path}: {error.strerror}") from None
