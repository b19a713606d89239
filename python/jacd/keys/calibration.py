"""Settings for a named scheme, by trial on the part of the recording that is disclosed for the purpose."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..series.correlation import correlation
from ..series.levels import decibels
from ..series.subcarriers import live_subcarriers, packet_gain_is_shared
from ..stream.quantize import bits_per_label, gray_bits
from ..stream.runs import count_bins, joint_labels
from ..theory.design import Design, design_quantizer
from . import advice
from .bandwidth import band_edge, with_shown
from .cascade import expected_leak
from .components import shared_components
from .innovation import MOST_INTERVAL
from .layers import Calibrated, Recording
from .nist.sp800_90b import longest_streak
from .result import NoKey
from .screening import coherence
from .selection import NamedScheme, Settings, accept, conditioned, envelopes_of, key_labels, offer

_MOST_SAMPLES = 1 << 15
# Binary labels closer than this many Nyquist intervals tell of each other through their positions, which the
# accounting charges and the quick forecast cannot see.
# With more equiprobable bins that begins at one interval.
_PAST_NYQUIST = 1.15
# Smoothing, and keeping the trend, each make labels alike over longer spans than the forecast looks at.
_LONG_MEMORY = 0.04
_MOST_SUBCARRIERS = 16
_ALIKE = 0.3  # subcarriers that correlate more than this in dB are taken for one


def _joint_duration(ours: np.ndarray, theirs: np.ndarray) -> float:
    """The measured JACD, in samples, of the two halves of the distribution."""
    halves = Settings("equiprobable", 2, 0.0, 1, 0, 1, 1)
    samples, runs = count_bins(joint_labels(key_labels(ours, halves), key_labels(theirs, halves)), -1, 2).sum(
        axis=1
    )
    return samples / max(runs, 1)


def _quantizers(base: Settings, scheme: str | Design, rho: float, levels: int | None) -> Iterator[Settings]:
    if isinstance(scheme, Design):
        edges = tuple(min(edge, 1e9) for edge in scheme.thresholds)  # JSON has no infinity
        yield replace(base, scheme="design", levels=scheme.levels, guard=scheme.guard, thresholds=edges)
        return
    if scheme == "level-crossing":
        yield from (replace(base, scheme=scheme, guard=alpha) for alpha in (0.1, 0.3, 0.6))
        return
    for count in [levels] if levels else (2, 4):
        if scheme == "equiprobable":
            yield from (replace(base, levels=count, guard=share) for share in (0.0, 0.15, 0.3, 0.45, 0.6))
            continue
        for guard in (0.0, 0.3 / count, 0.6 / count):
            edges = design_quantizer(round(rho, 2), count, balance=scheme, guard=guard).thresholds
            yield replace(base, scheme=scheme, levels=count, guard=guard, thresholds=edges)


def _timings(base: Settings, duration: float, nyquist: float) -> Iterator[Settings]:
    """Sampling intervals and minimum runs, as multiples of the JACD."""

    def multiples(*factors: float) -> list[int]:
        return sorted({max(1, round(duration * factor)) for factor in factors})

    if base.scheme == "level-crossing":
        yield from (replace(base, min_run=run) for run in multiples(0, 0.25, 0.5, 1))
        return
    least_interval = round(nyquist * (_PAST_NYQUIST if base.levels == 2 else base.scheme == "equiprobable"))
    intervals = sorted({max(each, least_interval) for each in multiples(0.5, 0.65, 0.8, 1, 1.3, 2, 3)})
    for interval, run in itertools.product(intervals, multiples(0, 0.3)):
        yield replace(base, interval=interval, min_run=run)


def _quick_entropy(symbols: np.ndarray, positions: np.ndarray, levels: int) -> float:
    """A forecast of the full estimate, cheap enough for a thousand candidates and steady on few labels."""
    gaps = np.diff(positions)
    typical = np.partition(gaps, len(gaps) // 2)[len(gaps) // 2]
    spacing = (gaps >= typical).astype(np.intp) + (gaps > typical) + (gaps > 2 * typical)
    now, last, older, oldest = (symbols[3 - back : len(symbols) - back] for back in range(4))
    # How often two labels with the same context agree. Unlike a hit rate, that has no bias to overfit.
    agreement = 1 / levels
    for context in (
        last * 4 + spacing[2:],
        ((oldest * levels + older) * levels + last) * 2 + spacing[2:] // 2,
    ):
        table = np.bincount(context * levels + now, minlength=(context.max() + 1) * levels).reshape(
            -1, levels
        )
        table = table[table.sum(axis=1) > 1]
        if len(table):
            pairs = (table * (table - 1)).sum(axis=1) / (table.sum(axis=1) - 1)
            agreement = max(agreement, pairs.sum() / table.sum())
    guess = 1 / levels + math.sqrt((1 - 1 / levels) * (agreement - 1 / levels))
    streak = (0.5 / len(now)) ** (1 / (longest_streak(now == last) + 1))
    # The full estimate gives even a perfect source only about 0.72 of each raw bit.
    return min(-math.log2(max(guess + 0.5 / math.sqrt(len(now)), streak)), 0.72 * math.log2(levels))


def _forecast(ours: np.ndarray, theirs: np.ndarray, settings: Settings) -> tuple[float, float]:
    """A quick forecast of the secret bits in two label arrays, and their bit error rate."""
    offered = offer(ours, settings)
    kept = offered[accept(theirs, offered, settings)]
    if len(kept) < 16:
        return -math.inf, 0.5
    symbols, levels, width = ours[kept].astype(np.intp), settings.levels, bits_per_label(settings.levels)
    bits = gray_bits(symbols, levels).ravel()
    errors = np.count_nonzero(bits != gray_bits(theirs[kept], levels).ravel())
    error_rate = (errors + math.sqrt(errors) + 1) / (width * len(kept) + 2)

    # The collision estimate, often the least, punishes neighbouring bits that are alike.
    alike = max(float(np.mean(bits[1:] == bits[:-1])) - 0.5, 0.0)
    entropy = min(_quick_entropy(symbols, kept, levels), -width * math.log2(0.5 + math.sqrt(alike / 2)))
    leak = width * expected_leak(error_rate)
    return len(kept) * (entropy - leak), error_rate


def _best_settings(
    alice: np.ndarray, bob: np.ndarray, scheme: str | Design, levels: int | None, nyquist: float
) -> tuple[Settings, float] | None:
    """The most promising settings for the disclosed amplitudes, and the bit error rate to expect."""
    width = coherence(alice)
    smooths = sorted({1, max(1, width // 2) | 1, width | 1})
    detrends = sorted({0, 3, 7, 8 * width + 1, 32 * width + 1})
    best, best_score = None, -math.inf
    for smooth, detrend in itertools.product(smooths, detrends):
        if 0 < detrend < 3 * smooth:
            continue
        ours, theirs = (conditioned(end, smooth, detrend) for end in (alice, bob))
        duration, rho = _joint_duration(ours, theirs), max(correlation(ours**2, theirs**2) or 0.0, 0.0)
        base = Settings("equiprobable", 2, 0.0, smooth, detrend, 1, 1)
        for quantizer in _quantizers(base, scheme, rho, levels):
            labels = key_labels(ours, quantizer), key_labels(theirs, quantizer)
            for settings in _timings(quantizer, duration, nyquist):
                score, error_rate = _forecast(*labels, settings)
                score -= (
                    _LONG_MEMORY * abs(score) * ((smooth > 1) + (detrend == 0)) if score > -math.inf else 0
                )
                if score > best_score:
                    best, best_score = (settings, error_rate), score
    return best


def _unlike(amplitude: np.ndarray, live: list[int], reference: list[int]) -> list[int]:
    """Subcarriers that are a coherence bandwidth apart, so that each brings fading of its own."""
    level, chosen = decibels(envelopes_of(amplitude, live, reference)).T, [len(live) // 2]
    for index in range(len(live)):
        if all(abs(correlation(level[index], level[other]) or 1.0) < _ALIKE for other in chosen):
            chosen.append(index)
    return sorted(live[index] for index in chosen[:_MOST_SUBCARRIERS])


def calibrate_named(
    recording: Recording, shown: np.ndarray, name: str | Design, levels: int | None
) -> Calibrated:
    """Of the secret samples, the settings depend on the bandwidth alone."""
    ours = recording.values[recording.disclosed]
    live = np.flatnonzero(live_subcarriers(ours) & live_subcarriers(shown)).tolist() or [0]
    reference = [] if packet_gain_is_shared(ours[:, live], shown[:, live]) else live
    subcarriers = _unlike(ours, live, reference)
    alice, bob = (
        np.concatenate([conditioned(each, 1, 0) for each in envelopes_of(end, subcarriers, reference).T])[
            :_MOST_SAMPLES
        ]
        for end in (ours, shown)
    )
    edge = band_edge(recording, with_shown(recording, shown), shared_components(ours, shown))
    nyquist = min(0.5 / edge, MOST_INTERVAL)
    if not (best := _best_settings(alice, bob, name, levels, nyquist)):
        raise NoKey(
            "too short: the calibration part holds too few fades to choose settings from; a key takes "
            f"some {advice.LEAST_LABELS} fades or more"
        )
    scheme = NamedScheme(best[0], subcarriers, reference)
    return Calibrated(scheme, scheme.layers(recording), [best[1]], MOST_INTERVAL.bit_length() + 1)
