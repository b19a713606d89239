"""Settings for a threshold scheme: a shortlist from the calibration samples, and Alice's choice from it.

Only the calibration samples show how Bob differs. They are too few to tell the entropy of settings that
are nearly as good, so Alice judges that on her whole recording, and the budget charges for her choice.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...series.coherence import coherence
from ...series.correlation import correlation
from ...series.levels import decibels
from ...series.subcarriers import packet_gain_is_shared
from ...stream.quantize import bits_per_label
from ...stream.runs import count_bins, joint_labels
from ..cascade import expected_leak
from ..decorrelation.bandwidth import MOST_INTERVAL, band_edge
from ..decorrelation.components import shared_components
from ..reasons import TOO_SHORT, WORTHWHILE_LABELS, NoKey
from ..samples import Recording
from . import threshold_forecast as forecast
from .base import Request
from .conditioning import Ends, between_quantiles, conditioned, envelopes_of

if TYPE_CHECKING:
    from .threshold import ThresholdScheme

_MOST_CALIBRATION, _MOST_JUDGED = 1 << 15, 1 << 16  # values
_JUDGED_STRETCHES = 16
_SHORTLIST = 32
_MOST_ALIKE = 5  # on the shortlist with one conditioning, since they share their luck
# Where fading is fast, each of these windows leaves neighbouring labels differently alike.
_SHORT_DETRENDS = (3, 4, 5, 6, 7, 8, 10, 12)
# Smoothing, and keeping the trend, each make labels alike over longer spans than the forecast looks at.
_LONG_MEMORY_COST = 0.04
_MOST_SUBCARRIERS = 16
_ALIKE_CORRELATION = 0.3  # subcarriers that correlate more than this in dB are taken for one
_NYQUIST_BITS = MOST_INTERVAL.bit_length() + 1  # the settings depend on it through two roundings


class Found(NamedTuple):
    """The bit `error_rate` to expect, and how many bits the settings can tell of the secret samples."""

    scheme: ThresholdScheme
    error_rate: float
    settings_bits: int


@dataclass(frozen=True)
class _Trial:
    """In the calibration samples, Bob `accepted` this share of Alice's offers, with this `error_rate`."""

    scheme: ThresholdScheme
    error_rate: float
    accepted: float

    def secret_bits(self, labels: Ends, heard: np.ndarray, total: int) -> float:
        """The forecast for `total` values, from the two ends' labels of some of them."""
        scheme = self.scheme
        offered, kept = _positions(scheme, labels, heard)
        if len(kept) < forecast.LEAST_LABELS:
            return -math.inf
        count = len(offered) * self.accepted * total / len(labels[0])
        entropy = forecast.entropy(labels[0][kept], kept, scheme.levels, count)
        bits = count * (entropy - bits_per_label(scheme.levels) * expected_leak(self.error_rate))
        return bits - _LONG_MEMORY_COST * abs(bits) * ((scheme.smooth > 1) + (scheme.detrend == 0))


def _positions(scheme: ThresholdScheme, labels: Ends, heard: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those that Alice offers, and those of them that Bob keeps."""
    offered = scheme.offer(labels[0])
    offered = offered[heard[offered]]
    return offered, offered[scheme.accept(labels[1], offered)]


def _joint_duration(alice: np.ndarray, bob: np.ndarray) -> float:
    """The measured JACD, in samples, of the two halves of the distribution."""
    halves = joint_labels(between_quantiles(alice, 2, 0.0), between_quantiles(bob, 2, 0.0))
    samples, runs = count_bins(halves, -1, 2).sum(axis=1)
    return samples / max(runs, 1)


def _conditionings(width: int, nyquist: float) -> Iterator[tuple[int, int]]:
    """Each `smooth` and `detrend` to try on fading whose coherence time is `width`."""
    short = [window for window in _SHORT_DETRENDS if window >= 2 * round(nyquist)]
    smooths, detrends = {1, max(1, width // 2) | 1, width | 1}, {0, *short, 8 * width + 1, 32 * width + 1}
    for smooth, detrend in itertools.product(sorted(smooths), sorted(detrends)):
        if not 0 < detrend < 3 * smooth:
            yield smooth, detrend


def _trials(
    base: ThresholdScheme, ends: Ends, heard: np.ndarray, total: int, request: Request, nyquist: float
) -> Iterator[tuple[float, _Trial]]:
    """Every setting that is worth trying on conditioned calibration samples, with its forecast."""
    duration = _joint_duration(*ends)
    for quantizer in base.quantizers(request, ends):
        labels, agreements = quantizer.label_both(*ends), {}
        for scheme in quantizer.timings(duration, nyquist):
            if scheme.min_run not in agreements:
                agreements[scheme.min_run] = _error_rate(scheme, labels, heard)
            trial = _Trial(scheme, *agreements[scheme.min_run])
            if math.isfinite(bits := trial.secret_bits(labels, heard, total)):
                yield bits, trial


def _unlike(amplitude: np.ndarray, live: list[int], reference: list[int]) -> list[int]:
    """Subcarriers that are a coherence bandwidth apart, so that each brings fading of its own."""
    level, chosen = decibels(envelopes_of(amplitude, live, reference)).T, [len(live) // 2]
    for index in range(len(live)):
        if all(abs(correlation(level[index], level[other]) or 1.0) < _ALIKE_CORRELATION for other in chosen):
            chosen.append(index)
    return sorted(live[index] for index in chosen[:_MOST_SUBCARRIERS])


def _judged_rows(recording: Recording, most: int) -> np.ndarray:
    """The active rows, or `most` of them in stretches that are spread over the recording."""
    rows = np.flatnonzero(recording.active)
    if len(rows) <= most:
        return rows
    parts = np.array_split(rows, _JUDGED_STRETCHES)
    return np.concatenate([part[: most // _JUDGED_STRETCHES] for part in parts])


def _end_to_end(values: np.ndarray, scheme: ThresholdScheme) -> np.ndarray:
    """The scheme's subcarriers one after another, each over its own RMS."""
    envelopes = envelopes_of(values, scheme.subcarriers, scheme.reference)
    return np.concatenate([conditioned(each, 1, 0) for each in envelopes.T])


def _error_rate(scheme: ThresholdScheme, labels: Ends, heard: np.ndarray) -> tuple[float, float]:
    """With the share that Bob accepts. Every row is tried, so that no interval has luck of its own."""
    offered, kept = _positions(replace(scheme, interval=1), labels, heard)
    errors = forecast.error_rate(labels[0][kept], labels[1][kept], scheme.levels)
    return errors, len(kept) / max(len(offered), 1)


def _forecasts(
    trials: list[_Trial], values: np.ndarray, heard: np.ndarray, calibration: Ends, total: int
) -> Iterator[float]:
    """For trials with one conditioning, from Alice's own `values`.

    With the calibration's differences added, they stand in for Bob's. The same is done to her calibration
    samples, which shows how much more or less prone to errors the whole is than that part.
    """
    smooth, detrend = trials[0].scheme.smooth, trials[0].scheme.detrend
    whole, part, bobs = (conditioned(each, smooth, detrend) for each in (values, *calibration))
    # Backwards and one short, so that each difference meets other samples than its own at every pass.
    differences = np.resize(np.nan_to_num(bobs - part)[:0:-1], len(whole))
    pairs = [(each, np.abs(each + differences)) for each in (whole, np.resize(part, len(whole)))]
    for trial in trials:
        labels = [trial.scheme.label_both(*pair) for pair in pairs]
        of_whole, of_part = (_error_rate(trial.scheme, each, heard)[0] for each in labels)
        corrected = replace(trial, error_rate=min(trial.error_rate * of_whole / of_part, 0.5))
        yield corrected.secret_bits(labels[0], heard, total)


def _choose(shortlist: list[_Trial], recording: Recording, calibration: Ends, total: int) -> _Trial:
    first, alike = shortlist[0].scheme, defaultdict(list)
    rows = _judged_rows(recording, _MOST_JUDGED // len(first.subcarriers))
    values = _end_to_end(recording.values[rows], first)
    heard = np.tile(recording.heard[rows], len(first.subcarriers))
    for trial in shortlist:
        alike[trial.scheme.smooth, trial.scheme.detrend].append(trial)
    judged = (zip(_forecasts(each, values, heard, calibration, total), each) for each in alike.values())
    return max(itertools.chain(*judged), key=lambda each: each[0])[1]


def search(
    kind: type[ThresholdScheme], recording: Recording, bob_calibration: np.ndarray, request: Request
) -> Found:
    """The most promising settings."""
    own = recording.values[recording.calibration]
    live = recording.live(bob_calibration)
    reference = [] if packet_gain_is_shared(own[:, live], bob_calibration[:, live]) else live
    base = kind(_unlike(own, live, reference), reference)
    alice, bob = (_end_to_end(end, base)[:_MOST_CALIBRATION] for end in (own, bob_calibration))
    edge = band_edge(
        recording, recording.with_calibration(bob_calibration), shared_components(recording, bob_calibration)
    )
    nyquist = min(0.5 / edge, MOST_INTERVAL)
    heard = np.tile(recording.heard[recording.calibration], len(base.subcarriers))
    total = len(base.subcarriers) * int(np.sum(recording.active & ~recording.calibration))

    best: list[tuple[float, _Trial]] = []
    for smooth, detrend in _conditionings(coherence(alice), nyquist):
        ends = conditioned(alice, smooth, detrend), conditioned(bob, smooth, detrend)
        trials = _trials(replace(base, smooth=smooth, detrend=detrend), ends, heard, total, request, nyquist)
        best += heapq.nlargest(_MOST_ALIKE, trials, key=lambda each: each[0])
    if not best:
        raise NoKey(
            TOO_SHORT("the calibration part holds too few fades to choose settings from"),
            f"a key takes some {WORTHWHILE_LABELS} fades or more",
        )
    shortlist = [trial for _, trial in heapq.nlargest(_SHORTLIST, best, key=lambda each: each[0])]
    chosen = _choose(shortlist, recording, (alice, bob), total)
    return Found(chosen.scheme, chosen.error_rate, _NYQUIST_BITS + math.ceil(math.log2(_SHORTLIST)))
