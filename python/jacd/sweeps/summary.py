"""A point's repeats, summed up in one flat row."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from scipy.special import stdtrit

from ..analysis.counting import jackknife
from ..stream.meter import figures
from ..theory.capacity import secret_rate_bound
from ..theory.prediction import Prediction
from .grid import USUAL_LEVELS, Coordinates, Point
from .trial import KeyCounts, Outcome, Settings

_SHARES = ("p_same", "bit_disagreement")
_TOTALS = (*_SHARES, "sample_kgr", "excursion_kgr")
_RAW = (*_TOTALS, "mean_run", "worst_bin_run", "jacd")
_KEY = (
    *("secret_rate", "secret_rate_low", "secret_rate_high"),
    *("secret_bits", "raw_bits", "leaked_bits", "keys_made", "reason"),
)
_HEAD = 4  # entries of `KgrMeter.counts` that come before those of the bins
_RARE = 1e-6  # a bin that is held less often than this is no candidate for the worst


class Row(Coordinates):
    """One point of a sweep. None stands for what does not apply or was not seen.

    Each raw figure comes as predicted (`theory_`), as measured, and with the ends of its 95% interval
    (`_low`, `_high`). Runs are in samples, `jacd` in seconds and rates in bit/s. Only `secret_rate` is a
    secret rate; it and the numbers of bits are means over the repeats, with zero for no key.

    With `own_levels`, each repeat's key chose them. `levels` is then the most common choice, which
    `repeats_at_levels` made, and the raw figures are those repeats'. If none got so far, they have 4.
    """

    samples: int
    repeats: int
    seed: int
    observed_rho: float
    theory_p_same: float | None
    p_same: float | None
    p_same_low: float | None
    p_same_high: float | None
    theory_bit_disagreement: float | None
    bit_disagreement: float | None
    bit_disagreement_low: float | None
    bit_disagreement_high: float | None
    theory_sample_kgr: float | None
    sample_kgr: float | None
    sample_kgr_low: float | None
    sample_kgr_high: float | None
    theory_excursion_kgr: float | None
    excursion_kgr: float | None
    excursion_kgr_low: float | None
    excursion_kgr_high: float | None
    theory_mean_run: float | None
    mean_run: float | None
    mean_run_low: float | None
    mean_run_high: float | None
    theory_worst_bin_run: float | None
    worst_bin_run: float | None
    worst_bin_run_low: float | None
    worst_bin_run_high: float | None
    theory_jacd: float | None
    jacd: float | None
    jacd_low: float | None
    jacd_high: float | None
    secret_rate: float | None
    secret_rate_low: float | None
    secret_rate_high: float | None
    secret_bits: float | None
    raw_bits: float | None
    leaked_bits: float | None
    keys_made: int | None
    reason: str | None
    secret_rate_bound: float | None
    own_levels: bool
    repeats_at_levels: int | None


def _number(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _with_interval(name: str, value: float, reach: float) -> dict[str, float | None]:
    low, high = np.clip([value - reach, value + reach], 0, 1 if name in _SHARES else np.inf)
    return {name: _number(value), f"{name}_low": _number(low), f"{name}_high": _number(high)}


def _predicted(theory: Prediction) -> tuple[dict[str, float | None], int]:
    """The raw figures in theory, and the bin whose runs are shortest."""
    shares, runs, durations = (
        np.array(dict(theory)[name], float) for name in ("occupancy", "mean_run", "jacd")
    )
    worst = int(np.argmin(np.where((shares > _RARE) & np.isfinite(runs), runs, np.inf)))
    with np.errstate(divide="ignore", invalid="ignore"):
        mean_run, jacd = (shares.sum() / np.nansum(shares / each) for each in (runs, durations))
    totals = {name: _number(theory.get(name)) for name in _TOTALS}
    return {**totals, "mean_run": mean_run, "worst_bin_run": runs[worst], "jacd": jacd}, worst


def _pooled(repeats: Sequence[list[list[int]]]) -> np.ndarray:
    """The batches of all repeats. A function may have used more labels in one than in another."""
    width, parts = max(len(batches[0]) for batches in repeats), []
    for batches in map(np.array, repeats):
        more = np.zeros((len(batches), (width - batches.shape[1]) // 2), np.int64)
        samples, runs = np.hsplit(batches[:, _HEAD:], 2)
        parts.append(np.hstack([batches[:, :_HEAD], samples, more, runs, more]))
    return np.vstack(parts)


def _raw_columns(outcomes: Sequence[Outcome], rate: float) -> dict[str, float | None]:
    # The least of noisy means would be biased low, so theory says which bin is the worst.
    predicted, worst = _predicted(theory) if (theory := outcomes[0]["theory"]) else ({}, None)

    def measured(counts: np.ndarray) -> list[Any]:
        seen, (samples, runs) = figures(counts, rate), counts[_HEAD:].reshape(2, -1).sum(axis=1)
        mean_run = samples / runs if runs else math.nan
        worst_run = None if worst is None else seen["mean_run"][worst]
        return [*map(seen.get, _TOTALS), mean_run, worst_run, mean_run / rate]

    values = reaches = np.full(len(_RAW), np.nan)
    if batches := [each["batches"] for each in outcomes if each["batches"]]:
        values, reaches = jackknife(_pooled(batches), measured)
    columns: dict[str, float | None] = {}
    for name, value, reach in zip(_RAW, values, reaches):
        columns |= {f"theory_{name}": _number(predicted.get(name)), **_with_interval(name, value, reach)}
    return columns


def _key_columns(keys: Sequence[KeyCounts], seconds: float) -> Mapping[str, float | str | None]:
    if not keys:
        return dict.fromkeys(_KEY)
    rates, count = np.array([key["secret_bits"] for key in keys]) / seconds, len(keys)
    reach = stdtrit(count - 1, 0.975) * rates.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan
    return {
        **_with_interval("secret_rate", rates.mean(), reach),
        "secret_bits": sum(key["secret_bits"] for key in keys) / count,
        "raw_bits": sum(key["raw_bits"] for key in keys) / count,
        "leaked_bits": sum(key["leaked_bits"] for key in keys) / count,
        "keys_made": int(np.count_nonzero(rates)),
        "reason": next((key["reason"] for key in keys if key["reason"]), None),
    }


def _at_common_levels(point: Point, outcomes: Sequence[Outcome]) -> tuple[int | None, Sequence[Outcome]]:
    """The levels of the row, and the repeats that have them."""
    if point.levels:
        return point.levels, outcomes
    chosen = [each["key"] and each["key"]["levels"] for each in outcomes]
    if not any(chosen):
        return USUAL_LEVELS if outcomes[0]["theory"] else None, outcomes
    levels = Counter(filter(None, chosen)).most_common(1)[0][0]
    if callable(point.scheme):  # its levels are only the labels that it happened to use
        return levels, outcomes
    return levels, [each for each, own in zip(outcomes, chosen) if own == levels]


def summarise(point: Point, settings: Settings, outcomes: Sequence[Outcome]) -> Row:
    rate, (levels, counted) = point.link.sample_rate or 1.0, _at_common_levels(point, outcomes)
    own = point.levels is None
    row = {
        **point.coordinates,
        "levels": levels,
        "samples": settings.samples,
        "repeats": len(outcomes),
        "seed": settings.seed,
        "observed_rho": point.link.observed_rho,
        **_raw_columns(counted, rate),
        **_key_columns([each["key"] for each in outcomes if each["key"]], settings.samples / rate),
        "secret_rate_bound": _number(secret_rate_bound(point.link)),
        "own_levels": own,
        "repeats_at_levels": sum(bool(each["key"] and each["key"]["levels"]) for each in counted)
        if own
        else None,
    }
    return cast(Row, row)
