"""How many oversampled rows to average into one."""

from __future__ import annotations

import numpy as np

from ...series.coherence import EXAMINED_ROWS, POWER_TREND_COHERENCES, coherence
from ...series.levels import over_moving_rms
from ...series.subcarriers import representatives

_LEAST_ROWS, _MOST_ROWS = 1 << 13, 1 << 22  # that averaging aims to leave
_ROWS_A_COHERENCE = 3
_SMOOTH_GROWTH = 2.6  # between a random walk's 2 and a smooth curve's 4


def largest_step(count: int) -> int:
    return max(1, count // _LEAST_ROWS)


def _is_smooth(amplitude: np.ndarray, lag: int) -> bool:
    """Whether changes grow with the square of time around `lag`, as they do below the fading's bandwidth."""
    short, middle, long = (
        np.sum(np.nan_to_num(amplitude[apart:] - amplitude[:-apart]) ** 2, axis=0)
        for apart in (lag // 2, lag, 2 * lag)
    )
    return bool(np.all(long - middle > _SMOOTH_GROWTH * (middle - short)))


def averaging_step(amplitude: np.ndarray) -> int:
    """The most rows that blur neither a fade, nor a quick change between fades."""
    if (most := largest_step(len(amplitude))) == 1:
        return 1
    width = coherence(amplitude)
    head = over_moving_rms(representatives(amplitude[:EXAMINED_ROWS]), POWER_TREND_COHERENCES * width + 1)
    lag = width // _ROWS_A_COHERENCE
    step, least = min(lag, most), -(-len(amplitude) // _MOST_ROWS)
    while lag > 1 and not _is_smooth(head, lag):
        lag //= 2
    return max(min(step, lag), min(least, step), 1)
