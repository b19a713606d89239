"""What a design should measure on a link."""

from __future__ import annotations

import copy
import math
from functools import lru_cache
from typing import Any

import numpy as np

from .design import Design
from .link import Link
from .sampled import mean_run

CLOSED_FORM_TOLERANCE = 0.05


def _disagreement(design: Design, link: Link) -> tuple[float | None, float | None]:
    """Label and Gray-bit disagreement among the samples that both ends label."""
    low, high = design.bins
    alice, bob = np.triu_indices(design.levels)
    shares = link.observed.occupancy((low[alice], high[alice]), (low[bob], high[bob]))
    shares *= np.where(alice == bob, 1, 2)
    if not shares.any():
        return None, None
    flips = np.array([(x ^ (x >> 1)).bit_count() for x in (alice ^ bob).tolist()])
    bits = (design.levels - 1).bit_length()
    return float(np.average(alice != bob, weights=shares)), float(np.average(flips, weights=shares)) / bits


@lru_cache(maxsize=256)
def _predict(design: Design, link: Link) -> dict[str, Any]:
    pair, bits = link.observed, math.log2(design.levels)
    occupancy, durations = pair.occupancy(design.bins), pair.jacd(design.bins)
    p_same = float(occupancy.sum())
    label_disagreement, bit_disagreement = _disagreement(design, link)
    result: dict[str, Any] = {
        "thresholds": list(design.thresholds),
        "guard": design.guard,
        "balance": design.balance,
        "observed_rho": link.observed_rho,
        "occupancy": occupancy.tolist(),
        "jacd": durations.tolist(),
        "p_same": p_same,
        "label_disagreement": label_disagreement,
        "bit_disagreement": bit_disagreement,
        "min_entropy": design.min_entropy,
        "bits_per_sample": bits * p_same,
        "excursion_kgr": bits * float(pair.entry_rate(design.bins).sum()),
        "warnings": [],
    }
    if link.sample_rate is None:
        if any(link.noise):
            result["warnings"].append(
                "closed form: with white noise, durations depend on the sample rate, and none is given; "
                "jacd and excursion_kgr leave out the noise's own crossings"
            )
        return result

    runs = mean_run(link, design.bins)
    gap = float(np.max(np.abs(durations * link.sample_rate / runs - 1)))
    result["closed_form"] = {
        "mean_run": (durations * link.sample_rate).tolist(),
        "excursion_kgr": result["excursion_kgr"],
        "deviation": gap,
    }
    result["mean_run"] = runs.tolist()
    result["sample_kgr"] = link.sample_rate * bits * p_same
    result["excursion_kgr"] = link.sample_rate * bits * float((occupancy / runs).sum())
    if gap > CLOSED_FORM_TOLERANCE:
        result["warnings"].append(
            f"closed form: the continuous-time JACD is up to {gap:.0%} away from the run that this "
            "sampled receiver sees; compare measurements with mean_run"
        )
    return result


def predict(design: Design, link: Link | None = None) -> dict[str, Any]:
    """The figures of `jacd design --json`, for `link` or else the design's own. All rates are raw.

    `jacd` is always the paper's closed form, in seconds. With a sample rate, `mean_run` and
    `excursion_kgr` are those of the sampled, noisy receiver, and `closed_form` holds the paper's.

    >>> from jacd import design_quantizer
    >>> print(f"{predict(design_quantizer(0.84))['excursion_kgr']:.4f}")
    7.8190
    """
    return copy.deepcopy(_predict(design, link or design.link))
