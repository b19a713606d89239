"""Whether two ends share any fading. `measure` and key generation both judge by this."""

from __future__ import annotations

from typing import TypedDict

import numpy as np

from ..notices import NO_RECIPROCITY, STATIC, TREND_ONLY, Notice
from .correlation import correlation
from .levels import centred, fluctuation

FLAWS = (STATIC, NO_RECIPROCITY, TREND_ONLY)
STILL_SPREAD = 0.75  # dB; what noise and rounding to whole dB give on a link that does not move
_CLEARLY_SHARED = 0.6  # still links reach 0.45 from the quirks that their radios have in common
_WEAK = 0.25  # a dB correlation below this leaves next to nothing to make a key of


class Reciprocity(TypedDict):
    db_correlation: float | None
    fading_correlation: float | None
    db_spread: float


def spread_of(level: np.ndarray) -> float:
    """The standard deviation of the samples that are not missing."""
    return float(np.sqrt(np.sum(centred(level) ** 2) / max(np.isfinite(level).sum(), 1)))


def _moving_db(level: np.ndarray) -> float:
    """The dB spread that is not white, from the covariance of neighbouring samples."""
    swing = centred(level)
    pairs = max(np.isfinite(level[1:] + level[:-1]).sum(), 1)
    return float(np.sqrt(max(np.sum(swing[1:] * swing[:-1]) / pairs, 0)))


def static(spread: float) -> Notice:
    return STATIC(
        f"the level is constant but for {spread:.2f} dB of noise or rounding, against 5.57 dB "
        "of Rayleigh fading; a high raw KGR here holds no secret"
    )


def reciprocity(alice: np.ndarray, bob: np.ndarray) -> tuple[Reciprocity, list[Notice]]:
    """Correlations of two dB series, and the reasons why they hold no key."""
    plain, fast = correlation(alice, bob), correlation(fluctuation(alice), fluctuation(bob))
    spread = min(spread_of(level) for level in (alice, bob))
    weak = plain is None or plain < _WEAK
    found = []
    # Across subcarriers, even a shallow ripple is many values that move together at both ends.
    shallow_but_shared = alice.ndim > 1 and alice.shape[1] > 1 and (fast or 0) > _CLEARLY_SHARED
    if (spread < STILL_SPREAD and not shallow_but_shared) or (
        weak and spread < 4 and max(_moving_db(alice), _moving_db(bob)) < 0.5
    ):
        found.append(static(spread))
    if plain is not None and weak:
        found.append(
            NO_RECIPROCITY(f"the correlation of the ends' levels is {plain:.2f}, too little for a key")
        )
    if not weak and (fast is None or fast < min(_WEAK, (plain or 0) / 2)):
        found.append(
            TREND_ONLY(
                f"the correlation of the ends' levels is {plain:.2f}, but {fast or 0:.2f} with slow "
                "changes removed; path loss is no secret, and the fading is not shared"
            )
        )
    return {"db_correlation": plain, "fading_correlation": fast, "db_spread": spread}, found
