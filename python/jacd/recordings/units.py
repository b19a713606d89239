"""What logged numbers mean, and their conversion to amplitude."""

from __future__ import annotations

import re

import numpy as np

from ..errors import FileError

UNITS = ("amplitude", "power", "db", "neg-db")
_DECIBELS = {"db", "dbm", "dbfs", "dbw"}
_STRENGTH = {"rssi", "rss", "rsrp"}
_AMPLITUDE = {"amplitude", "amp", "envelope", "magnitude", "mag"}
_POWER = {"power", "pwr", "mw"}
VALUE_WORDS = _DECIBELS | _STRENGTH | _AMPLITUDE | _POWER


def words(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", name.casefold()))


def infer_unit(values: np.ndarray, column: str, where: str) -> str:
    """The unit, where the column's name and signs leave only one reading."""
    finite, hints = values[np.isfinite(values)], words(column)
    if not len(finite):
        raise FileError(f"{where} holds no finite number")
    if finite.min() < 0:
        if hints & (_DECIBELS | _STRENGTH) or np.mean(finite <= 0) > 0.99:
            return "db"
        raise FileError(f"{where} has values of both signs; if they are decibels, say so with --unit db")
    if hints & (_STRENGTH | _DECIBELS):
        raise FileError(
            f"{where} has only positive values, which may mean dBm or minus dBm: "
            "give --unit neg-db or --unit db"
        )
    for unit, names in (("amplitude", _AMPLITUDE), ("power", _POWER)):
        if hints & names:
            return unit
    raise FileError(f"the unit of {where} cannot be inferred: give --unit amplitude, power, db or neg-db")


def to_amplitude(values: np.ndarray, unit: str, where: str) -> np.ndarray:
    if unit in ("db", "neg-db"):
        finite = values[np.isfinite(values)]
        if len(finite) and np.abs(finite).max() > 600:
            raise FileError(f"{where} reaches {np.abs(finite).max():g}, which is no decibel: check --unit")
        if unit == "neg-db" and len(finite) and finite.max() < 0:
            raise FileError(f"{where} is negative already, so neg-db would invert it: give --unit db")
        return 10 ** (values.astype(float) / (20 if unit == "db" else -20))
    if np.any(values < 0):
        raise FileError(f"{where} has negative values, which no {unit} has: for decibels give --unit db")
    return values if unit == "amplitude" else np.sqrt(values)
