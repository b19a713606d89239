"""Runs one party of an exchange over ZeroMQ."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path

from ...errors import FileError, positive
from ...files import PathLike, check_output, read_bytes
from ..protocol.framing import VersionError
from ..protocol.party import Party
from ..result import KeyResult
from .connection import PING, Connection, Frame, is_farewell

DEFAULT_ADDRESS = "tcp://127.0.0.1:5757"


def read_psk(path: PathLike) -> bytes:
    """A pre-shared key file, less the line ending that an editor may have added."""
    return read_bytes(path, 1 << 20).rstrip(b"\r\n")


def check_key_path(path: PathLike) -> None:
    if Path(path).exists() or Path(path).is_symlink():
        raise FileError(f"{path} exists, and a key is never overwritten")
    check_output(path)


def answer(party: Party, connection: Connection, frame: Frame) -> None:
    """Give the party a frame, and send its reply."""
    try:
        reply = party.receive(frame.body)
    except VersionError as error:
        connection.bid_farewell(error, frame)
        raise
    if reply is not None:
        connection.send(Frame(reply, frame.envelope if party.role == "bob" else ()))


def converse(
    party: Party,
    connection: Connection,
    timeout: float,
    meanwhile: Callable[[bool], None] = lambda answered: None,
) -> KeyResult:
    """Answer the peer until the party has its result. `meanwhile` is called often, and may raise."""
    deadline, answered = time.monotonic() + timeout, False
    while party.result is None:
        meanwhile(answered)
        if (frame := connection.receive()) is not None:
            if party._authentic(frame.body) or (
                party.role == "alice" and not answered and is_farewell(frame.body)
            ):
                answer(party, connection, frame)
                deadline, answered = time.monotonic() + timeout, True
            elif not frame.body.startswith(PING):
                connection.drop()
        if time.monotonic() > deadline:
            raise connection.silence(timeout)
    connection.linger = timeout  # the last message must still leave
    return party.result


def exchange(party: Party, address: str | int = DEFAULT_ADDRESS, timeout: float = 30.0) -> KeyResult:
    """Run one party over ZeroMQ. A message that is not the peer's next one is dropped.

    Args:
        party: This end, before its first message.
        address: Where Bob listens and Alice connects: a ZeroMQ address, "host:port", or a port on loopback.
        timeout: Seconds to wait for each of the peer's messages.

    Returns:
        The party's result.

    Raises:
        ProtocolError: The peer was silent for `timeout`, or speaks another version of the protocol.

    >>> exchange(Party("bob", [1.0, 2.0], unauthenticated=True), "inproc://nobody", timeout=0.1)
    ... # doctest: +ELLIPSIS
    Traceback (most recent call last):
    jacd.errors.ProtocolError: no message from the peer at inproc://nobody within 0.1 s: ...
    """
    timeout = positive("timeout", timeout)
    with Connection(party.role, address) as connection:
        if party.role == "alice":
            connection.send(Frame(party.start()))
        return converse(party, connection, timeout)
