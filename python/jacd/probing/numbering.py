"""From the 16-bit numbers on the air to numbers that count on, and telling a wrap from a restart."""

from __future__ import annotations

from ..series.wraps import REORDERING, count_on
from .waveform import BURST, SEQUENCES


class Numbering:
    """Follows one sender's numbers. `run` counts its restarts, and `lost` the numbers that were skipped."""

    def __init__(self) -> None:
        self.run = self.lost = 0
        self._last: tuple[int, int] | None = None  # sequence and tick
        self._period = float(BURST)  # the shortest possible, until two probes have shown it

    def count(self, number: int, tick: int) -> int:
        """The sequence number of a probe. After a restart it is again the number on the air.

        A number that has not gone up is a wrap only if there was time to count that far, at twice the rate.
        """
        sequence = number
        if self._last is not None:
            last, elapsed = self._last[0], max(tick - self._last[1], 0)
            counted = count_on(last, number, SEQUENCES, reach=2 * elapsed / self._period + REORDERING)
            if counted is None:
                self.run += 1
            else:
                sequence, self._period = counted, max(BURST, elapsed / (counted - last))
                self.lost += counted - last - 1
        self._last = (sequence, tick)
        return sequence
