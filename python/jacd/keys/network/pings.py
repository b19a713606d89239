"""Finds out, long before a key is due, whether the peer is there and has the same pre-shared key.

A ping is "JACD-ping", a version byte, a nonce and an HMAC-SHA-256 tag. Bob answers with another tag of it. To
a ping that fails he gives a fixed refusal, so a stranger gets nothing from which to guess the key.
Pings only inform the user. They can be replayed, and no key depends on them.
"""

from __future__ import annotations

import hmac
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .connection import PING, Connection, Frame

SILENT, ANSWERS, WRONG_KEY = "silent", "answers", "wrong key"  # what is known of the peer
_HEAD = PING + bytes([1])
_REFUSAL = _HEAD + b"refused"
_TAG = 32
_INTERVAL = 1.0  # seconds


def _tag(psk: bytes, content: bytes) -> bytes:
    """A party's tags cover a hash first, and a proposal's cover its own name, so none can stand for these."""
    return hmac.digest(psk, content, "sha256")


def answer_ping(psk: bytes, connection: Connection, ping: Frame) -> str:
    """Reply, and return what the ping shows of the peer."""
    is_authentic = hmac.compare_digest(ping.body[-_TAG:], _tag(psk, ping.body[:-_TAG]))
    connection.send(Frame(_HEAD + _tag(psk, ping.body) if is_authentic else _REFUSAL, ping.envelope))
    return ANSWERS if is_authentic else WRONG_KEY


@contextmanager
def pinging(psk: bytes, address: str | int, hear: Callable[[str], None]) -> Iterator[None]:
    """Ping Bob from a thread, and tell `hear` what each answer shows."""
    content, done = _HEAD + secrets.token_bytes(16), threading.Event()
    ping = content + _tag(psk, content)
    meanings = {_HEAD + _tag(psk, ping): ANSWERS, _REFUSAL: WRONG_KEY}

    def keep_pinging() -> None:
        due = 0.0
        while not done.is_set():
            if time.monotonic() >= due:
                connection.send(Frame(ping))
                due = time.monotonic() + _INTERVAL
            if (frame := connection.receive()) and frame.body in meanings:
                hear(meanings[frame.body])

    with Connection("alice", address) as connection:
        thread = threading.Thread(target=keep_pinging, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
