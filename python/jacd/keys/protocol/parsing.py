"""JSON from the peer as typed values. Nothing else in a message is trusted before `expect` has passed it."""

from __future__ import annotations

import base64
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints, is_typeddict

import numpy as np

from ...errors import ProtocolError

# Arrays, with how each is laid out in a frame.
Bits = Annotated[np.ndarray, "bits"]
Ids = Annotated[np.ndarray, "<i8"]
Integers = Annotated[np.ndarray, "<i4"]
Positions = Annotated[np.ndarray, "<u4"]
Reals = Annotated[np.ndarray, "<f4"]
_LARGEST_INTEGER = 1 << 53


def malformed(what: str) -> ProtocolError:
    return ProtocolError(f"the peer sent a malformed message ({what})")


def expect(condition: object, what: str) -> None:
    if not condition:
        raise malformed(what)


@cache
def _hints(kind: type) -> Mapping[str, Any]:
    hints = get_type_hints(kind, include_extras=True)
    return {each.name: hints[each.name] for each in fields(kind)} if is_dataclass(kind) else hints


def _packed(array: np.ndarray, layout: str) -> object:
    if layout == "bits":
        return [len(array), _packed(np.packbits(array), "u1")]
    return base64.b64encode(np.ascontiguousarray(array, layout).tobytes()).decode()


def _unpacked(value: Any, layout: str, name: str) -> np.ndarray:
    if layout == "bits":
        expect(isinstance(value, list) and len(value) == 2, name)
        count, data = parsed(int, value[0], name), _unpacked(value[1], "u1", name)
        expect(count >= 0 and len(data) == -(-count // 8), name)
        return np.unpackbits(data)[:count]
    try:
        return np.frombuffer(base64.b64decode(parsed(str, value, name), validate=True), layout)
    except ValueError:
        raise malformed(name) from None


def as_json(message: Any) -> dict[str, object]:
    """The fields of a dataclass."""
    return {
        name: _packed(getattr(message, name), get_args(hint)[1])
        if get_origin(hint) is Annotated
        else getattr(message, name)
        for name, hint in _hints(message.__class__).items()
    }


def _record(kind: Any, value: Any, name: str) -> Any:
    expect(isinstance(value, dict), name)
    hints = _hints(kind)
    expect(set(getattr(kind, "__required_keys__", hints)) <= set(value), f"{name} lacks a field")
    return kind(**{key: parsed(hints[key], each, key) for key, each in value.items() if key in hints})


def parsed(hint: Any, value: Any, name: str) -> Any:
    """`value` as the type `hint`, or a ProtocolError that names it."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _unpacked(value, parts[1], name)
    if origin in (Union, UnionType):  # only ever `X | None`
        return None if value is None else parsed(parts[0], value, name)
    if origin is list:
        expect(isinstance(value, list), name)
        return [parsed(parts[0], each, name) for each in value]
    if origin in (dict, Mapping):
        expect(isinstance(value, dict), name)
        return {key: parsed(parts[1], each, name) for key, each in value.items()}
    if is_dataclass(hint) or is_typeddict(hint):
        return _record(hint, value, name)
    if hint in (int, float):
        is_whole = type(value) is int and abs(value) < _LARGEST_INTEGER
        expect(is_whole or (hint is float and type(value) is float and math.isfinite(value)), name)
    else:
        expect(isinstance(value, hint), name)
    return value
