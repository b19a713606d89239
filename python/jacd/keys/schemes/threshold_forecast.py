"""A forecast of a threshold scheme's budget, cheap enough for a thousand candidates.

It only ranks settings. No key's length rests on it.
"""

from __future__ import annotations

import math

import numpy as np

from ...stream.quantize import bits_per_label, gray_bits
from ..nist.sp800_90b import STRETCH, from_collision_time
from .base import MAX_KEY_LEVELS

LEAST_LABELS = 16
_PERFECT_SOURCE = 0.8  # of each raw bit, which is what the full estimate gives one
_COLLISION_MARGIN = 2.0  # over the root of the number of bits: the 99% bound on a fair coin's mean time
_CONTEXT_BITS = 6  # of earlier labels
_COMMON, _LEAST_COMMON = 35, 8  # times that a tuple must occur: in each stretch, and in all
_LONGEST_STREAK = 64
_STREAK_CELLS = MAX_KEY_LEVELS * _LONGEST_STREAK


def _left_given(symbols: np.ndarray, context: np.ndarray, levels: int) -> float:
    """From how often two labels with the same context agree. Unlike a hit rate, that cannot overfit."""
    table = np.bincount(context * levels + symbols, minlength=(context.max() + 1) * levels)
    table = table.reshape(-1, levels)
    sizes = table.sum(axis=1)
    agreeing = ((table * (table - 1)).sum(axis=1) / np.maximum(sizes - 1, 1)).sum()
    excess = max(agreeing / max(sizes[sizes > 1].sum(), 1) - 1 / levels, 0)
    return -math.log2(1 / levels + math.sqrt((1 - 1 / levels) * excess))


def _left_by_streaks(symbols: np.ndarray, stretches: float) -> float:
    """The t-tuple estimate from the tuples of equal symbols alone, which are what slow fading makes."""
    starts = np.flatnonzero(np.diff(symbols, prepend=-1))
    lengths = np.minimum(np.diff(starts, append=len(symbols)), _LONGEST_STREAK)
    runs = np.bincount(symbols[starts] * _LONGEST_STREAK + _LONGEST_STREAK - lengths, minlength=_STREAK_CELLS)
    tuples = runs.reshape(-1, _LONGEST_STREAK).cumsum(axis=1).cumsum(axis=1).max(axis=0)[::-1]
    common = tuples[tuples >= max(_COMMON * stretches, _LEAST_COMMON)]
    return float(np.min(np.log2(len(symbols) / common) / np.arange(1, len(common) + 1), initial=math.inf))


def entropy(symbols: np.ndarray, positions: np.ndarray, levels: int, count: float) -> float:
    """Bits a label, given the public positions, if the key is made of `count` labels like these."""
    symbols, width = symbols.astype(np.intp), bits_per_label(levels)
    depth = _CONTEXT_BITS // width
    now = symbols[depth:]
    earlier = sum(symbols[depth - 1 - back : -1 - back] * levels**back for back in range(depth))
    from_labels = _left_given(now, np.asarray(earlier), levels)

    gaps = np.diff(positions)
    typical = np.partition(gaps, len(gaps) // 2)[len(gaps) // 2]
    edges = [typical - 1, typical, 2 * typical, 4 * typical]
    spacing, classes = np.searchsorted(edges, gaps), len(edges) + 1
    last, older = symbols[1:-2] * classes + spacing[1:-1], symbols[:-3] * classes + spacing[:-2]
    contexts = (last, last * classes + spacing[2:], older * levels * classes + last)
    from_positions = min(_left_given(symbols[2:-1], context, levels) for context in contexts)

    bits = gray_bits(symbols, levels).ravel().astype(np.intp)
    mean_time = 3 - float(np.mean(bits[1:] == bits[:-1]))
    collision = width * from_collision_time(mean_time - _COLLISION_MARGIN / math.sqrt(width * count))
    stretches = len(symbols) / STRETCH
    streaks = min(_left_by_streaks(symbols, stretches), width * _left_by_streaks(bits, stretches))
    alone = min(from_labels, collision, streaks, _PERFECT_SOURCE * math.log2(levels))
    return alone - max(from_labels - from_positions, 0)


def error_rate(alice: np.ndarray, bob: np.ndarray, levels: int) -> float:
    """Of the bits of these labels, and a standard error more."""
    errors = np.count_nonzero(gray_bits(alice, levels) != gray_bits(bob, levels))
    return (errors + math.sqrt(errors) + 1) / (bits_per_label(levels) * len(alice) + 2)
