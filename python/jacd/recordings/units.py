"""What logged numbers mean, and their conversion to amplitude."""

from __future__ import annotations

import numpy as np

from ..errors import FileError
from ..series import units
from .names import AMPLITUDE, DECIBELS, POWER, STRENGTH, words

IQ = "iq"  # neighbouring columns are I and Q
UNITS = (*units.LEVEL_UNITS, IQ)


def infer_unit(values: np.ndarray, column: str, where: str) -> str:
    """The unit, where the column's name and signs leave only one likely reading."""
    finite, hints = np.isfinite(values), words(column)
    if not finite.any():
        raise FileError(f"{where} holds no finite number")
    if np.any(finite & (values < 0)):
        if hints & (DECIBELS | STRENGTH) or units.looks_like_dbm(values):
            return "db"
        raise FileError(
            f"{where} has values of both signs: give --unit db if they are decibels, "
            "or --unit iq if neighbouring columns are I and Q"
        )
    if hints & (STRENGTH | DECIBELS):
        raise FileError(
            f"{where} has only positive values, which may mean dBm or minus dBm: "
            "give --unit neg-db or --unit db"
        )
    for unit, names in (("amplitude", AMPLITUDE), ("power", POWER)):
        if hints & names:
            return unit
    if values.ndim > 1:  # frequency responses are saved as magnitudes
        return "amplitude"
    raise FileError(f"the unit of {where} cannot be inferred: give --unit amplitude, power, db or neg-db")


def to_amplitude(values: np.ndarray, unit: str, where: str) -> np.ndarray:
    if misfit := units.unit_misfit(values, unit, "--unit "):
        raise FileError(f"{where} {misfit}; --missing names a value that marks a lost probe")
    return units.to_amplitude(values, unit)
