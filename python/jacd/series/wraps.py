"""Counters that wrap round: how far apart two numbers are, and counting on past a wrap."""

from __future__ import annotations

import numpy as np

REORDERING = 64  # counts by which a packet may come late; a longer step back is a wrap or a restart
_BYTE = 256  # the modulus of a counter that an outage easily outlasts
_LATE_ROWS = 8  # after which late packets have stopped coming
_UNSORTED_SHARE = 0.3  # of steps that go back: the log is newest first, or sorted on another column
_NEARLY_FULL = 0.99  # of a power of ten, which a decimal counter reaches before it wraps


def steps_forward(start: int, end: int, modulus: int) -> int:
    """The counts from `start` on to `end`, in [0, modulus)."""
    return (end - start) % modulus


def signed_steps(start: int, end: int, modulus: int) -> int:
    """The shortest way from `start` to `end`, in [-modulus / 2, modulus / 2)."""
    return steps_forward(start, end + modulus // 2, modulus) - modulus // 2


def count_on(last: int, number: int, modulus: int, reach: float = REORDERING) -> int | None:
    """What `number` is when counted on from `last`; None if the counter has restarted.

    A number that has not gone up has wrapped only if it is at most `reach` counts further on.
    """
    step = steps_forward(last, number, modulus)
    return last + step if number % modulus > last % modulus or 0 < step <= reach else None


def nearest_wrap(apart: int, modulus: int) -> int:
    """The whole wraps, in counts, that are nearest to the distance between two counters."""
    return modulus * round(apart / modulus)


def overlapping_wraps(reference: np.ndarray, other: np.ndarray, modulus: int, most: int) -> list[int]:
    """Each shift by up to `most` whole wraps that makes `other` overlap `reference`, the least first."""
    first = max(-int((other.max() - reference.min()) // modulus), -most)
    last = min(int((reference.max() - other.min()) // modulus), most)
    return [modulus * wraps for wraps in sorted(range(first, last + 1), key=abs)]


def modulus_of(*counters: np.ndarray) -> int:
    """Where the counters wrap: at the next power of two, or of ten if they come close to that."""
    largest = max(int(counter.max()) for counter in counters)
    binary, decimal = 1 << max(largest, 1).bit_length(), 10 ** len(str(largest))
    return decimal if decimal < binary and largest >= _NEARLY_FULL * decimal - 1 else binary


def _is_outage(counter: np.ndarray) -> np.ndarray:
    """The steps of a byte that look like a late packet's, but from which the counter does not come back."""
    back, rows = -np.diff(counter) % _BYTE, np.arange(len(counter) - 1)
    # Two rows earlier, since one packet may come early.
    behind = (counter[np.maximum(rows - 2, 0)] - counter[np.minimum(rows + _LATE_ROWS, len(rows))]) % _BYTE
    is_back = (np.minimum(back, behind) > 0) & (np.maximum(back, behind) <= REORDERING)
    return is_back & (rows + _LATE_ROWS <= len(rows))


def unwrapped(counter: np.ndarray, modulus: int | None = None) -> np.ndarray:
    """The counter, counted on past each wrap; the same array if it has none."""
    steps, modulus = np.diff(counter), modulus or modulus_of(counter)
    slack, is_outage = min(REORDERING, modulus // 2), modulus == _BYTE and _is_outage(counter)
    wraps = (steps < -slack) | ((steps < 0) & is_outage)
    if not wraps.any() or np.mean(steps < 0) > _UNSORTED_SHARE:
        return counter
    late = (steps >= modulus - slack) & np.logical_not(is_outage)
    return counter + modulus * np.append(0, np.cumsum(wraps.astype(np.int64) - late))


def unwrapped_together(reference: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two logs of one counter on one scale, though they begin on different sides of a wrap."""
    modulus = modulus_of(reference, other)
    first, second = unwrapped(reference, modulus), unwrapped(other, modulus)
    if first is reference and second is other:
        return reference, other
    nearest = nearest_wrap(int(first[0] - second[0]), modulus)

    def overlap(shift: int) -> int:
        """Of near ties, the shift that starts the logs together wins."""
        shared = min(first.max(), second.max() + shift) - max(first.min(), second.min() + shift)
        return int(shared) + (modulus // 2 if shift == nearest else 0)

    return first, second + max((nearest, nearest - modulus, nearest + modulus), key=overlap)
