"""Bob's end of a session: he answers each proposal once he has the samples that it names."""

from __future__ import annotations

import hashlib
import time
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from ...errors import ProtocolError
from ...probing.waveform import SEQUENCES
from ...series.wraps import nearest_wrap
from ..protocol.framing import VersionError, Wire
from ..protocol.party import Party
from ..result import KeyResult
from .backlog import Rows
from .connection import FAREWELL_WAIT, PING, Connection, Frame
from .exchange import answer
from .pings import ANSWERS, answer_ping
from .proposal import Proposal, new_key_id, read_proposal
from .session import ABSENT_AFTER, Hear, Report, Session, SessionSettings

_OPEN_HELLOS = 4  # a hello proves nothing fresh, so several are kept until one is followed up
_REMEMBERED_HELLOS = 1024
_STALL = 2.0  # seconds without a sample after which the rest of a proposal is not coming
_LATEST_ANSWER = 0.8  # of Alice's time-out
_WRAP_REACH = SEQUENCES // 8  # two live ends' newest probes are this close, but for whole wraps
_PARTING = 0.2  # seconds for the last message to leave when the session is aborted


@dataclass(eq=False)
class _Offer:
    """A hello, and once it is answered, the party and the position up to which it uses samples."""

    hello: Frame
    proposal: Proposal | None
    key_id: str
    heard_at: float = field(default_factory=time.monotonic)
    party: Party | None = None
    start: int = 0
    stop: int = 0


class BobSession(Session):
    """A hello can be replayed, so it costs Bob nothing until Alice's next message shows that she is there."""

    role = "bob"

    def __init__(
        self, settings: SessionSettings, empty: np.ndarray, report: Report, hear: Hear | None = None
    ) -> None:
        super().__init__(settings, empty, report, hear)
        self._offers: deque[_Offer] = deque(maxlen=_OPEN_HELLOS)
        self._hellos: deque[bytes] = deque(maxlen=_REMEMBERED_HELLOS)
        self._current: _Offer | None = None
        self._last_key_id: str | None = None
        self._heard_at = time.monotonic()

    def _expects_key(self) -> bool:
        return bool(self._offers) or (not self._peer_is_absent and len(self.backlog) >= self._least)

    def _make_keys(self) -> None:
        with Connection(self.role, self._settings.address) as connection:
            while self._settings.repeat or self._last_key_id is None:
                connection.linger = _PARTING
                self._check_aborted()
                if self.ended and not self._expects_key() and not self.exchanging:
                    return
                if (frame := connection.receive()) is not None:
                    self._sort(connection, frame)
                for offer in list(self._offers):
                    if offer.party is None and self._is_ready(offer):
                        self._answer_hello(connection, offer)
                self._check_silence(connection)
            connection.linger = FAREWELL_WAIT

    def _sort(self, connection: Connection, frame: Frame) -> None:
        if frame.body.startswith(PING):
            return self._hear(answer_ping(self._psk, connection, frame))
        for offer in (self._current, *self._offers):
            if offer and offer.party and offer.party._authentic(frame.body):
                return self._continue(connection, offer, frame)
        try:
            proposal = read_proposal(self._psk, frame)
        except ProtocolError:
            return connection.drop()
        if proposal and not frame.body:
            self._peer_is_absent |= proposal.key_id == self._last_key_id  # she has no more
        elif self._is_new_hello(connection, frame):
            self._offers.append(_Offer(frame, proposal, proposal.key_id if proposal else new_key_id()))
            self._peer_is_absent = False
        else:
            connection.drop()

    def _is_new_hello(self, connection: Connection, frame: Frame) -> bool:
        wire, digest = Wire(self._psk, False), hashlib.sha256(frame.body).digest()
        if not wire.authentic(frame.body) or digest in self._hellos:
            return False
        self._hellos.append(digest)
        try:
            wire.open(frame.body)
        except VersionError as error:
            connection.bid_farewell(error, frame)
            if self._current is None and self._last_key_id is None:
                raise
            return False  # the real peer has this version
        except (ProtocolError, ValueError, AttributeError, RecursionError):
            return False
        return True

    def _shift(self, proposal: Proposal) -> int:
        """What to add to Bob's numbers to get Alice's: an end that began late has counted fewer wraps."""
        backlog, apart = self.backlog, 0
        if backlog.from_probes and proposal.newest is not None and backlog.newest is not None:
            apart = proposal.newest - backlog.newest
        elif proposal.numbers and not self._settings.repeat:  # such streams at least begin together
            apart = next((proposal.numbers[0] - first for first in backlog.rows()[1].numbers[:1].tolist()), 0)
        shift = nearest_wrap(apart, SEQUENCES)
        return shift if abs(apart - shift) < _WRAP_REACH else 0

    def _select(self, proposal: Proposal | None) -> tuple[int, int, Rows, bool]:
        """The positions that a proposal spans, Bob's samples for it, and whether he has passed its end."""
        start, rows = self.backlog.rows()
        count = len(rows.values)
        if proposal is None:  # a single exchange, which takes his next key's worth
            wanted = self._settings.samples or self.backlog.capacity
            return start, start + min(wanted, count), rows.take(slice(wanted)), count >= wanted
        if proposal.numbers and self.backlog.numbered:
            low, high = (number - self._shift(proposal) for number in proposal.numbers)
            first, last = (int(np.sum(rows.numbers < bound)) for bound in (low, high + 1))
            chosen = rows.take((low <= rows.numbers) & (rows.numbers <= high))
            return start + first, start + last, chosen, bool(np.any(rows.numbers >= high))
        first, last = (
            min(max(at - start, 0), count) for at in (proposal.start, proposal.start + proposal.count)
        )
        # Without numbers samples pair in order, so the rest are no use once the first is gone.
        chosen = rows.take(slice(first, last if proposal.start >= start else first))
        return start + first, start + last, chosen, start + count >= proposal.start + proposal.count

    def _is_ready(self, offer: _Offer) -> bool:
        backlog, proposal, ended = self.backlog, offer.proposal, self.ended
        if proposal is None and not self._settings.samples:
            return ended or len(backlog) >= backlog.capacity
        start, _, rows, complete = self._select(proposal)
        if complete or ended:
            return True
        if len(backlog) >= backlog.capacity:
            if not self._settings.repeat or start <= backlog.start:
                return True
            backlog.discard_before(start)  # he is behind, and needs the room
        if proposal is None:
            return backlog.idle() > self._settings.timeout / 2 and backlog.end > 0
        if backlog.idle() > _STALL and 2 * len(rows.values) >= proposal.count:
            return True
        return time.monotonic() - offer.heard_at > _LATEST_ANSWER * proposal.timeout

    def _answer_hello(self, connection: Connection, offer: _Offer) -> None:
        offer.start, offer.stop, rows, _ = self._select(offer.proposal)
        # Party copes with counters that wrap, but an estimator's numbers do not wrap.
        shift = self._shift(offer.proposal) if offer.proposal and self.backlog.from_probes else 0
        offer.party = self._party(rows, shift)
        offer.heard_at = self._heard_at = time.monotonic()
        try:
            answer(offer.party, connection, offer.hello)
        except ProtocolError:
            self._offers.remove(offer)
            return
        if offer.party.result is not None and self._current is None:
            self._commit(offer)
            self._conclude(offer.party.result)

    def _commit(self, offer: _Offer) -> None:
        self.exchanging = True
        self._offers.remove(offer)
        self._current = offer
        self.backlog.discard_before(offer.stop)
        for other in list(self._offers):
            if other.party and other.start < offer.stop:  # no sample goes into two keys
                self._offers.remove(other)

    def _continue(self, connection: Connection, offer: _Offer, frame: Frame) -> None:
        assert offer.party is not None
        self._hear(ANSWERS)
        if offer is not self._current:
            if self._current is not None:
                self._conclude(ProtocolError("Alice gave up this exchange, and began another"))
                if not self._settings.repeat:
                    return
            self._commit(offer)
        try:
            answer(offer.party, connection, frame)
        except ProtocolError as error:
            return self._conclude(error)
        self._heard_at = time.monotonic()
        if offer.party.result is not None:
            self._conclude(offer.party.result)

    def _conclude(self, outcome: KeyResult | Exception) -> None:
        assert self._current is not None
        self._report(self._current.key_id, outcome)
        self._last_key_id, self._current = self._current.key_id, None
        self.exchanging, self._heard_at = False, time.monotonic()

    def _check_silence(self, connection: Connection) -> None:
        settings, now = self._settings, time.monotonic()
        for offer in list(self._offers):
            if offer.party and now - offer.heard_at > settings.timeout:
                self._offers.remove(offer)
        if self._current is not None:
            if now - self._heard_at > settings.timeout:
                self._conclude(connection.silence(settings.timeout))
            return
        # While samples come in and there is room for them, Alice may just have heard fewer.
        patience = settings.timeout * (ABSENT_AFTER if settings.repeat else 1)
        waited = min(now - self._heard_at, self.backlog.idle())
        if (
            waited > patience
            and not self._offers
            and self._expects_key()
            and (settings.samples or self.ended)
        ):
            if not settings.repeat:
                raise connection.silence(patience)
            if len(self.backlog) >= settings.samples:
                self._report(None, connection.silence(patience))
            self._peer_is_absent = True
