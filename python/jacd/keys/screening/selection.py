"""Alice's screening, in order: from her paired probes to the rows that may make labels."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...series.coherence import widened
from ...series.copies import distinct_columns
from ...series.gaps import filled, is_heard
from ...series.levels import decibels
from ...series.reciprocity import STILL_SPREAD, spread_of, static
from ..reasons import MORE_MOVEMENT, REPLAY, TOO_SHORT, WORTHWHILE_LABELS, NoKey
from ..result import LeftOut
from ..samples import Recording
from . import damage
from .activity import STRETCH_BITS, active_part, calibration_part
from .averaging import averaging_step, largest_step
from .layout import Layout
from .memory import Memory
from .renewal import examine

MIN_SAMPLES = 400
_FLAG_BITS = 2  # whether fixed paths are suspected, and whether any column is a copy
_GAP_ROWS = 16  # further than this from any probe, a row is an outage and not a gap
_USED_SHARE = 0.9  # beyond it, the rest is likelier missed by the search than new
_BETWEEN_KEYS = 16  # coherence times, over which Jakes fading's correlation of powers falls to 0.02


@dataclass(frozen=True)
class Screened:
    """`side_information` is what anyone could know of the values. `left_out` counts rows in time."""

    recording: Recording
    side_information: list[np.ndarray]
    left_out: list[LeftOut]
    may_have_few_paths: bool

    @property
    def published_bits(self) -> int:
        """A bound on what these choices tell of the samples. The classifiers are given the masks."""
        recording = self.recording
        columns = 0 if recording.distinct.all() else len(recording.distinct)
        return (
            math.ceil(math.log2(largest_step(len(recording.amplitude)))) + STRETCH_BITS + _FLAG_BITS + columns
        )


def _require_enough(heard: int) -> None:
    if heard < MIN_SAMPLES:
        more = max(2 * WORTHWHILE_LABELS - heard, MIN_SAMPLES)
        raise NoKey(
            TOO_SHORT(f"{heard} usable paired samples, where {MIN_SAMPLES} is the least"),
            f"a key takes some {WORTHWHILE_LABELS} fades, so record at least {more:,} more samples",
        )


def _as_wide(values: np.ndarray, distinct: np.ndarray) -> np.ndarray:
    """With a column for each copy again."""
    return values[:, np.cumsum(distinct) - 1]


def screen(
    amplitude: np.ndarray, iq: np.ndarray | None, layout: Layout, calibration_rows: int, memory: Memory | None
) -> Screened:
    """Her N x K amplitudes in time, and one subcarrier's IQ, which shows paths more clearly. Or NoKey."""
    arranged = layout.arranged(amplitude)
    _require_enough(int(is_heard(arranged).sum()))
    step = averaging_step(filled(arranged))
    recording = Recording.of(arranged, step)
    values, width = recording.values, recording.coherence

    # Still spells make no labels, and a radio's own periodic quirks are all that there is in them.
    active = active_part(values, width) & widened(recording.heard, _GAP_ROWS)
    distinct = distinct_columns(values, width)
    moving = np.where(active[:, None], values[:, distinct], np.nan)
    if moving.shape[1] == 1 and (spread := spread_of(decibels(moving))) < STILL_SPREAD:
        raise NoKey(static(spread), MORE_MOVEMENT)
    rows, left_out, is_doubtful = recording.rows, [], False
    if memory:
        follows_a_key = not memory.is_empty
        across_keys = memory.examine(arranged, active[rows], step)
        used, is_doubtful = across_keys.lags > 0, across_keys.is_doubtful
        if used.mean() > _USED_SHARE * active.mean():
            raise NoKey(REPLAY("these samples repeat earlier ones of this run, and hold no new secret"))
        active &= ~used[::step][: len(active)]
        active[: _BETWEEN_KEYS * width * follows_a_key] = False
        left_out += damage.stretches_of(used.reshape(layout.count, -1).any(axis=0), damage.USED, "alice")

    is_plain = not layout.public.shape[1]
    found = examine(moving, step, filled(iq[:, None])[:, 0] if iq is not None and is_plain else None)
    active &= found.lags == 0
    left_out += damage.repeated_stretches(
        step * found.lags[rows].reshape(layout.count, -1).max(axis=0), "alice"
    )
    if not active.any():
        _require_enough(0)

    calibration = calibration_part(active, values.shape[1], calibration_rows, width)
    recording = replace(recording, active=active, calibration=calibration, distinct=distinct)
    return Screened(
        recording,
        [_as_wide(each, distinct) for each in found.side_information],
        left_out,
        is_doubtful or found.is_doubtful,
    )
