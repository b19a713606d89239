"""What the two ends say to each other. Everything in this file is public.

    Alice                 Bob
    Hello         ->
                  <-      Inventory
    Plan          ->
                  <-      Calibration
    Offer         ->
                  <-      Acceptance
    Ready         ->
    Parities     <->      Questions
                  <-      Corrected
    Finish        ->
                  <-      Done

Either end may send Refusal instead.
"""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, fields
from functools import cache
from typing import Annotated, Any, ClassVar, TypeVar, get_type_hints

import numpy as np

from ...errors import ProtocolError
from .framing import pack, pack_bits, unpack, unpack_bits

_BITS = "bits"
_type_hints: Any = cache(get_type_hints)  # asked for every message
# Arrays, with how each is laid out on the wire.
Bits = Annotated[np.ndarray, _BITS]
Ids = Annotated[np.ndarray, "<i8"]
Integers = Annotated[np.ndarray, "<i4"]
Positions = Annotated[np.ndarray, "<u4"]
Reals = Annotated[np.ndarray, "<f4"]


def _layouts(kind: type) -> dict[str, str | None]:
    """Each field of a message, with its layout if it is an array."""
    hints = _type_hints(kind, include_extras=True)
    return {each.name: getattr(hints[each.name], "__metadata__", [None])[0] for each in fields(kind)}


@dataclass(frozen=True)
class Message:
    kind: ClassVar[str]

    def encoded(self) -> dict[str, Any]:
        content: dict[str, Any] = {"kind": self.kind}
        for name, dtype in _layouts(self.__class__).items():
            value = getattr(self, name)
            if dtype == _BITS:
                value = [len(value), pack_bits(value)]
            elif dtype:
                value = pack(value, dtype)
            content[name] = value
        return content


Kind = TypeVar("Kind", bound=Message)
Outcome = TypeVar("Outcome")
# Yields what to send, is sent the peer's reply, and ends with its outcome.
Dialogue = Generator[Message | None, dict[str, Any], Outcome]


def decoded(kind: type[Kind], content: dict[str, Any]) -> Kind:
    """`content` as the kind of message that is due."""
    if content["kind"] != kind.kind:
        raise ProtocolError(f"the peer sent {str(content['kind'])[:40]!r} where {kind.kind!r} was due")
    values = {}
    for name, dtype in _layouts(kind).items():
        value = content[name]
        if dtype == _BITS:
            value = unpack_bits(value[1], value[0])
        elif dtype:
            value = unpack(value, dtype)
        values[name] = value
    return kind(**values)


@dataclass(frozen=True)
class Hello(Message):
    kind = "hello"
    nonce: str


@dataclass(frozen=True)
class Inventory(Message):
    """Bob's greeting: his samples' shape and numbers, and whether he has a quantizer function."""

    kind = "hello"
    nonce: str
    count: int
    width: int
    own_quantizer: bool
    ids: Ids


@dataclass(frozen=True)
class Plan(Message):
    """Alice's count and numbers, how many samples to average into one, and the edges of two masks."""

    kind = "plan"
    count: int
    step: int
    ids: Ids
    active: Positions
    disclosed: Positions


@dataclass(frozen=True)
class Calibration(Message):
    """A tenth of Bob's samples, which then make no part of the key."""

    kind = "calibration"
    samples: Reals


@dataclass(frozen=True)
class Offer(Message):
    """The scheme's settings, and for each layer the errors to expect and what Alice can label."""

    kind = "offer"
    scheme: dict[str, Any]
    error_rates: list[float | None]
    counts: list[int]
    positions: Positions


@dataclass(frozen=True)
class Acceptance(Message):
    """Which of the offered positions Bob can label too."""

    kind = "accept"
    kept: Bits


@dataclass(frozen=True)
class Ready(Message):
    kind = "ready"


@dataclass(frozen=True)
class Questions(Message):
    """Pairs of a Cascade pass and a prefix length."""

    kind = "questions"
    layer: int
    prefixes: Integers


@dataclass(frozen=True)
class Parities(Message):
    kind = "parities"
    bits: Bits


@dataclass(frozen=True)
class Corrected(Message):
    """Which of Bob's bits were wrong. His questions told as much already."""

    kind = "corrected"
    errors: Bits


@dataclass(frozen=True)
class Finish(Message):
    """The seeds of both hashes, Alice's check, and the report with the key's length."""

    kind = "finish"
    digest: str
    report: dict[str, Any]
    check: Bits
    amplifier: Bits


@dataclass(frozen=True)
class Done(Message):
    """The check matched."""

    kind = "done"


@dataclass(frozen=True)
class Refusal(Message):
    kind = "no key"
    reason: str
    report: dict[str, Any]
