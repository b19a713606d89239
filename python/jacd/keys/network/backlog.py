"""The samples that one end has collected and not yet used for a key."""

from __future__ import annotations

import threading
import time
from typing import NamedTuple

import numpy as np

from ...series.wraps import REORDERING, count_on


class Rows(NamedTuple):
    """`ids` are the sequence numbers as given, and `numbers` the same counted on past each wrap."""

    values: np.ndarray
    ids: np.ndarray
    numbers: np.ndarray

    def take(self, which: slice | np.ndarray) -> Rows:
        return Rows(*(column[which] for column in self))


def _wrap(before: int, after: int) -> int | None:
    """What to add to a counter that has stepped back, or None if it has started again."""
    for modulus in (1 << before.bit_length(), 10 ** len(str(before))):
        if modulus > 2 * REORDERING and count_on(before, after, modulus) is not None:
            return modulus
    return 0 if before - after <= REORDERING else None


class Backlog:
    """Samples, oldest first. The stream adds them on one thread, and keys take them on another.

    A sample's position is its index in the stream. If the sequence numbers start again, what came before
    is forgotten, since the same numbers now mean other probes.
    """

    def __init__(self, capacity: int, empty: np.ndarray) -> None:
        self.capacity = capacity  # what the session lets it grow to
        self.numbered = False
        self.from_probes = False  # the numbers are an estimator's: they step back only at a restart
        self.start = self.end = 0  # positions of the oldest sample, and after the newest
        self.newest: int | None = None
        self._none = Rows(empty, np.empty(0, np.int64), np.empty(0, np.int64))
        self._chunks: list[Rows] = []
        self._lock = threading.RLock()
        self._offered, self._wraps = 0, 0
        self._last_id: int | None = None
        self._stored_at: float | None = time.monotonic()

    def __len__(self) -> int:
        with self._lock:
            return self.end - self.start

    def pause(self, paused: bool) -> None:
        """While the stream is paused, it does not count as idle."""
        self._stored_at = None if paused else time.monotonic()

    def idle(self) -> float:
        """Seconds since a sample was last stored."""
        stored_at = self._stored_at
        return 0.0 if stored_at is None else time.monotonic() - stored_at

    def _count_on(self, ids: np.ndarray) -> tuple[np.ndarray, int | None]:
        """The numbers, and the row at which they last started again."""
        earlier = np.append(ids[0] if self._last_id is None else self._last_id, ids[:-1])
        added, restart = np.zeros(len(ids), np.int64), None
        added[0], self._last_id = self._wraps, int(ids[-1])
        for row in np.flatnonzero(ids < earlier).tolist():
            wrap = None if self.from_probes else _wrap(int(earlier[row]), int(ids[row]))
            if wrap is None:
                added[: row + 1], restart = 0, row
            else:
                added[row] += wrap
        self._wraps = int(added.sum())
        return ids + np.cumsum(added), restart

    def add(self, values: np.ndarray, ids: np.ndarray | None, room: int) -> None:
        """Store a copy of the first `room`. Once any are left out, so are all until a restart."""
        with self._lock:
            self.numbered, first = ids is not None, self._offered
            self._offered += len(values)
            given = np.zeros(len(values), np.int64) if ids is None else ids.astype(np.int64)
            numbers, restart = self._count_on(given)
            rows = Rows(values, given, numbers)
            if restart is not None:
                rows, self._chunks = rows.take(slice(restart, None)), []
                room += len(self)
                self.start = self.end = first = first + restart
            if first != self.end or not room:  # positions must have no gap
                return
            rows = Rows(*(column[:room].copy() for column in rows))
            self._chunks.append(rows)
            self.end, self.newest = self.end + len(rows.values), int(rows.numbers[-1])
            self._stored_at = time.monotonic()

    def rows(self) -> tuple[int, Rows]:
        """The position of the oldest sample, and all of them."""
        with self._lock:
            if len(self._chunks) != 1:
                self._chunks = [Rows(*map(np.concatenate, zip(self._none, *self._chunks)))]
            return self.start, self._chunks[0]

    def discard_before(self, position: int) -> None:
        with self._lock:
            while self.start < min(position, self.end):
                count = min(position - self.start, len(self._chunks[0].values))
                self.start, self._chunks[0] = self.start + count, self._chunks[0].take(slice(count, None))
                if not len(self._chunks[0].values):
                    del self._chunks[0]
