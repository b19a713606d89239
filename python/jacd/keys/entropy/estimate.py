"""The conditional min-entropy of one layer of Alice's labels, in bits a label.

A classifier that guesses a share p of the labels leaves H = -log2(the 99% upper bound on p). What a set of
features tells is the fall in H when the classifiers are given it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...errors import require
from ...parallel import side_by_side
from ..nist.sp800_90b import assess, upper_bound
from .classifiers import boosted_hits, linear_hits
from .features import Classes, Features, buckets

MIN_SYMBOLS = 64


@dataclass(frozen=True)
class EveFeatures:
    """Her features, the most telling first, and a mask of the labels at which she `listened`."""

    columns: list[np.ndarray]
    listened: np.ndarray


@dataclass(frozen=True)
class MinEntropy:
    """Of the labels and their past `alone`, `given_public` and `given_eve` too, and by SP 800-90B."""

    alone: float
    given_public: float
    given_eve: float
    estimates: dict[str, float]


@dataclass(frozen=True)
class _Attack:
    """Which labels the classifiers guess without Eve's trace, and the features that they do it with."""

    linear_hits: list[np.ndarray]
    classes: Classes
    boosted_hits: np.ndarray
    columns: np.ndarray


def entropy_left(hit_rate: float, count: int, levels: int) -> float:
    return abs(math.log2(upper_bound(max(hit_rate, 1 / levels), count)))


def _left_by_best(symbols: np.ndarray, *attempts: np.ndarray) -> float:
    return entropy_left(max(hits.mean() for hits in attempts), len(symbols), symbols.max() + 1)


def _classes(columns: list[np.ndarray]) -> Classes:
    return [buckets(values, 8 if index else 16) for index, values in enumerate(columns)]


def _told_by_eve(features: Features, without: _Attack, eve: EveFeatures) -> float:
    """She is judged where she listened, and is then taken to have listened throughout."""
    rows = eve.listened
    require(
        rows.sum() >= MIN_SYMBOLS,
        f"Eve's trace covers only {rows.sum()} of the kept samples, too few to judge what she knows",
    )
    symbols, classes = features.symbols[rows], _classes(eve.columns)
    most_telling = classes[:1]
    linear = [
        linear_hits(symbols, [column[rows] for column in given])
        for given in (most_telling, features.own_position + most_telling, without.classes + classes)
    ]
    boosted = boosted_hits(features.bits[rows], np.column_stack([without.columns, *eve.columns])[rows])
    return max(
        _left_by_best(symbols, *(hits[rows] for hits in without.linear_hits))
        - _left_by_best(symbols, *linear),
        _left_by_best(symbols, without.boosted_hits[rows]) - _left_by_best(symbols, boosted),
        0.0,
    )


def min_entropy(
    features: Features, side_information: list[np.ndarray], eve: EveFeatures | None
) -> MinEntropy:
    """alone = min(the least SP 800-90B estimate, H from earlier labels)
    given_public = min(alone - what the public features tell, H from those and Alice's earlier samples)
    given_eve = given_public - what Eve's features tell

    The best of several classifiers gains a standard error by luck alone, which is not taken off `alone`.
    No attacker has Alice's earlier samples. They make an event count once, however many labels it touches.
    """
    symbols = features.symbols
    classes = features.earlier_labels + features.own_position + features.nearby_positions
    classes += _classes(side_information)
    by_linear = features.previous_label, features.earlier_labels, features.own_position, classes
    by_trees = [np.column_stack([features.context, *side_information])]
    if features.past is not None:
        by_trees.append(np.column_stack([by_trees[0], features.past]))
    tasks: list[Callable[[], Any]] = [partial(boosted_hits, features.bits, given) for given in by_trees[::-1]]
    tasks += [partial(assess, symbols, features.bits), lambda: [linear_hits(symbols, x) for x in by_linear]]
    *boosted, assessed, linear = side_by_side(tasks)  # the longest first
    boosted.reverse()

    left_by_labels = _left_by_best(symbols, *linear[:2])
    alone = min(assessed.least, left_by_labels)
    left_by_public = _left_by_best(symbols, *linear, boosted[0])
    chance = math.sqrt(2**left_by_public - 1) / math.sqrt(len(symbols)) / math.log(2)
    told_by_public = min(max(left_by_labels - left_by_public - chance, alone - left_by_public, 0.0), alone)

    if features.past is not None:
        alone = min(alone, _left_by_best(symbols, boosted[1]) + told_by_public)
    given_public = alone - told_by_public

    without_eve = _Attack(linear, classes, boosted[-1], by_trees[-1])
    told_by_eve = _told_by_eve(features, without_eve, eve) if eve else 0.0
    return MinEntropy(alone, given_public, max(given_public - told_by_eve, 0.0), assessed.estimates)
