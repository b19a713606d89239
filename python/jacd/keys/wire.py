"""Authenticated frames. A frame is "JACD", a version byte, a JSON object, and an HMAC-SHA-256 tag.

The tag covers the sender's role and a hash of every earlier frame, the two nonces included, so a frame
that is altered, lost, reordered, reflected or taken from another exchange never verifies.
"""

from __future__ import annotations

import base64
import hashlib
import hmac
import json
from typing import Any

import numpy as np

from ..errors import ProtocolError

MAGIC, VERSION = b"JACD", 1
MESSAGE_LIMIT = 64 << 20
_TAG = 32


def pack(array: np.ndarray, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(array, dtype).tobytes()).decode()


def unpack(text: str, dtype: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(text, validate=True), dtype)


def pack_bits(bits: np.ndarray) -> str:
    return pack(np.packbits(bits), "u1")


def unpack_bits(text: str, count: int) -> np.ndarray:
    data = unpack(text, "u1")
    if len(data) != -(-count // 8):
        raise ProtocolError(f"the peer sent {len(data)} bytes where {count} bits were due")
    return np.unpackbits(data)[:count]


class Wire:
    def __init__(self, psk: bytes, is_alice: bool) -> None:
        self._psk, self._is_alice = psk, is_alice
        self._transcript = bytes(32)

    def _tag(self, content: bytes, from_alice: bool) -> bytes:
        return hmac.digest(self._psk, self._transcript + bytes([from_alice]) + content, "sha256")

    def _record(self, frame: bytes) -> None:
        self._transcript = hashlib.sha256(self._transcript + frame).digest()

    def seal(self, message: dict[str, Any]) -> bytes:
        content = MAGIC + bytes([VERSION]) + json.dumps(message, allow_nan=False).encode()
        frame = content + self._tag(content, self._is_alice)
        if len(frame) > MESSAGE_LIMIT:
            raise ProtocolError("the recording needs a message above the size limit; split or average it")
        self._record(frame)
        return frame

    def open(self, frame: bytes) -> dict[str, Any]:
        if len(frame) > MESSAGE_LIMIT:
            raise ProtocolError(f"a message is larger than the {MESSAGE_LIMIT >> 20} MiB limit")
        content = frame[:-_TAG]
        if len(content) <= len(MAGIC) or not content.startswith(MAGIC):
            raise ProtocolError("a message is not a gr-jacd key exchange frame")
        if content[len(MAGIC)] != VERSION:
            raise ProtocolError(f"a message has protocol version {content[len(MAGIC)]}, not {VERSION}")
        if not hmac.compare_digest(frame[-_TAG:], self._tag(content, not self._is_alice)):
            raise ProtocolError(
                "a message failed authentication: the pre-shared keys differ, both ends have the same "
                "role, or a message was altered, lost or replayed"
            )
        self._record(frame)
        return json.loads(content[len(MAGIC) + 1 :])
