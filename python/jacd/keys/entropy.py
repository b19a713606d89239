"""The min-entropy of Alice's kept labels, given what is public and what Eve heard.

SP 800-90B looks at the labels alone. To price the rest, a linear guesser is trained on earlier labels,
then again with the public positions and errors, then again with Eve's samples. Whatever each step gains
is taken off the SP 800-90B figure.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..errors import require
from .sp800_90b import assess, upper_bound

MIN_SYMBOLS = 64
_FOLDS = 8

Clues = list[np.ndarray]  # each is a small non-negative integer for every symbol


@dataclass(frozen=True)
class Entropy:
    """Bits a symbol: from the labels `alone`, given what is `public`, and given `eve` too."""

    alone: float
    public: float
    eve: float
    estimates: dict[str, float]


def _earlier(values: np.ndarray, steps: int) -> np.ndarray:
    return np.roll(values, steps).astype(np.int64)


def _buckets(values: np.ndarray, count: int) -> np.ndarray:
    """About equally filled classes; the missing values get one of their own."""
    finite = np.isfinite(values)
    edges = np.unique(np.quantile(values[finite], np.arange(1, count) / count)) if finite.any() else []
    # A value that fills a whole quantile, as small gaps do, is a class to itself.
    place = np.searchsorted(edges, values, "left") + np.searchsorted(edges, values, "right")
    return np.unique(np.where(finite, place, -1), return_inverse=True)[1]


def _crossed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first * (second.max() + 1) + second


def _hits(symbols: np.ndarray, clues: Clues) -> np.ndarray:
    """Cross-validated ridge regression of the label on the clues: which labels it guesses."""
    offsets = np.cumsum([0] + [clue.max() + 1 for clue in clues])
    columns = np.stack([clue + offset for clue, offset in zip(clues, offsets)], axis=1)
    rows = np.arange(0, columns.size + 1, len(clues))
    features = sparse.csr_matrix((np.ones(columns.size), columns.ravel(), rows), (len(symbols), offsets[-1]))
    targets = np.eye(symbols.max() + 1)[symbols]
    folds = [slice(fold, None, _FOLDS) for fold in range(_FOLDS)]
    parts = [features[fold] for fold in folds]
    grams = [(part.T @ part).toarray() for part in parts]
    moments = [part.T @ targets[fold] for part, fold in zip(parts, folds)]
    gram, moment = sum(grams) + 5 * np.eye(offsets[-1]), sum(moments)
    hits = np.empty(len(symbols), bool)
    for fold, part, own_gram, own_moment in zip(folds, parts, grams, moments):
        weights = np.linalg.solve(gram - own_gram, moment - own_moment)
        hits[fold] = (part @ weights).argmax(axis=1) == symbols[fold]
    return hits


def _left(symbols: np.ndarray, attempts: list[Clues], among: np.ndarray | None = None) -> float:
    """The entropy that the best of several sets of clues leaves, over the symbols `among`."""
    chosen = np.ones(len(symbols), bool) if among is None else among
    best = max(_hits(symbols[chosen], [clue[chosen] for clue in clues]).mean() for clues in attempts)
    return abs(math.log2(upper_bound(max(best, 1 / (symbols.max() + 1)), int(chosen.sum()))))


def _position_clues(symbols: np.ndarray, offered: np.ndarray, kept: np.ndarray) -> Clues:
    """The gaps around each kept position, alone and together with the labels before it."""
    index = np.flatnonzero(kept)
    gaps = np.diff(offered[index], prepend=offered[0]).astype(float)
    offered_gaps = np.diff(offered, prepend=offered[0], append=offered[-1]).astype(float)
    refused = np.minimum(np.diff(index, prepend=-1) - 1, 3)
    gap, previous = _buckets(gaps, 8), _earlier(symbols, 1)
    since_offer, until_offer = _buckets(offered_gaps[index], 8), _buckets(offered_gaps[index + 1], 8)
    coarse = _buckets(gaps, 3)
    return [
        _crossed(gap, previous),
        _crossed(refused, previous),
        _crossed(since_offer, previous),
        _crossed(_crossed(coarse, _earlier(coarse, 1)), _earlier(symbols, 2)),
        _crossed(until_offer, previous),
        _earlier(gap, -1),
        _earlier(refused, -1),
    ]


def estimate_entropy(
    symbols: np.ndarray,
    bits: np.ndarray,
    offered: np.ndarray,
    kept: np.ndarray,
    errors: np.ndarray,
    overheard: list[np.ndarray],
) -> Entropy:
    """`symbols` are the labels at `offered[kept]`, and `bits` their Gray code.

    `errors` says how Bob's bits differed in each, which his Cascade questions give away. Each array
    of `overheard` is a value that Eve has for every symbol, or NaN; the first is her best.
    """
    estimates = assess(symbols, bits)
    alone = min(estimates.values())
    symbols = symbols.astype(np.int64)
    previous = _earlier(symbols, 1)
    history = [_crossed(previous, _earlier(symbols, 2)), *(_earlier(symbols, back) for back in range(3, 9))]
    positions = _position_clues(symbols, offered, kept)
    mistakes = [_crossed(errors, previous), _earlier(errors, 1), _earlier(errors, -1)]
    known = [[previous], history, [*positions[:2], mistakes[0]], history + positions + mistakes]
    by_history, by_public = _left(symbols, known[:2]), _left(symbols, known)
    public = eve = max(0.0, min(alone, by_history) - (by_history - by_public))
    if overheard:
        heard = np.isfinite(overheard).any(axis=0)
        require(
            heard.sum() >= MIN_SYMBOLS,
            f"Eve's trace covers only {heard.sum()} of the kept samples, too few to judge what she knows",
        )
        # She is judged where she listened, and is then taken to have listened throughout.
        hers = [_buckets(values, 16 if index == 0 else 8) for index, values in enumerate(overheard)]
        with_eve = [hers[:1], known[2] + hers[:1], known[3] + hers]
        gain = _left(symbols, known, heard) - _left(symbols, with_eve, heard)
        eve = max(0.0, public - max(gain, 0.0))
    return Entropy(min(alone, by_history), public, eve, estimates)
