"""Recordings that anyone can make up from what is public, and run the scheme on."""

from __future__ import annotations

import numpy as np

from ...series.coherence import coherence
from ...series.levels import centred, decibels
from ..samples import Recording
from ..screening.layout import Layout
from ..screening.public import as_heard_before
from ..screening.selection import Screened
from .combining import out_of_sample, regressed
from .eavesdropper import SHADOWING_COHERENCES, laid_out

_FEEDBACK_LAGS = range(-16, 48)  # rows after averaging; a control loop answers later than its cause
_MOST_ROWS = 1 << 20
_UNEXPLAINED_SHARE = 0.98  # of the level's variance; a column that leaves more is not worth a view


def _from_earlier_series(recording: Recording, count: int) -> Recording:
    """Each series as those before it predict it at the same time, so that what they share counts once."""
    values = recording.values
    starts = np.arange(count + 1) * (len(recording.amplitude) // count) // recording.step
    length, window = int(np.diff(starts).min()), SHADOWING_COHERENCES * coherence(values) + 1
    series, predicted = (
        [values[start : start + length] for start in starts[:-1]],
        np.full(values.shape, np.nan),
    )
    for index in range(1, count):
        predicted[starts[index] : starts[index] + length] = regressed(series[index], series[:index], window)
    return recording.with_values(predicted)


def _from_column(recording: Recording, column: np.ndarray) -> list[Recording]:
    """The level as a column's values before and after it predict it, as under closed-loop power control."""
    rows = np.arange(min(len(recording.values), _MOST_ROWS))
    means = centred(column[: len(rows) * recording.step].reshape(len(rows), -1).mean(axis=1))
    terms = np.column_stack([means.take(rows + lag, mode="clip") for lag in _FEEDBACK_LAGS])
    level = centred(decibels(recording.values[rows]))
    predicted = out_of_sample(terms, level)
    if np.var(level - predicted) > _UNEXPLAINED_SHARE * np.var(level):
        return []
    values = np.full(recording.values.shape, np.nan)
    values[rows] = 10 ** (predicted / 20)
    return [recording.with_values(values)]


def public_views(alice: np.ndarray, screened: Screened, layout: Layout) -> list[Recording]:
    """`alice` has her N x K amplitudes in time. No attacker has those, so this errs on the short side."""
    recording = screened.recording
    views = [recording.with_values(values) for values in screened.side_information]
    for column in layout.public.T:
        views += _from_column(recording, np.tile(column, layout.count))
    if layout.count > 1:
        views.append(_from_earlier_series(recording, layout.count))
    if (earlier := as_heard_before(alice, layout.public)) is not None:
        views.append(recording.with_amplitude(laid_out(earlier, layout)))
    return views
