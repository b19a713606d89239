"""How Alice tells Bob which samples make the next key.

A proposal rides in the ZeroMQ envelope of her hello, where an end that runs a single exchange never looks.
It is "JACD-session", a version byte, a JSON object, and an HMAC-SHA-256 tag that also covers the hello.
"""

from __future__ import annotations

import hmac
import json
import re
from dataclasses import asdict, dataclass
from datetime import datetime, timezone

from ...errors import ProtocolError, positive, require, whole
from .connection import Frame

_MAGIC, _VERSION = b"JACD-session", 1
_TAG = 32
_KEY_ID = re.compile(r"\d{8}T\d{6}\.\d{6}Z", re.ASCII)


def new_key_id() -> str:
    """The time in UTC, so ids sort in order and no restart repeats one."""
    return datetime.now(timezone.utc).strftime("%Y%m%dT%H%M%S.%fZ")


@dataclass(frozen=True)
class Proposal:
    """The samples of one key. With a `count` of 0, Alice says that `key_id` was her last."""

    key_id: str
    start: int = 0  # the first one's position in Alice's stream
    count: int = 0
    numbers: tuple[int, int] | None = None  # the lowest and the highest, if she has sequence numbers
    newest: int | None = None  # the last number that she has heard, if they are probes' numbers
    timeout: float = 30.0  # seconds that she waits for an answer

    def __post_init__(self) -> None:
        require(_KEY_ID.fullmatch(self.key_id), "a key id is a time")  # it goes into a file's name
        whole("start", self.start), whole("count", self.count), positive("timeout", self.timeout)
        low, high = self.numbers or (0, 0)
        require(all(type(each) is int for each in (low, high, self.newest or 0)), "numbers are integers")

    def seal(self, psk: bytes, hello: bytes = b"") -> Frame:
        content = _MAGIC + bytes([_VERSION]) + json.dumps(asdict(self)).encode()
        return Frame(hello, (content + _tag(psk, content, hello),))


def _tag(psk: bytes, content: bytes, hello: bytes) -> bytes:
    return hmac.digest(psk, content + hmac.digest(psk, hello, "sha256"), "sha256")


def read_proposal(psk: bytes, frame: Frame) -> Proposal | None:
    """The frame's proposal, if it has one. One that is not Alice's, or not sound, is a ProtocolError."""
    sealed = frame.envelope[-1]
    if not sealed.startswith(_MAGIC):
        return None
    content = sealed[:-_TAG]
    if not hmac.compare_digest(sealed[-_TAG:], _tag(psk, content, frame.body)):
        raise ProtocolError("a proposal failed authentication")
    try:
        require(content[len(_MAGIC)] == _VERSION, "another version")
        return Proposal(**json.loads(content[len(_MAGIC) + 1 :]))
    except (TypeError, ValueError, IndexError, RecursionError):
        raise ProtocolError("a proposal is malformed, or of another version") from None
