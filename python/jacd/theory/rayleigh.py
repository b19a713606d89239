"""Second-order statistics of one Rayleigh envelope under Jakes fading."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import ParameterError, require

Interval = tuple[Any, Any]


def floats(name: str, value: Any) -> np.ndarray:
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ParameterError(f"{name} must be a number or an array of numbers, not {value!r}") from None


def everywhere(holds: Any, rule: str, *values: np.ndarray) -> None:
    """Raise, naming the first element that breaks the rule."""
    if not np.all(holds):
        culprits = (np.broadcast_to(value, np.shape(holds))[~holds].flat[0] for value in values)
        raise ParameterError(f"{rule}, not {' and '.join(f'{value:g}' for value in culprits)}")


def positives(name: str, value: Any) -> np.ndarray:
    result = floats(name, value)
    everywhere((result > 0) & np.isfinite(result), f"{name} must be positive and finite", result)
    return result


def normalised(level: Any, omega: ArrayLike) -> np.ndarray:
    """An amplitude in units of the RMS; None stands for infinity."""
    result = floats("an amplitude", np.inf if level is None else level)
    everywhere(result >= 0, "an amplitude must be zero or more", result)
    result = result / np.sqrt(positives("omega", omega))
    return np.where(result > 1e50, np.inf, result)  # as good as infinite, and its square would overflow


def normalised_interval(interval: Interval, omega: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    require(hasattr(interval, "__len__") and len(interval) == 2, "an interval is a pair (low, high)")
    low, high = (normalised(edge, omega) for edge in interval)
    everywhere(low < high, "an interval needs low < high", low * np.sqrt(omega), high * np.sqrt(omega))
    return low, high


def mass(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """P(low < R <= high) at unit power, without cancellation."""
    return np.exp(-(low**2)) * -np.expm1(-(high - low) * (high + low))


def _crossings(level: np.ndarray, shift: ArrayLike = 0.0) -> np.ndarray:
    """The crossing rate at unit power and Doppler, times exp(shift^2)."""
    finite = np.where(np.isinf(level), 0.0, level)
    exponent = np.where(np.isinf(level), 0.0, (shift - finite) * (shift + finite))
    return np.sqrt(2 * np.pi) * finite * np.exp(exponent)


def lcr(level: ArrayLike, omega: ArrayLike = 1.0, doppler: ArrayLike = 1.0) -> Any:
    """Level-crossing rate in one direction, per second (Rice): sqrt(2 pi) f_m r exp(-r^2).

    `level` is an amplitude, `omega` the mean power and `doppler` f_m in Hz.

    >>> print(f"{lcr(1.0, doppler=100):.2f}")
    92.21
    """
    return (positives("doppler", doppler) * _crossings(normalised(level, omega)))[()]


def acd(interval: Interval, omega: ArrayLike = 1.0, doppler: ArrayLike = 1.0, nodes: ArrayLike = 1) -> Any:
    """Average contiguous duration in (low, high], in seconds: P / (N(low) + N(high)).

    With `nodes` = K it is the time for which K independent, identical envelopes all stay there.

    >>> print(f"{acd((0.5, 1.0)):.5f} {acd((0.5, 1.0), nodes=2):.5f}")
    0.21648 0.10824
    """
    low, high = normalised_interval(interval, omega)
    count = positives("nodes", nodes)
    everywhere(count == np.round(count), "nodes must be a whole number", count)
    inside = -np.expm1(-(high - low) * (high + low))
    exits = (_crossings(low, low) + _crossings(high, low)) * positives("doppler", doppler)
    with np.errstate(divide="ignore", over="ignore"):
        return (inside / (exits * count))[()]


def afd(level: ArrayLike, omega: ArrayLike = 1.0, doppler: ArrayLike = 1.0) -> Any:
    """Average fade duration below `level`, in seconds: F(r) / N(r).

    >>> print(f"{afd(1.0):.4f}")
    0.6855
    """
    return acd((0.0, level), omega, doppler)


def independent_nodes(
    interval: Interval, nodes: ArrayLike, omega: ArrayLike = 1.0, doppler: ArrayLike = 1.0
) -> tuple[Any, Any, Any]:
    """Occupancy P^K, entry rate K (N(low) + N(high)) P^(K-1) and JACD of K independent nodes."""
    duration = acd(interval, omega, doppler, nodes)
    occupancy = mass(*normalised_interval(interval, omega)) ** floats("nodes", nodes)
    return occupancy[()], (occupancy / duration)[()], duration
