"""What logged numbers mean, and their conversion to amplitude."""

from __future__ import annotations

import numpy as np

from ...errors import FileError
from ...series.units import looks_like_dbm, to_amplitude, unit_misfit
from ..remarks import UNIT, Remarks
from ..source import IQ, Source
from ..table.columns import Column
from ..table.names import AMPLITUDE, DECIBELS, POWER, STRENGTH, words


def infer_unit(values: np.ndarray, column: Column, remarks: Remarks) -> str:
    """The unit, where the column's name and signs leave only one likely reading."""
    finite, hints, where = np.isfinite(values), words(column.name), column.where
    if not finite.any():
        raise FileError(f"{where} holds no finite number")
    has_negatives, in_decibels = np.any(finite & (values < 0)), hints & (DECIBELS | STRENGTH)
    if has_negatives and not (in_decibels or looks_like_dbm(values)):
        raise FileError(
            f"{where} has values of both signs: give --unit db if they are decibels, "
            "or --unit iq if neighbouring columns are I and Q"
        )
    if in_decibels and not has_negatives:
        raise FileError(
            f"{where} has only positive values, which may mean dBm or minus dBm: "
            "give --unit neg-db or --unit db"
        )
    for rule, unit, applies in (
        ("has negative values", "db", has_negatives),
        ("named like an amplitude", "amplitude", hints & AMPLITUDE),
        ("named like a power", "power", hints & POWER),
        ("subcarriers are saved as magnitudes", "amplitude", values.ndim > 1),
    ):
        if applies:
            remarks.rules[f"the unit of {where}"] = rule
            return unit
    raise FileError(f"the unit of {where} cannot be inferred: give --unit amplitude, power, db or neg-db")


def amplitudes(values: np.ndarray, unit: str, where: str) -> np.ndarray:
    if misfit := unit_misfit(values, unit, "--unit "):
        raise FileError(f"{where} {misfit}; --missing names a value that marks a lost probe")
    return to_amplitude(values, unit)


def warn_of_unit_for_iq(name: str, source: Source) -> None:
    if source.options.unit not in (None, "amplitude", IQ):
        source.warn(UNIT, f"{name} is IQ, so --unit {source.options.unit} does not apply to it")
