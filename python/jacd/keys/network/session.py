"""Keys from a stream, for as long as it runs. Alice chooses each key's samples, and Bob finds his."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field

import numpy as np

from ...errors import ProtocolError
from ..protocol.framing import VersionError
from ..protocol.party import Party
from ..result import DEFAULT_EPSILON, KeyResult
from ..samples import MAX_SAMPLES
from ..schemes.base import SchemeChoice
from ..screening.memory import Memory
from .backlog import Backlog, Rows
from .connection import FAREWELL_WAIT, POLL, Connection
from .exchange import converse
from .pings import ANSWERS, pinging
from .proposal import Proposal, new_key_id

_WINDOWS = 4  # keys' worth of samples that an end holds, so Alice may hear a quarter of what Bob does
ABSENT_AFTER = 2  # time-outs in a row; one may be a lost message
_log = logging.getLogger("jacd")

Report = Callable[[str | None, KeyResult | Exception], None]
Hear = Callable[[str], None]


@dataclass(frozen=True)
class SessionSettings:
    """One end's settings. `samples` is a key's worth, or 0 for the whole stream."""

    samples: int
    repeat: bool
    address: str | int
    timeout: float
    psk: bytes | None = field(repr=False)
    scheme: SchemeChoice = "auto"
    epsilon: float = DEFAULT_EPSILON
    paths: int | None = None


class Aborted(Exception):
    """The session was told to stop."""


class Session:
    """One end. The stream calls `add` on its thread, while `run` makes keys on another.

    `report` gets each key's id with its result or its error, and None for the id if there is none.
    `hear` gets each sign of the peer, as in `pings`. Alice pings only if it is given.
    """

    role = ""

    def __init__(
        self, settings: SessionSettings, empty: np.ndarray, report: Report, hear: Hear | None = None
    ) -> None:
        self._settings, self._report, self._psk = settings, report, settings.psk or b""
        self._is_watched, self._hear = hear is not None, hear or (lambda sign: None)
        self.backlog = Backlog(min(_WINDOWS * settings.samples or MAX_SAMPLES, MAX_SAMPLES), empty)
        self.ended = self.aborted = False  # the stream is over; the session is to stop at once
        self.exchanging = False
        self._memory = Memory() if self.role == "alice" else None  # she sets each key's length
        self._over = self._peer_is_absent = False
        # A stream that stops short of a key's worth still makes one, if it has come half way.
        self._least = max(1, math.ceil(settings.samples / 2))

    def room(self, extra: int = 0) -> float:
        """How many samples `add` takes now, with `extra` beyond the usual limit.

        Holding the stream back loses none to a slow exchange. With no peer, the oldest make way instead.
        """
        if self._settings.repeat and not self._peer_is_absent and not self._over:
            return max(self.backlog.capacity + extra - len(self.backlog), 0)
        return math.inf

    def add(self, values: np.ndarray, ids: np.ndarray | None) -> None:
        if self._over:
            return
        backlog, repeat = self.backlog, self._settings.repeat
        backlog.add(values, ids, len(values) if repeat else backlog.capacity - len(backlog))
        if repeat and self._peer_is_absent:
            backlog.discard_before(backlog.end - backlog.capacity)

    @property
    def busy(self) -> bool:
        """Whether a result is to be expected even if no more samples come."""
        return not self._over and bool(self._settings.samples) and (self._expects_key() or self.exchanging)

    def run(self) -> None:
        try:
            self._make_keys()
        except Aborted:
            pass
        except Exception as error:  # our own fault or the caller's scheme's, which no later key would escape
            self._report(None, error)
        finally:
            self._over = True
            self.backlog.discard_before(self.backlog.end)

    def _expects_key(self) -> bool:
        raise NotImplementedError

    def _make_keys(self) -> None:
        raise NotImplementedError

    def _check_aborted(self) -> None:
        if self.aborted:
            raise Aborted

    def _party(self, rows: Rows, id_shift: int = 0) -> Party:
        settings = self._settings
        return Party(
            self.role,
            rows.values,
            settings.psk,
            unauthenticated=settings.psk is None,
            ids=rows.ids + id_shift if self.backlog.numbered else None,
            scheme=settings.scheme,
            epsilon=settings.epsilon,
            paths=settings.paths,
            _memory=self._memory,
        )


class AliceSession(Session):
    """Proposes each key's worth of samples as soon as she has it."""

    role = "alice"
    _unanswered = 0
    _warned = False

    def _expects_key(self) -> bool:
        return len(self.backlog) >= self._settings.samples

    def _has_window(self) -> bool:
        settings, backlog, ended = self._settings, self.backlog, self.ended
        count, idle = len(backlog), backlog.idle() if backlog.numbered and settings.samples else 0.0
        if count >= (settings.samples or MAX_SAMPLES):
            return True
        if not settings.repeat and count >= self._least and (ended or idle > settings.timeout / 2):
            return True
        if not settings.repeat and count and idle > settings.timeout:
            raise ProtocolError(
                f"no probe for {settings.timeout:g} s, after {count} of {settings.samples}: Bob has stopped, "
                "or is out of range"
            )
        if not backlog.end and backlog.idle() > settings.timeout and not self._warned:
            self._warned = True
            _log.warning("alice has had no sample in %g s, and goes on waiting", settings.timeout)
        return False

    def _make_keys(self) -> None:
        with pinging(self._psk, self._settings.address, self._hear) if self._is_watched else nullcontext():
            self._propose_keys()

    def _propose_keys(self) -> None:
        key_id = None
        while True:
            self._check_aborted()
            ended = self.ended  # read first: samples may come between the two looks
            if self._has_window():
                key_id = self._make_key()
                if not self._settings.repeat:
                    return
            elif ended:
                break
            else:
                time.sleep(POLL)
        if key_id and not self._unanswered:
            with Connection(self.role, self._settings.address) as connection:
                connection.send(Proposal(key_id).seal(self._psk))
                connection.linger = FAREWELL_WAIT

    def _meanwhile(self, answered: bool) -> None:
        self._check_aborted()
        if answered:
            self._unanswered, self._peer_is_absent = 0, False

    def _make_key(self) -> str:
        self.exchanging, settings, backlog = True, self._settings, self.backlog
        start, rows = backlog.rows()
        rows = rows.take(slice(settings.samples or None))
        backlog.discard_before(start + len(rows.values))
        has_numbers = backlog.numbered and len(rows.numbers)
        proposal = Proposal(
            new_key_id(),
            start,
            len(rows.values),
            (int(rows.numbers.min()), int(rows.numbers.max())) if has_numbers else None,
            backlog.newest if backlog.from_probes else None,
            settings.timeout,
        )
        party, self._unanswered = self._party(rows), self._unanswered + 1
        outcome: KeyResult | Exception
        try:
            # A connection of its own for each key: what a lost exchange left in its queue goes with it.
            with Connection(self.role, settings.address) as connection:
                connection.send(proposal.seal(self._psk, party.start()))
                outcome = converse(party, connection, settings.timeout, self._meanwhile)
                connection.linger = FAREWELL_WAIT
            self._unanswered, self._peer_is_absent = 0, False
            self._hear(ANSWERS)
        except VersionError:
            raise
        except ProtocolError as error:
            outcome, self._peer_is_absent = error, self._unanswered >= ABSENT_AFTER
        self._report(proposal.key_id, outcome)
        self.exchanging = False
        return proposal.key_id
