"""Authenticated frames. A frame is "JACD", a version byte, a JSON object, and an HMAC-SHA-256 tag.

The tag covers the sender's role and a hash of every earlier frame, the two nonces included, so a frame
that is altered, lost, reordered, reflected or taken from another exchange never verifies.

Each end's first frame has version byte 1 and names its real version inside. Every release can read that,
so an end of another version stays in the exchange long enough to be told of the difference.
"""

from __future__ import annotations

import hashlib
import hmac
import json
from collections.abc import Mapping

from ...errors import ProtocolError
from .parsing import expect, malformed

MAGIC, VERSION = b"JACD", 3
_GREETING_VERSION = 1
MESSAGE_LIMIT = 64 << 20
_TAG = 32


class VersionError(ProtocolError):
    """The peer speaks another version. Sending it `farewell` makes it report the same at once."""

    farewell = MAGIC + bytes([VERSION]) + b"{}" + bytes(_TAG)

    def __init__(self, version: object) -> None:
        super().__init__(
            f"the peer speaks key exchange protocol version {str(version)[:20]}, and this end version "
            f"{VERSION}: install the same gr-jacd at both ends"
        )


class Wire:
    def __init__(self, psk: bytes, is_alice: bool) -> None:
        self._psk, self._is_alice = psk, is_alice
        self._transcript = bytes(32)
        self._frames = 0

    @property
    def _greeting(self) -> bool:
        return self._frames < 2

    def _tag(self, content: bytes, from_alice: bool) -> bytes:
        return hmac.digest(self._psk, self._transcript + bytes([from_alice]) + content, "sha256")

    def _record(self, frame: bytes) -> None:
        self._transcript = hashlib.sha256(self._transcript + frame).digest()
        self._frames += 1

    def authentic(self, frame: bytes) -> bool:
        """Whether this is the peer's next frame. Nothing changes, so a transport can drop strays."""
        return hmac.compare_digest(frame[-_TAG:], self._tag(frame[:-_TAG], not self._is_alice))

    def seal(self, message: Mapping[str, object]) -> bytes:
        version = _GREETING_VERSION if self._greeting else VERSION
        if self._greeting:
            message = {**message, "protocol": VERSION}
        content = MAGIC + bytes([version]) + json.dumps(message, allow_nan=False).encode()
        frame = content + self._tag(content, self._is_alice)
        if len(frame) > MESSAGE_LIMIT:
            raise ProtocolError("the recording needs a message above the size limit; split or average it")
        self._record(frame)
        return frame

    def open(self, frame: bytes) -> Mapping[str, object]:
        if len(frame) > MESSAGE_LIMIT:
            raise ProtocolError(f"a message is larger than the {MESSAGE_LIMIT >> 20} MiB limit")
        content = frame[:-_TAG]
        if len(content) <= len(MAGIC) or not content.startswith(MAGIC):
            raise ProtocolError("a message is not a gr-jacd key exchange frame")
        if content[len(MAGIC)] not in (_GREETING_VERSION, VERSION):
            raise VersionError(content[len(MAGIC)])
        if not self.authentic(frame):
            raise ProtocolError(
                "a message failed authentication: the pre-shared keys differ, both ends have the same "
                "role, or a message was altered, lost or replayed"
            )
        try:
            message = json.loads(content[len(MAGIC) + 1 :])
        except (ValueError, RecursionError):
            raise malformed("no JSON") from None
        expect(isinstance(message, dict) and "kind" in message, "no kind")
        if self._greeting and (version := message.get("protocol", _GREETING_VERSION)) != VERSION:
            raise VersionError(version)
        self._record(frame)
        return message
