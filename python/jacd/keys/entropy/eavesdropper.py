"""Eve's traces, aligned with Alice's and cleaned up as she would clean them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ...series.alignment import Alignment, align, read_at
from ...series.coherence import coherence
from ...series.correlation import correlation
from ...series.gaps import filled, is_heard
from ...series.levels import block_rms, decibels, over_moving_rms
from ...series.subcarriers import representatives
from ...stream.quantize import NO_LABEL
from ..samples import Recording
from ..schemes.base import Scheme
from ..screening.layout import Layout
from ..screening.public import levelled
from .combining import coherent_sum, filtered, like, regressed
from .features import Exchanged

EVE_FIGURES_BITS = 8  # for each trace: whether it was aligned, and the share of the labels that she covers
SHADOWING_COHERENCES = 24  # slower changes may be her own
_GAP_COHERENCES = 4  # over a longer gap she has not listened
_OTHER_RATES = (2.0, 0.5, 3.0, 4.0)  # Alice's probes to one of hers
_CLEARLY_ALIGNED = 0.5  # a correlation at which no other rate is tried
_RATE_TOLERANCE = 0.05  # `align` finds rates this close to one that is tried


@dataclass(frozen=True)
class Observations:
    """Versions of Eve's traces on Alice's rows, where she `listened`, and whether each could be `aligned`."""

    views: list[Recording]
    listened: np.ndarray
    aligned: list[bool]


@dataclass(frozen=True)
class _Trace:
    """At Alice's rate. `iq` is empty for amplitudes, and else as given and filtered."""

    amplitudes: list[np.ndarray]
    iq: list[np.ndarray]
    alignment: Alignment | None = None

    @property
    def likeness(self) -> float:
        return self.alignment.correlation if self.alignment else 0.0


def _resampled(trace: np.ndarray, rate: float, longest_gap: int) -> np.ndarray:
    """With `rate` rows to each of hers, and her short gaps bridged as well as she could bridge them."""
    is_iq, known = np.iscomplexobj(trace), np.flatnonzero(is_heard(np.abs(trace)))
    if len(known) < 2 or (rate == 1 and len(known) == len(trace)):
        return trace
    times = np.arange(int((len(trace) - 1) * rate) + 1) / rate
    smooth = np.nan_to_num(trace[known] if is_iq else trace[known] ** 2)  # an amplitude has cusps
    values = CubicSpline(known, smooth, extrapolate=False)(times)
    values = values if is_iq else np.sqrt(np.maximum(values, 1e-4 * smooth.mean(axis=0)))
    before, after = (
        known[np.searchsorted(known, times, "right") - 1],
        known.take(np.searchsorted(known, times), mode="clip"),
    )
    values[(after - before - 1) * rate > longest_gap] = np.nan
    return values


class _Aligner:
    """Lays traces beside Alice's N x K amplitudes in time."""

    def __init__(self, alice: np.ndarray, recording: Recording, layout: Layout) -> None:
        # Under a public pattern each probe differs from the next, so none is averaged or interpolated.
        self._has_pattern = bool(layout.public.shape[1])
        self._step, self._rows = 1 if self._has_pattern else recording.step, np.arange(len(alice))
        references = [recording.values]
        if self._has_pattern:
            references = [filled(each) for each in (alice, levelled(alice, layout.public))]
        self._references = [(decibels(representatives(each)).T[:2], coherence(each)) for each in references]

    def _alignment(self, versions: list[np.ndarray]) -> Alignment | None:
        """The best over her versions, and over the series that stand for many subcarriers."""
        found = []
        for version in versions:
            if len(averaged := block_rms(version, self._step)):
                for levels, width in self._references:
                    pairs = zip(levels, decibels(representatives(averaged)).T)
                    found += [align(alice_level, eve_level, width) for alice_level, eve_level in pairs]
        return max(filter(None, found), key=lambda each: each.correlation, default=None)

    def _at_rate(self, trace: np.ndarray, rate: float) -> _Trace:
        longest_gap = 0 if self._has_pattern else _GAP_COHERENCES * self._references[0][1] * self._step
        trace = _resampled(trace, rate, longest_gap)
        iq = [trace, *filtered(trace, self._step)] if np.iscomplexobj(trace) else []
        amplitudes = [np.abs(each).astype(float) for each in iq or [trace]]
        return _Trace(amplitudes, iq[:2], self._alignment(amplitudes))

    def aligned(self, trace: np.ndarray) -> _Trace:
        """A trace of another length may have another rate. One that is like nothing is taken as given."""
        best, ratio = self._at_rate(trace, 1.0), len(self._rows) / len(trace)
        tried = [1.0]
        for rate in (ratio, *_OTHER_RATES) if abs(ratio - 1) > _RATE_TOLERANCE else ():
            rate = round(rate) if rate > 1 and abs(rate - round(rate)) * len(trace) < 2 * rate else rate
            is_new = all(abs(rate / each - 1) > _RATE_TOLERANCE for each in tried)
            if (
                is_new
                and best.likeness < _CLEARLY_ALIGNED
                and rate * len(trace) < 2 * max(len(self._rows), len(trace))
            ):
                tried.append(rate)
                best = max(best, self._at_rate(trace, rate), key=lambda each: each.likeness)
        return best

    def lags(self, trace: _Trace) -> np.ndarray:
        if not trace.alignment:
            return np.zeros(len(self._rows))
        lags = trace.alignment.lags[np.minimum(self._rows // self._step, len(trace.alignment.lags) - 1)]
        return np.rint(lags) if self._has_pattern else lags * self._step

    def read(self, values: np.ndarray, lags: np.ndarray) -> np.ndarray:
        return read_at(values, self._rows + lags)


def _steady(lags: np.ndarray) -> np.ndarray:
    return np.full(len(lags), np.rint(np.median(lags)))


def _likeness(alice: np.ndarray, eve: np.ndarray) -> float:
    return abs(correlation(alice.ravel(), eve.ravel()) or 0.0) * np.isfinite(eve).mean() ** 0.5


def _versions(trace: _Trace, aligner: _Aligner, alice: np.ndarray) -> list[np.ndarray]:
    """Its amplitudes on Alice's rows. The lag that was followed may slip where a steady one would not."""
    lags = aligner.lags(trace)
    if trace.amplitudes[0].shape[1] == alice.shape[1]:
        steady = _steady(lags)
        lags = max(
            (lags, steady), key=lambda each: _likeness(alice, aligner.read(trace.amplitudes[-1], each))
        )
    versions = [aligner.read(each, lags) for each in trace.amplitudes]
    if trace.alignment and trace.alignment.sign < 0:
        return [1 / np.where(version > 0, version, np.nan) for version in versions]
    return versions


def _coherent(traces: list[_Trace], aligner: _Aligner, alice: np.ndarray) -> list[np.ndarray]:
    """The best coherent sum of her IQ, if she has several antennas' worth."""
    width = alice.shape[1]
    traces = [each for each in traces if each.iq and each.iq[0].shape[1] % width == 0]
    if sum(each.iq[0].shape[1] for each in traces) < 2 * width:
        return []
    shared = aligner.lags(max(traces, key=lambda each: each.likeness))
    own = [_steady(aligner.lags(each)) for each in traces]
    sums = []
    for clocks in ([0 * shared] * len(traces), own, [shared] * len(traces)):
        for version in (0, 1):
            read = np.hstack([aligner.read(each.iq[version], lags) for each, lags in zip(traces, clocks)])
            sums.append(coherent_sum(alice, np.hsplit(read, read.shape[1] // width)))
    return [max(sums, key=lambda each: _likeness(alice, each))]


def laid_out(amplitude: np.ndarray, layout: Layout) -> np.ndarray:
    """Amplitudes in time, laid out and filled as the ends' own are. Where they are NaN, they stay so."""
    has_none = np.tile(~is_heard(amplitude) & ~layout.lost, layout.count)
    return np.where(has_none[:, None], np.nan, filled(layout.arranged(amplitude)))


def observe(alice: np.ndarray, recording: Recording, layout: Layout, given: list[np.ndarray]) -> Observations:
    """`alice` has her N x K amplitudes in time. Each `given` trace is rows by columns, of any length."""
    aligner = _Aligner(alice, recording, layout)
    traces = [aligner.aligned(trace) for trace in given]
    groups = [_versions(trace, aligner, alice) for trace in traces]
    # A trace that was aligned decides where she listened, lest one that hears nothing dilute it.
    deciding = [versions for versions, trace in zip(groups, traces) if trace.alignment] or groups
    listened = np.any([is_heard(versions[0]) for versions in deciding], axis=0)

    groups = [
        [laid_out(each, layout) for each in versions]
        for versions in (*groups, _coherent(traces, aligner, alice))
        if versions
    ]
    window, views = SHADOWING_COHERENCES * recording.coherence + 1, []
    for versions in groups:
        if versions[0].shape == recording.amplitude.shape:
            versions = [*versions, over_moving_rms(versions[-1], window * recording.step)]
            views += [recording.with_amplitude(like(recording.amplitude, each)) for each in versions]
    averaged = [block_rms(version, recording.step) for versions in groups for version in versions]
    if recording.values.shape[1] > 1 or sum(each.shape[1] for each in averaged) > 1:
        views.append(recording.with_values(regressed(recording.values, averaged, window)))
    return Observations(views, np.tile(listened, layout.count), [bool(trace.alignment) for trace in traces])


def guessed_bits(eve: Observations, scheme: Scheme, layers: list[Exchanged]) -> np.ndarray:
    """Alice's raw bits as the scheme gives them on the best of Eve's views; -1 where she has no label."""
    guesses, alice = [], np.concatenate([own.bits for own in layers], axis=None)
    for view in eve.views:
        viewed, parts = scheme.layers(view), []
        for own in layers:
            has_label = viewed[own.index].labels.ravel()[own.positions, None] >= 0
            parts.append(np.where(has_label, viewed[own.index].bits(own.positions).astype(np.int8), NO_LABEL))
        guesses.append(np.concatenate(parts, axis=None))
    return max(guesses, key=lambda bits: np.sum(bits == alice) - np.sum(bits == 1 - alice))
