"""Settings for a threshold scheme, by trial on the calibration samples."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...series.coherence import coherence
from ...series.correlation import correlation
from ...series.levels import decibels
from ...series.subcarriers import packet_gain_is_shared
from ...stream.quantize import bits_per_label, gray_bits
from ...stream.runs import count_bins, joint_labels
from ..cascade import expected_leak
from ..decorrelation.bandwidth import MOST_INTERVAL, band_edge
from ..decorrelation.components import shared_components
from ..nist.sp800_90b import longest_streak
from ..reasons import TOO_SHORT, WORTHWHILE_LABELS, NoKey
from ..samples import Recording
from .base import Request
from .conditioning import between_quantiles, conditioned, envelopes_of

if TYPE_CHECKING:
    from .threshold import ThresholdScheme

_MOST_SAMPLES = 1 << 15
# Smoothing, and keeping the trend, each make labels alike over longer spans than the forecast looks at.
_LONG_MEMORY_COST = 0.04
_MOST_SUBCARRIERS = 16
_ALIKE_CORRELATION = 0.3  # subcarriers that correlate more than this in dB are taken for one


def _joint_duration(alice: np.ndarray, bob: np.ndarray) -> float:
    """The measured JACD, in samples, of the two halves of the distribution."""
    halves = joint_labels(between_quantiles(alice, 2, 0.0), between_quantiles(bob, 2, 0.0))
    samples, runs = count_bins(halves, -1, 2).sum(axis=1)
    return samples / max(runs, 1)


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


def _forecast(
    alice: np.ndarray, bob: np.ndarray, heard: np.ndarray, scheme: ThresholdScheme
) -> tuple[float, float]:
    """A quick forecast of the secret bits in two label arrays, and their bit error rate."""
    offered = scheme.offer(alice)
    offered = offered[heard[offered]]
    kept = offered[scheme.accept(bob, offered)]
    if len(kept) < 16:
        return -math.inf, 0.5
    symbols, levels, width = alice[kept].astype(np.intp), scheme.levels, bits_per_label(scheme.levels)
    bits = gray_bits(symbols, levels).ravel()
    errors = np.count_nonzero(bits != gray_bits(bob[kept], levels).ravel())
    error_rate = (errors + math.sqrt(errors) + 1) / (width * len(kept) + 2)

    # The collision estimate, often the least, punishes neighbouring bits that are alike.
    alike = max(float(np.mean(bits[1:] == bits[:-1])) - 0.5, 0.0)
    entropy = min(_quick_entropy(symbols, kept, levels), -width * math.log2(0.5 + math.sqrt(alike / 2)))
    leak = width * expected_leak(error_rate)
    return len(kept) * (entropy - leak), error_rate


def _trials(
    base: ThresholdScheme,
    alice: np.ndarray,
    bob: np.ndarray,
    heard: np.ndarray,
    request: Request,
    nyquist: float,
) -> Iterator[tuple[float, float, ThresholdScheme]]:
    """The forecast of secret bits and the bit error rate, for every setting that is worth trying."""
    width = coherence(alice)
    smooths = sorted({1, max(1, width // 2) | 1, width | 1})
    detrends = sorted({0, 3, 7, 8 * width + 1, 32 * width + 1})
    for smooth, detrend in itertools.product(smooths, detrends):
        if 0 < detrend < 3 * smooth:
            continue
        ends = conditioned(alice, smooth, detrend), conditioned(bob, smooth, detrend)
        duration, rho = _joint_duration(*ends), max(correlation(ends[0] ** 2, ends[1] ** 2) or 0.0, 0.0)
        long_memories = (smooth > 1) + (detrend == 0)
        for quantizer in replace(base, smooth=smooth, detrend=detrend).quantizers(request, rho):
            labels = quantizer.label_both(*ends)
            for scheme in quantizer.timings(duration, nyquist):
                bits, error_rate = _forecast(*labels, heard, scheme)
                if math.isfinite(bits):
                    yield bits - _LONG_MEMORY_COST * abs(bits) * long_memories, error_rate, scheme


def _unlike(amplitude: np.ndarray, live: list[int], reference: list[int]) -> list[int]:
    """Subcarriers that are a coherence bandwidth apart, so that each brings fading of its own."""
    level, chosen = decibels(envelopes_of(amplitude, live, reference)).T, [len(live) // 2]
    for index in range(len(live)):
        if all(abs(correlation(level[index], level[other]) or 1.0) < _ALIKE_CORRELATION for other in chosen):
            chosen.append(index)
    return sorted(live[index] for index in chosen[:_MOST_SUBCARRIERS])


def search(
    kind: type[ThresholdScheme], recording: Recording, bob_calibration: np.ndarray, request: Request
) -> tuple[ThresholdScheme, float]:
    """The most promising settings, and the bit error rate to expect."""
    ends = recording.values[recording.calibration], bob_calibration
    live = recording.live(bob_calibration)
    reference = [] if packet_gain_is_shared(ends[0][:, live], ends[1][:, live]) else live
    subcarriers = _unlike(ends[0], live, reference)
    alice, bob = (
        np.concatenate([conditioned(each, 1, 0) for each in envelopes_of(end, subcarriers, reference).T])
        for end in ends
    )
    edge = band_edge(
        recording, recording.with_calibration(bob_calibration), shared_components(recording, bob_calibration)
    )
    nyquist = min(0.5 / edge, MOST_INTERVAL)
    heard = np.tile(recording.heard[recording.calibration], len(subcarriers))
    trials = _trials(
        kind(subcarriers, reference), alice[:_MOST_SAMPLES], bob[:_MOST_SAMPLES], heard, request, nyquist
    )
    if not (best := max(trials, key=lambda trial: trial[0], default=None)):
        raise NoKey(
            TOO_SHORT("the calibration part holds too few fades to choose settings from"),
            f"a key takes some {WORTHWHILE_LABELS} fades or more",
        )
    return best[2], best[1]
