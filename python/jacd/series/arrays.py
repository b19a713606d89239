"""The one check of a caller's arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ParameterError, one_of, require
from .units import LEVEL_UNITS, has_negatives, looks_like_dbm, to_amplitude, unit_misfit


def _numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.result_type(values, float)), np.nan)
        array = np.asarray(values)
        return array if array.dtype.kind in "fc" else array.astype(float)
    except (TypeError, ValueError):
        raise ParameterError(f"{name} must be an array of numbers") from None


def samples_and_unit(name: str, values: ArrayLike, unit: str | None = None) -> tuple[np.ndarray, str]:
    """As `checked_samples`, and what the values were read as."""
    unit = unit and one_of("unit", unit, LEVEL_UNITS)
    samples = _numbers(name, values)
    require(
        samples.ndim == 1 or (samples.ndim == 2 and samples.shape[1]),
        f"{name} must be a vector, or probes by subcarriers, not of shape {samples.shape}",
    )
    if samples.dtype.kind == "c":
        require(unit in (None, "amplitude"), f"{name} is complex, so it cannot be in {unit}")
        return samples, "complex gains"
    if not unit and has_negatives(samples):
        require(
            looks_like_dbm(samples),
            f"{name} has values of both signs, as neither amplitudes nor dBm have: "
            "for decibels give unit='db', or pass 10 ** (x / 20)",
        )
        unit = "db"
    if unit and (misfit := unit_misfit(samples, unit, "unit=")):
        raise ParameterError(f"{name} {misfit}")
    return to_amplitude(samples, unit or "amplitude"), unit or "amplitude"


def checked_samples(name: str, values: ArrayLike, unit: str | None = None) -> np.ndarray:
    """A caller's vector, or probes by subcarriers, as IQ or amplitudes of the same shape.

    Without a `unit`, real values are dBm if they are negative nearly throughout, and amplitudes if they
    never are. Masked entries become NaN. An array of IQ or amplitudes is not copied, so do not write to it.

    Example:
        >>> checked_samples("Alice's array", np.ma.masked_equal([-20, 0, -40], 0)).round(3).tolist()
        [0.1, nan, 0.01]
    """
    return samples_and_unit(name, values, unit)[0]
