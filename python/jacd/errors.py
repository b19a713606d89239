"""The one exception family, and the argument checks that raise it."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

ROLES = ("alice", "bob")


class JacdError(Exception):
    """Base of every error that gr-jacd raises on purpose."""


class ParameterError(JacdError, ValueError):
    """An argument is out of range or contradicts another."""


class FileError(JacdError):
    """A file cannot be read, understood or written."""


class ProtocolError(JacdError):
    """A key exchange failed: a message was lost, altered or replayed, or the peer vanished."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise ParameterError(message)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a finite float in [low, high]."""
    try:
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise ParameterError(f"{name} must be a number, not {value!r}") from None
    require(math.isfinite(result), f"{name} must be finite, not {value}")
    span = f"at least {low:g}" if high == math.inf else f"in [{low:g}, {high:g}]"
    require(low <= result <= high, f"{name} must be {span}, not {value}")
    return result


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    require(result > 0, f"{name} must be positive, not {value}")
    return result


def whole(name: str, value: Any, low: float = 0, high: float = math.inf) -> int:
    """Return `value` as an int in [low, high]; 1e6 passes, 2.5 does not."""
    result = number(name, value, low, high)
    require(result.is_integer(), f"{name} must be a whole number, not {value}")
    return value if type(value) is int else int(result)


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    require(value in choices, f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value


def both_ends(name: str, value: Any) -> tuple[Any, Any]:
    """Split an (Alice, Bob) pair; anything else stands for both ends."""
    if isinstance(value, (tuple, list)) or getattr(value, "shape", None) == (2,):
        require(len(value) == 2, f"{name} takes one value, or two for Alice and Bob, not {len(value)}")
        return value[0], value[1]
    return value, value
