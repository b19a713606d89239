"""The min-entropy of one layer of Alice's labels, given what is public and what Eve heard.

1. The labels alone: the least SP 800-90B estimate, or what a guesser leaves from earlier labels.
2. The public clues: whatever they add to the guessers is taken off that.
3. Where labels are causal, a guesser is also given Alice's own earlier samples, which no attacker has.
   What it leaves is an upper limit, and pays for an event once, however many labels it touches.
4. Eve's clues: whatever they add to the guessers is taken off again.

A guesser leaves -log2 of the 99% upper bound on its hit rate.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..errors import require
from .clues import Classes, Evidence, buckets
from .guessers import boosted_hits, linear_hits
from .nist.sp800_90b import assess, upper_bound

MIN_SYMBOLS = 64


@dataclass(frozen=True)
class Entropy:
    """Bits a label: from the labels and their past `alone`, given what is `public`, and given `eve` too."""

    alone: float
    public: float
    eve: float
    estimates: dict[str, float]


def bits_left(hit_rate: float, count: int, levels: int) -> float:
    return abs(math.log2(upper_bound(max(hit_rate, 1 / levels), count)))


def _left(symbols: np.ndarray, attempts: list[np.ndarray]) -> float:
    """What the best of several guessers' hits leaves."""
    return bits_left(max(hits.mean() for hits in attempts), len(attempts[0]), symbols.max() + 1)


def _classes(views: list[np.ndarray]) -> Classes:
    return [buckets(values, 8 if index else 16) for index, values in enumerate(views)]


def _known_to_eve(
    evidence: Evidence,
    known: list[Classes],
    linear: list[np.ndarray],
    boosted: np.ndarray,
    features: np.ndarray,
) -> float:
    """She is judged where she listened, and is then taken to have listened throughout."""
    assert evidence.heard is not None
    heard = evidence.heard
    require(
        heard.sum() >= MIN_SYMBOLS,
        f"Eve's trace covers only {heard.sum()} of the kept samples, too few to judge what she knows",
    )
    symbols, hers = evidence.symbols[heard], _classes(evidence.overheard)
    attempts = [hers[:1], known[-2] + hers[:1], known[-1] + hers]
    by_linear = [linear_hits(symbols, [clue[heard] for clue in clues]) for clues in attempts]
    by_boosted = boosted_hits(evidence.bits[heard], np.column_stack([features, *evidence.overheard])[heard])
    return max(
        _left(symbols, [hits[heard] for hits in linear]) - _left(symbols, by_linear),
        _left(symbols, [boosted[heard]]) - _left(symbols, [by_boosted]),
        0.0,
    )


def estimate_entropy(evidence: Evidence) -> Entropy:
    symbols, history, public = evidence.symbols, evidence.history, evidence.public
    estimates = assess(symbols, evidence.bits)
    known = [history[:1], history[1:], public[:3], history[1:] + public + _classes(evidence.foreseen)]
    linear = [linear_hits(symbols, clues) for clues in known]
    features = np.column_stack([evidence.context, *evidence.foreseen])
    boosted = boosted_hits(evidence.bits, features)

    by_history = _left(symbols, linear[:2])
    alone = min(*estimates.values(), by_history)
    told = min(by_history - _left(symbols, [*linear, boosted]), alone)
    if evidence.past is not None:
        features = np.column_stack([features, evidence.past])
        boosted = boosted_hits(evidence.bits, features)
        alone = min(alone, _left(symbols, [boosted]) + told)
    overheard = _known_to_eve(evidence, known, linear, boosted, features) if evidence.overheard else 0.0
    return Entropy(alone, alone - told, max(alone - told - overheard, 0.0), estimates)
