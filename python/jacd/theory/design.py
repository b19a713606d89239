"""Quantizer designs: thresholds in units of the observed RMS, and how they were chosen."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from ..errors import number, one_of, require, whole
from .arguments import floats
from .balance import equalise, guarded_bins
from .envelope import acd
from .link import Link
from .rice import mass, power_shares, unit_power_integrals
from .sampled import staying_odds

BALANCES = ("jacd", "acd", "equiprobable", "uniform", "sampled")
MAX_LEVELS = 256
_PROBES_A_JACD = 2  # with one, a key can still be a third shorter; see docs/schemes.md
# How nearly equal the bins are made, as a ratio less one. Each is well above its quantity's rounding error.
_SHARE_TOLERANCE, _DURATION_TOLERANCE, _RUN_TOLERANCE = 1e-10, 1e-9, 1e-6


@dataclass(frozen=True, init=False)
class Design:
    """A quantizer's bins, which are open below and closed above.

    Args:
        thresholds: L + 1 increasing edges, in units of the observed RMS. The last may be infinite.
        guard: The width dropped around each inner threshold, in RMS.
        balance: A record of how the thresholds were chosen.
        link: The channel that they were chosen for, and that `predict` takes by default.

    >>> Design([0, 1, 2.5], guard=0.2).bins[0].tolist()
    [0.0, 1.1]
    """

    thresholds: tuple[float, ...]
    guard: float = 0.0
    balance: str = "given"
    link: Link = field(default_factory=Link)

    def __init__(
        self, thresholds: ArrayLike, guard: float = 0.0, balance: str = "given", link: Link | None = None
    ) -> None:
        edges = floats("thresholds", thresholds)
        require(
            edges.ndim == 1 and 3 <= len(edges) <= MAX_LEVELS + 1,
            f"thresholds must be 3 to {MAX_LEVELS + 1} values, both outer edges included",
        )
        require(
            edges[0] >= 0 and np.all(edges[1:] > edges[:-1]),
            f"thresholds must increase strictly from zero or above, not {edges.tolist()}",
        )
        object.__setattr__(self, "thresholds", tuple(edges.tolist()))
        object.__setattr__(self, "guard", number("guard", guard, 0))
        object.__setattr__(self, "balance", balance)
        object.__setattr__(self, "link", link or Link())
        low, high = self.bins
        require(np.all(low < high), f"a guard of {self.guard:g} leaves a bin empty")

    @property
    def levels(self) -> int:
        """The number of bins, L."""
        return len(self.thresholds) - 1

    @property
    def bins(self) -> tuple[np.ndarray, np.ndarray]:
        """The low and the high edge of every bin in RMS, guard bands taken out."""
        return guarded_bins(np.array(self.thresholds), self.guard)

    @property
    def min_entropy(self) -> float:
        """Min-entropy in bits of Alice's label on the design's link, given that she has one.

        It is -log2 of the commonest label's share, and ignores memory, so it is no secret rate.
        """
        shares = mass(*self.bins, self.link.observed_k_factor[0])
        return math.log2(shares.sum() / shares.max()) if shares.any() else 0.0


def _first_guess(k_factor: float, levels: int, room: float, equiprobable: bool) -> np.ndarray:
    """Inner thresholds between 0 and `room` for the solver to start from."""
    fractions = np.arange(1, levels) / levels
    if not k_factor:
        if equiprobable:
            return np.sqrt(-np.log1p(fractions * math.expm1(-(room**2))))
        # Beyond about 2.5 x RMS a wider bin hardly lasts longer, so few bins start below it.
        return fractions * min(room, 2.5 + levels / 8)
    direct, scattered = power_shares(k_factor)
    # On a Gaussian envelope, L bins of equal duration reach about sqrt(L) deviations to either side.
    reach = (1 + math.sqrt(levels)) * math.sqrt(scattered / 2)
    top = min(room, math.sqrt(direct**2 + scattered / 2) + reach)
    bottom = max(0.0, top - 2 * reach)
    if not equiprobable:
        return bottom + fractions * (top - bottom)
    grid = np.linspace(bottom, top, 64 * levels)
    inside, shift = unit_power_integrals(0.0, grid[1:], k_factor)
    below = np.log(inside) - shift
    return np.interp(np.log(fractions) + below[-1], below, grid[1:])


@lru_cache(maxsize=256)
def _thresholds(link: Link, levels: int, r_max: float, balance: str, guard: float) -> np.ndarray:
    if balance == "uniform":
        return np.linspace(0, r_max, levels + 1)
    room = r_max - (levels - 1) * guard
    require(room > 0, f"{levels - 1} guard bands of {guard:g} do not fit below r_max = {r_max:g}")
    k_factor = sum(link.observed_k_factor) / 2
    inner = _first_guess(k_factor, levels, room, balance == "equiprobable")
    start = np.concatenate([[0], inner + guard * (np.arange(levels - 1) + 0.5), [r_max]])
    if k_factor:  # keep the bins about the line of sight, where the guards have pushed them up
        start[1:-1] -= min(guard * (levels - 1) / 2, inner[0] / 2)
    if balance == "equiprobable":
        return equalise(lambda bins: mass(*bins, k_factor), start, guard, _SHARE_TOLERANCE)
    if balance == "sampled":
        return equalise(partial(staying_odds, link), start, guard, _RUN_TOLERANCE)
    duration = partial(acd, k_factor=k_factor) if balance == "acd" else link.observed.jacd
    return equalise(duration, start, guard, _DURATION_TOLERANCE)


def probe_rate(link: Link) -> float:
    """Probes a second beyond which a key hardly grows: two for each JACD of four balanced bins.

    That is without noise, against which faster probes still help by being averaged.
    """
    clean = replace(link, snr_db=(None, None), sample_rate=None)
    return _PROBES_A_JACD / float(np.mean(clean.observed.jacd(design_quantizer(clean).bins)))


def design_quantizer(
    link: Link | float = 0.84, levels: int = 4, r_max: float = 2.5, balance: str = "jacd", guard: float = 0.0
) -> Design:
    """Choose thresholds that make one quantity equal across the bins. Results are cached.

    Args:
        link: The channel, or a bare rho for a Rayleigh channel without noise.
        levels: The number of bins, 2 to 256.
        r_max: The top threshold, in units of the observed RMS.
        balance: What is made equal: "jacd" (how long both ends stay in the bin, by the closed form at the
            observed rho and K), "sampled" (the same for the sampled, noisy receiver), "acd" (how long one
            end stays), "equiprobable" (probability) or "uniform" (width).
        guard: The width dropped around each inner threshold, in RMS.

    Returns:
        A `Design` whose thresholds run from 0 to `r_max`.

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
