"""What a design should measure on a link."""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, TypedDict, cast

import numpy as np

from ..notices import Kind, Notice
from ..text.results import PrintedResult
from .design import Design
from .link import Link
from .sampled import mean_run

CLOSED_FORM = Kind("closed form")
CLOSED_FORM_TOLERANCE = 0.05
_NEVER = 1e-15  # an occupancy that no recording is long enough to show


class ClosedForm(TypedDict):
    """The paper's continuous-time figures, and their largest relative `deviation` from `mean_run`."""

    mean_run: list[float]
    excursion_kgr: float | None
    deviation: float


class _AtAnyRate(TypedDict):
    thresholds: list[float]
    guard: float
    balance: str
    observed_rho: float
    occupancy: list[float]
    jacd: list[float] | None
    p_same: float
    label_disagreement: float | None
    bit_disagreement: float | None
    min_entropy: float
    bits_per_sample: float
    excursion_kgr: float | None
    warnings: list[Notice]


class Prediction(_AtAnyRate, total=False):
    """What `predict` returns. Lists have an entry a bin; the keys here need a sample rate."""

    closed_form: ClosedForm | None
    mean_run: list[float | None] | None
    sample_kgr: float | None


class LabelStatistics(NamedTuple):
    """What a channel model says of a design's labels.

    `shares[i, j]` is the probability of Alice's bin i with Bob's bin j, `min_entropy` is that of Alice's
    label in bits, and `mean_run` is in samples, or None in continuous time. It is NaN where unknown.
    """

    shares: np.ndarray
    min_entropy: float
    mean_run: np.ndarray | None


def link_statistics(design: Design, link: Link) -> LabelStatistics:
    """The labels on a link, from the closed-form occupancy and the sampled mean run."""
    low, high = design.bins
    shares = np.zeros((design.levels, design.levels))
    symmetric = link.observed_k_factor[0] == link.observed_k_factor[1]
    alice, bob = np.triu_indices(design.levels, 0 if symmetric else -design.levels)
    shares[alice, bob] = link.observed.occupancy((low[alice], high[alice]), (low[bob], high[bob]))
    if symmetric:
        shares[bob, alice] = shares[alice, bob]
    runs = None if link.sample_rate is None else mean_run(link, design.bins)
    return LabelStatistics(shares, replace(design, link=link).min_entropy, runs)


def _disagreement(shares: np.ndarray) -> tuple[float | None, float | None]:
    """Label and Gray-bit disagreement among the samples that both ends label."""
    if not shares.any():
        return None, None
    labels = np.arange(len(shares))
    flips = np.array([(x ^ (x >> 1)).bit_count() for x in range(2 * len(shares))])[labels[:, None] ^ labels]
    bits = (len(shares) - 1).bit_length()
    return float(np.average(flips > 0, weights=shares)), float(np.average(flips, weights=shares)) / bits


def summarise(design: Design, link: Link, labels: LabelStatistics) -> Prediction:
    """The figures that follow from `labels`, beside the closed form for `link`."""
    pair, bits = link.observed, math.log2(design.levels)
    occupancy, durations = labels.shares.diagonal(), pair.jacd(design.bins)
    p_same = float(occupancy.sum())
    label_disagreement, bit_disagreement = _disagreement(labels.shares)
    result: Prediction = {
        "thresholds": list(design.thresholds),
        "guard": design.guard,
        "balance": design.balance,
        "observed_rho": link.observed_rho,
        "occupancy": occupancy.tolist(),
        "jacd": durations.tolist(),
        "p_same": p_same,
        "label_disagreement": label_disagreement,
        "bit_disagreement": bit_disagreement,
        "min_entropy": labels.min_entropy,
        "bits_per_sample": bits * p_same,
        "excursion_kgr": bits * float(pair.entry_rate(design.bins).sum()),
        "warnings": [],
    }
    if link.sample_rate is None or labels.mean_run is None:
        if any(link.noise):
            result["warnings"].append(
                CLOSED_FORM(
                    "with white noise, durations depend on the sample rate, and none is given; "
                    "the mean joint run and the raw KGR per run leave out the noise's own crossings"
                )
            )
        return result

    runs = labels.mean_run
    # A bin that is never held, as the outer ones under a strong line of sight, has no run to compare.
    with np.errstate(invalid="ignore", over="ignore"):
        closed_runs = durations * link.sample_rate
        gaps = np.abs(closed_runs / runs - 1)
    gap = float(np.max(gaps, where=(occupancy > _NEVER) & np.isfinite(gaps), initial=0))
    result["closed_form"] = {
        "mean_run": closed_runs.tolist(),
        "excursion_kgr": result["excursion_kgr"],
        "deviation": gap,
    }
    result["mean_run"] = [None if math.isnan(run) else run for run in runs.tolist()]
    result["sample_kgr"] = link.sample_rate * bits * p_same
    result["excursion_kgr"] = link.sample_rate * bits * float(np.nansum(occupancy / runs))
    if gap > CLOSED_FORM_TOLERANCE:
        result["warnings"].append(
            CLOSED_FORM(
                f"it is for continuous time, and up to {gap:.0%} away from the mean joint run "
                "of this sampled receiver; compare measurements with the predicted run"
            )
        )
    return result


@lru_cache(maxsize=256)
def _predict(design: Design, link: Link) -> Prediction:
    return summarise(design, link, link_statistics(design, link))


def predict(design: Design, link: Link | None = None) -> Prediction:
    """What a design should measure: the figures of `jacd design --json`. All rates are raw.

    Args:
        design: The thresholds and guard.
        link: The channel; by default the one that the design was made for.

    Returns:
        A dict that prints as tables. For each bin it has `occupancy`, the probability that both ends are
        in it, and `jacd`, how long they stay by the paper's closed form, in seconds. `p_same` is the sum of
        the occupancies, `bits_per_sample` is log2(L) times that, and `excursion_kgr` is the raw key
        generation rate with one label for each joint run, in bit/s. `label_disagreement` and
        `bit_disagreement` are shares, and `min_entropy` is that of a label, in bits.

        With a sample rate, `mean_run` (samples), `sample_kgr` (bit/s) and `excursion_kgr` are those of
        the sampled, noisy receiver, and `closed_form` holds the paper's.

    >>> from jacd import design_quantizer
    >>> print(f"{predict(design_quantizer(0.84))['excursion_kgr']:.4f}")
    7.8190
    """
    return cast(Prediction, PrintedResult(copy.deepcopy(_predict(design, link or design.link))))
