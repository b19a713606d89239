"""The units in which levels are logged, and their conversion to amplitude."""

from __future__ import annotations

import numpy as np

LEVEL_UNITS = ("amplitude", "power", "db", "neg-db")  # neg-db: positive numbers for minus dBm
_MOST_DECIBELS = 600  # beyond any link budget, and within what a float's square can hold
_NEGATIVE_SHARE_OF_DBM = 0.99  # a log in dBm may touch zero


def has_negatives(values: np.ndarray) -> bool:
    return bool(np.fmin.reduce(values, axis=None, initial=0) < 0)


def looks_like_dbm(values: np.ndarray) -> bool:
    """Whether some of the finite values are negative, and next to none positive."""
    finite = values[np.isfinite(values)]
    return has_negatives(finite) and bool(np.mean(finite <= 0) > _NEGATIVE_SHARE_OF_DBM)


def unit_misfit(values: np.ndarray, unit: str, option: str) -> str | None:
    """Why `values` cannot be in `unit`, to follow their name; `option` is how the user states a unit."""
    if unit in ("amplitude", "power"):
        advice = f"for decibels give {option}db"
        return f"has negative values, which no {unit} has: {advice}" if has_negatives(values) else None
    finite = np.isfinite(values)
    low, high = values.min(where=finite, initial=np.inf), values.max(where=finite, initial=-np.inf)
    if max(-low, high) > _MOST_DECIBELS:
        return f"reaches {max(-low, high):g}, which is no decibel: check {option.rstrip(' =')}"
    if unit == "neg-db" and finite.any() and high < 0:
        return f"is negative already, so neg-db would invert it: give {option}db"
    return None


def to_amplitude(values: np.ndarray, unit: str) -> np.ndarray:
    if unit in ("db", "neg-db"):
        exponent = np.divide(values, 20 if unit == "db" else -20, dtype=float)
        return np.power(10, exponent, out=exponent)
    return values if unit == "amplitude" else np.sqrt(values)
