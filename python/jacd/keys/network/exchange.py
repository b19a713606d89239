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
from .connection import Letter, Line, is_farewell

DEFAULT_ADDRESS = "tcp://127.0.0.1:5757"


def read_psk(path: PathLike) -> bytes:
    """A pre-shared key file, less the line ending that an editor may have added."""
    return read_bytes(path, 1 << 20).rstrip(b"\r\n")


def check_key_path(path: PathLike) -> None:
    if Path(path).exists() or Path(path).is_symlink():
        raise FileError(f"{path} exists, and a key is never overwritten")
    check_output(path)


def answer(party: Party, line: Line, letter: Letter) -> None:
    """Give the party a frame, and send its reply."""
    try:
        reply = party.receive(letter.frame)
    except VersionError as error:
        line.bid_farewell(error, letter)
        raise
    if reply is not None:
        line.send(Letter(reply, letter.envelope if party.role == "bob" else ()))


def converse(
    party: Party, line: Line, timeout: float, meanwhile: Callable[[bool], None] = lambda answered: None
) -> KeyResult:
    """Answer the peer until the party has its result. `meanwhile` is called often, and may raise."""
    deadline, answered = time.monotonic() + timeout, False
    while party.result is None:
        meanwhile(answered)
        if (letter := line.receive()) is not None:
            if party._authentic(letter.frame) or (
                party.role == "alice" and not answered and is_farewell(letter.frame)
            ):
                answer(party, line, letter)
                deadline, answered = time.monotonic() + timeout, True
            else:
                line.drop()
        if time.monotonic() > deadline:
            raise line.silence(timeout)
    line.linger = timeout  # the last message must still leave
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
    with Line(party.role, address) as line:
        if party.role == "alice":
            line.send(Letter(party.start()))
        return converse(party, line, timeout)
