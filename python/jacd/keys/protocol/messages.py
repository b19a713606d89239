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

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import ClassVar, TypeVar

from ...errors import ProtocolError
from ..result import KeyReport, LeftOut
from .parsing import Bits, Ids, Integers, Positions, Reals, as_json, parsed


@dataclass(frozen=True)
class Message:
    kind: ClassVar[str]

    def encoded(self) -> Mapping[str, object]:
        return {"kind": self.kind, **as_json(self)}


Due = TypeVar("Due", bound=Message)
Outcome = TypeVar("Outcome")
# Yields what to send, is sent the peer's reply, and ends with its outcome.
Dialogue = Generator[Message | None, Mapping[str, object], Outcome]


def decoded(due: type[Due], content: Mapping[str, object]) -> Due:
    """`content` as the kind of message that is due."""
    if content["kind"] != due.kind:
        raise ProtocolError(f"the peer sent {str(content['kind'])[:40]!r} where {due.kind!r} was due")
    return parsed(due, content, due.kind)


@dataclass(frozen=True)
class Hello(Message):
    kind = "hello"
    nonce: str


@dataclass(frozen=True)
class Inventory(Message):
    """Bob's greeting: his samples' shape and numbers, and whether he has a quantizer function.

    `lost` marks the probes that he cannot use, if there are any, and `damage` says why for some.
    """

    kind = "hello"
    nonce: str
    count: int
    width: int
    has_function: bool
    ids: Ids
    lost: Bits
    damage: list[LeftOut]
    public_names: list[str]
    public: Reals


@dataclass(frozen=True)
class Plan(Message):
    """Alice's count and numbers, the `Layout`, how many samples to average, and the edges of two masks."""

    kind = "plan"
    count: int
    step: int
    ids: Ids
    lost: Bits
    public: Reals
    series: Integers
    active: Positions
    calibration: Positions


@dataclass(frozen=True)
class Calibration(Message):
    """A tenth of Bob's samples, which then make no part of the key."""

    kind = "calibration"
    samples: Reals


@dataclass(frozen=True)
class Offer(Message):
    """The scheme's settings, and for each layer the errors to expect and what Alice can label."""

    kind = "offer"
    scheme: str
    settings: Mapping[str, object]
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
    report: KeyReport
    check: Bits
    amplifier: Bits


@dataclass(frozen=True)
class Done(Message):
    """The check matched."""

    kind = "done"


@dataclass(frozen=True)
class Refusal(Message):
    kind = "no key"
    phrase: str
    reason: str
    report: KeyReport
