"""Quantizer designs: thresholds in units of the observed RMS, and how they were chosen."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..errors import number, one_of, require, whole
from .balance import equalise, guarded_bins
from .link import Link
from .rayleigh import acd, floats, mass
from .sampled import staying_odds

BALANCES = ("jacd", "acd", "equiprobable", "uniform", "sampled")
MAX_LEVELS = 256


@dataclass(frozen=True)
class Design:
    """L + 1 increasing `thresholds`; bins are open below and closed above.

    `guard` is the width of the band dropped around each inner threshold. `balance` and `link`
    record what the thresholds were chosen for.
    """

    thresholds: Any
    guard: float = 0.0
    balance: str = "given"
    link: Link = field(default_factory=Link)

    def __post_init__(self) -> None:
        edges = floats("thresholds", self.thresholds)
        require(
            edges.ndim == 1 and 3 <= len(edges) <= MAX_LEVELS + 1,
            f"thresholds must be 3 to {MAX_LEVELS + 1} values, both outer edges included",
        )
        require(
            edges[0] >= 0 and np.all(edges[1:] > edges[:-1]),
            f"thresholds must increase strictly from zero or above, not {edges.tolist()}",
        )
        object.__setattr__(self, "thresholds", tuple(edges.tolist()))
        object.__setattr__(self, "guard", number("guard", self.guard, 0))
        low, high = self.bins
        require(np.all(low < high), f"a guard of {self.guard:g} leaves a bin empty")

    @property
    def levels(self) -> int:
        return len(self.thresholds) - 1

    @property
    def bins(self) -> tuple[np.ndarray, np.ndarray]:
        """The low and the high edge of every bin, guard bands taken out."""
        return guarded_bins(np.array(self.thresholds), self.guard)

    @property
    def min_entropy(self) -> float:
        """Min-entropy in bits of one end's label on a Rayleigh channel, given that it has one."""
        shares = mass(*self.bins)
        return math.log2(shares.sum() / shares.max()) if shares.any() else 0.0


@lru_cache(maxsize=256)
def _thresholds(link: Link, levels: int, r_max: float, balance: str, guard: float) -> np.ndarray:
    if balance == "uniform":
        return np.linspace(0, r_max, levels + 1)
    room = r_max - (levels - 1) * guard
    require(room > 0, f"{levels - 1} guard bands of {guard:g} do not fit below r_max = {r_max:g}")
    fractions = np.arange(1, levels) / levels
    if balance == "equiprobable":
        inner = np.sqrt(-np.log1p(fractions * math.expm1(-(room**2))))
    else:
        # Beyond about 2.5 x RMS a wider bin hardly lasts longer, so few bins start below it.
        inner = fractions * min(room, 2.5 + levels / 8)
    start = np.concatenate([[0], inner + guard * (np.arange(levels - 1) + 0.5), [r_max]])
    if balance == "equiprobable":
        return equalise(lambda bins: mass(*bins), start, guard, 1e-10)
    if balance == "sampled":
        return equalise(partial(staying_odds, link), start, guard, 1e-6)
    return equalise(acd if balance == "acd" else link.observed.jacd, start, guard, 1e-9)


def design_quantizer(
    link: Link | float = 0.84, levels: int = 4, r_max: float = 2.5, balance: str = "jacd", guard: float = 0.0
) -> Design:
    """Choose thresholds from 0 to `r_max` for a `Link`, or for a bare rho. Results are cached.

    `balance` names what is made equal across the bins: "jacd" (the closed form at the observed rho),
    "sampled" (the mean run of the sampled, noisy receiver), "acd" (one end's duration),
    "equiprobable" or "uniform" (width).

    >>> [round(edge, 4) for edge in design_quantizer(0.84).thresholds]
    [0.0, 0.5103, 1.1146, 1.7567, 2.5]
    """
    link = link if isinstance(link, Link) else Link(link)
    levels, guard = whole("levels", levels, 2, MAX_LEVELS), number("guard", guard, 0)
    r_max = number("r_max", r_max, 0.01, 10)
    if one_of("balance", balance, BALANCES) == "sampled":
        require(link.sample_rate is not None, "the sampled balance needs a sample rate")
    relevant = link if balance == "sampled" else replace(link, sample_rate=None)
    return Design(_thresholds(relevant, levels, r_max, balance, guard), guard, balance, link)
