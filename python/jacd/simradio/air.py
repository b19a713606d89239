"""What simulated radios share, in one process or several: the time, and what each has sent.

The air is a folder. `state` holds a table and a ring of samples for Alice and for Bob, and is emptied when
the last radio leaves. Each radio locks a file of its own name, so the others know at once if it is killed.
"""

from __future__ import annotations

import fcntl
import mmap
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, fields
from typing import NamedTuple

import numpy as np

from ..errors import ROLES, FileError, require
from ..files import PathLike, make_folder

PIECE = 4096  # samples in one place of the ring
KEPT = 0.5  # seconds for which a piece stays after it was sent, for a receiver that is behind
_PLACES = 512
_ANY_VERSION = b"gr-jacd air, version "
_MAGIC = _ANY_VERSION + b"2"
RADIOS = (*ROLES, "eve")  # Eve only listens


@dataclass(frozen=True)
class Medium:
    """The settings on which all radios must agree."""

    samp_rate: float
    frequency: float
    doppler: float
    delay_spread: float
    realtime: bool


class Piece(NamedTuple):
    """Part of a burst. Times are in seconds since the air began, and `carrier` is the error in Hz."""

    start: float
    end: float
    carrier: float
    opens_burst: bool
    samples: np.ndarray


_PLACE = [("start", "f8"), ("end", "f8"), ("carrier", "f8"), ("opens_burst", "i4"), ("length", "i4")]
_TABLE = np.dtype(
    [
        ("magic", "S24"),
        ("epoch", "f8"),
        ("seed", "u8"),
        *((field.name, "f8") for field in fields(Medium)),
        ("reached", "f8", len(RADIOS)),
        ("written", "i8", 2),
        ("places", _PLACE, (2, _PLACES)),
    ]
)


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class Air:
    """One radio's place in the air. Everything but `leave` must be called inside `locked()`."""

    def __init__(self, folder: PathLike, role: str, medium: Medium, seed: int | None) -> None:
        self.end, self._medium, self._folder = RADIOS.index(role), medium, make_folder(folder)
        with ExitStack() as files:
            try:
                self._state = self._open("state", files)
                self._others = {end: self._open(name, files) for end, name in enumerate(RADIOS)}
                self._own = self._others.pop(self.end)
                with self.locked():
                    self._join(role, seed)
            except OSError as error:
                raise FileError(f"cannot use {folder} as the air: {error.strerror}") from None
            self._files = files.pop_all()

    def _open(self, name: str, files: ExitStack) -> int:
        descriptor = os.open(self._folder / name, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
        files.callback(os.close, descriptor)
        return descriptor

    def _join(self, role: str, seed: int | None) -> None:
        magic, is_alone = os.pread(self._state, len(_MAGIC), 0), not self._others_present()
        if magic not in (b"", _MAGIC) and not (is_alone and magic.startswith(_ANY_VERSION)):
            raise FileError(f"{self._folder / 'state'} is not this version's air: choose another folder")
        require(_try_lock(self._own), f"another radio is already {role} in {self._folder}")
        if is_alone:
            table = np.zeros((), _TABLE)
            drawn = secrets.randbits(63) if seed is None else seed
            settings = {"magic": _MAGIC, "epoch": time.monotonic(), "seed": drawn, **asdict(self._medium)}
            for name, value in settings.items():
                table[name] = value
            os.pwrite(self._state, table.tobytes(), 0)
        self._table: np.ndarray = np.ndarray((), _TABLE, mmap.mmap(self._state, _TABLE.itemsize))
        self.seed = int(self._table["seed"])
        for name, own in {**asdict(self._medium), "seed": self.seed if seed is None else seed}.items():
            shared = self._table[name].item()
            require(own == shared, f"the other radio in {self._folder} has {name} {shared:g}, not {own:g}")
        self._cancel_unsent()  # by a radio that was killed
        self.reach(self.now())
        self._read = [max(0, int(written) - _PLACES) for written in self._table["written"]]

    def _cancel_unsent(self) -> None:
        if self.end < len(ROLES):
            places = self._table["places"][self.end]
            places[places["start"] > self.now()] = 0

    def leave(self) -> None:
        with self._files, self.locked():
            self._cancel_unsent()
            del self._table
            fcntl.flock(self._own, fcntl.LOCK_UN)
            if not self._others_present():
                os.ftruncate(self._state, 0)

    @contextmanager
    def locked(self) -> Iterator[None]:
        fcntl.flock(self._state, fcntl.LOCK_EX)
        try:
            yield
        finally:
            fcntl.flock(self._state, fcntl.LOCK_UN)

    def _others_present(self) -> list[int]:
        present = []
        for end, descriptor in self._others.items():
            if _try_lock(descriptor):
                fcntl.flock(descriptor, fcntl.LOCK_UN)
            else:
                present.append(end)
        return present

    def now(self) -> float:
        """Out of real time, this is as far as any radio has listened."""
        if self._medium.realtime:
            return time.monotonic() - float(self._table["epoch"])
        return float(self._table["reached"].max())

    def reach(self, time: float) -> None:
        self._table["reached"][self.end] = time

    def reached_by_others(self) -> float | None:
        """How far the slowest other radio has listened, or None if there is none."""
        return min(self._table["reached"][self._others_present()].tolist(), default=None)

    def _position(self, end: int, count: int) -> int:
        return _TABLE.itemsize + (end * _PLACES + count % _PLACES) * PIECE * np.dtype(np.complex64).itemsize

    def has_room(self) -> bool:
        oldest = self._table["places"][self.end, self._table["written"][self.end] % _PLACES]
        return not oldest["length"] or oldest["end"] < self.now() - KEPT

    def write(self, piece: Piece) -> None:
        count = int(self._table["written"][self.end])
        try:
            os.pwrite(self._state, piece.samples.tobytes(), self._position(self.end, count))
        except OSError as error:
            raise FileError(f"cannot write to the air in {self._folder}: {error.strerror}") from None
        self._table["places"][self.end, count % _PLACES] = (*piece[:-1], len(piece.samples))
        self._table["written"][self.end] += 1

    def read(self, end: int, since: float, until: float) -> list[Piece]:
        """The pieces of one end that overlap a span of time, and were not read before."""
        written, pieces = int(self._table["written"][end]), []
        self._read[end] = max(self._read[end], written - _PLACES)
        while (count := self._read[end]) < written:
            start, stop, carrier, opens_burst, length = self._table["places"][end, count % _PLACES].item()
            if start >= until:
                break
            if length and stop > since:
                data = os.pread(self._state, length * 8, self._position(end, count))
                pieces.append(Piece(start, stop, carrier, opens_burst, np.frombuffer(data, np.complex64)))
            self._read[end] += 1
        return pieces
