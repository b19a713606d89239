"""Which of two ends' estimates belong together."""

from __future__ import annotations

import numpy as np

from ..series.wraps import REORDERING, signed_steps, steps_forward
from .waveform import SEQUENCES

_PATIENCE = 256  # rows to drop while waiting for the other stream to restart too


class SequenceMerger:
    """Pairs two ordered streams of sequence numbers, and never across a restart.

    Numbers are compared modulo the wrap, since the two estimators may start on different sides of it.
    """

    def __init__(self) -> None:
        self._last = [-1, -1]
        self._restarts = 0  # Alice's less Bob's
        self._waited = 0

    def _see(self, end: int, number: int) -> None:
        if number < self._last[end] and steps_forward(self._last[end], number, SEQUENCES) > REORDERING:
            self._restarts, self._waited = self._restarts + (-1 if end else 1), 0
        self._last[end] = number

    def merge(self, alice: list[int], bob: list[int], most: int) -> tuple[np.ndarray, tuple[int, int]]:
        """Alice's and Bob's rows of up to `most` equal numbers, and how far each stream is used up."""
        pairs: list[tuple[int, int]] = []
        i = j = 0
        while i < len(alice) and j < len(bob) and len(pairs) < most:
            self._see(0, alice[i])
            self._see(1, bob[j])
            if self._restarts and self._waited < _PATIENCE:
                i, j, self._waited = i + (self._restarts < 0), j + (self._restarts > 0), self._waited + 1
                continue
            self._restarts, alice_ahead = 0, signed_steps(bob[j], alice[i], SEQUENCES)
            if not alice_ahead:
                pairs.append((i, j))
            i, j = i + (alice_ahead <= 0), j + (alice_ahead >= 0)
        return np.array(pairs, np.intp).reshape(-1, 2).T, (i, j)
