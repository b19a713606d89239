"""Recordings that anyone can make up from what is public, and run the scheme on."""

from __future__ import annotations

import numpy as np

from ...series.coherence import coherence
from ..samples import Recording
from ..screening.layout import Layout
from ..screening.public import as_heard_before
from ..screening.selection import Screened
from .combining import regressed
from .eavesdropper import SHADOWING_COHERENCES, laid_out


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


def public_views(alice: np.ndarray, screened: Screened, layout: Layout) -> list[Recording]:
    """`alice` has her N x K amplitudes in time. No attacker has those, so this errs on the short side."""
    recording = screened.recording
    views = [recording.with_values(values) for values in screened.side_information]
    if layout.count > 1:
        views.append(_from_earlier_series(recording, layout.count))
    if (earlier := as_heard_before(alice, layout.public)) is not None:
        views.append(recording.with_amplitude(laid_out(earlier, layout)))
    return views
