"""When bursts go out, and which estimates belong together."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from ..errors import ROLES, number, one_of
from .waveform import BURST, SEQUENCES, probe_burst


class Edge(NamedTuple):
    """The first or the last sample of a burst, as an index into the output."""

    at: int
    is_start: bool
    sequence: int


class Transmitter:
    """Writes queued bursts into a stream, each at its sample or as soon after as it can."""

    def __init__(self, role: str, amplitude: float) -> None:
        self._role, self.amplitude = one_of("role", role, ROLES), number("amplitude", amplitude, 0, 1e6)
        self.position = 0
        self._free = 0
        self._queue: deque[tuple[int, int]] = deque()

    @property
    def backlog(self) -> int:
        """Samples up to the end of the last queued burst."""
        return max(0, self._free - self.position)

    def queue(self, sequence: int, start: int = 0) -> None:
        start = max(start, self._free, self.position)
        self._queue.append((start, sequence))
        self._free = start + BURST

    def fill(self, out: np.ndarray) -> list[Edge]:
        out[:] = 0
        edges = []
        while self._queue and (first := self._queue[0][0] - self.position) < len(out):
            sequence, last = self._queue[0][1], first + BURST
            burst = np.float32(self.amplitude) * probe_burst(sequence, self._role)
            out[max(first, 0) : last] = burst[max(-first, 0) : len(out) - first]
            if first >= 0:
                edges.append(Edge(first, True, sequence))
            if last > len(out):
                break
            edges.append(Edge(last - 1, False, sequence))
            self._queue.popleft()
        self.position += len(out)
        return edges


def merge_sequences(ours: np.ndarray, theirs: np.ndarray, most: int) -> tuple[list[int], list[int], int, int]:
    """Rows with equal sequence numbers in two ordered streams, and how far each stream is used up.

    Numbers are compared modulo the wrap, since the two estimators may start on different sides of it.
    """
    our_numbers, their_numbers = ours.tolist(), theirs.tolist()
    our_rows: list[int] = []
    their_rows: list[int] = []
    i = j = 0
    while i < len(ours) and j < len(theirs) and len(our_rows) < most:
        ahead = (our_numbers[i] - their_numbers[j]) % SEQUENCES
        if ahead == 0:
            our_rows.append(i)
            their_rows.append(j)
        i += ahead == 0 or ahead >= SEQUENCES // 2
        j += ahead < SEQUENCES // 2
    return our_rows, their_rows, i, j
