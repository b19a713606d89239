"""The public channel: ZeroMQ sockets that can ignore a message, and that talk to REQ and REP sockets too."""

from __future__ import annotations

import logging
from typing import Any, NamedTuple

from ...errors import ParameterError, ProtocolError
from ..protocol.framing import MESSAGE_LIMIT, VersionError, Wire

POLL = 0.02  # seconds that a wait may last before it looks whether it should stop
FAREWELL_WAIT = 1.0  # seconds; a peer that has left already must not hold up our own error
PING = b"JACD-ping"  # how a ping and its answer begin
_log = logging.getLogger("jacd")


def endpoint(address: str | int) -> str:
    """A ZeroMQ address. A bare port means loopback."""
    text = str(address)
    if text.isdecimal():
        return f"tcp://127.0.0.1:{text}"
    return text if "://" in text else f"tcp://{text}"


class Frame(NamedTuple):
    """A party's bytes, and the envelope that the answer goes back in. A REP socket returns that unread."""

    body: bytes
    envelope: tuple[bytes, ...] = ()


class Connection:
    """Bob listens at `address` and Alice connects to it. Use it on one thread, in a `with` statement.

    `linger` is the time in seconds that what has been sent gets to leave when the connection is closed.
    """

    def __init__(self, role: str, address: str | int) -> None:
        import zmq

        self._address, self._strays, self.linger = endpoint(address), 0, 0.0
        self._context: Any = zmq.Context()
        self._writable = zmq.POLLOUT
        self._socket = self._context.socket(zmq.DEALER if role == "alice" else zmq.ROUTER)
        self._socket.maxmsgsize, self._socket.rcvhwm = MESSAGE_LIMIT, 2
        try:
            (self._socket.connect if role == "alice" else self._socket.bind)(self._address)
        except zmq.ZMQError as error:
            self._context.destroy(linger=0)
            raise ParameterError(f"cannot use the address {self._address}: {error}") from None

    def __enter__(self) -> Connection:
        return self

    def __exit__(self, *_: object) -> None:
        self._context.destroy(linger=int(1000 * min(self.linger, 1e6)))

    def send(self, frame: Frame) -> None:
        if self._socket.poll(0, self._writable):  # with nowhere to go it is lost, as on any network
            self._socket.send_multipart([*frame.envelope, b"", frame.body])

    def receive(self) -> Frame | None:
        """The next message, or None if none comes within POLL."""
        if not self._socket.poll(1000 * POLL):
            return None
        parts = self._socket.recv_multipart()
        if len(parts) < 2 or parts[-2]:
            self.drop()
            return None
        return Frame(parts[-1], tuple(parts[:-2]))

    def drop(self) -> None:
        """Count a message that is not the peer's next one."""
        self._strays += 1
        if self._strays == 1:
            _log.warning("dropped a message at %s that failed authentication", self._address)

    def bid_farewell(self, error: VersionError, frame: Frame) -> None:
        self.send(Frame(error.farewell, frame.envelope))
        self.linger = FAREWELL_WAIT

    def silence(self, seconds: float) -> ProtocolError:
        """The error for a peer that has not been heard."""
        cause = "it is not running, has another pre-shared key, or a message was lost"
        if self._strays:
            cause = (
                f"{self._strays} failed authentication, so the pre-shared keys differ, or a message was "
                "altered or came from someone else"
            )
        return ProtocolError(f"no message from the peer at {self._address} within {seconds:g} s: {cause}")


def is_farewell(body: bytes) -> bool:
    """Whether this is how a Bob of another version answers a hello. He cannot authenticate it for us."""
    try:
        Wire(b"", True).open(body)
    except VersionError:
        return len(body) == len(VersionError.farewell)
    except (ProtocolError, ValueError):
        pass
    return False
