"""One party of a key exchange."""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pmt

from ..compiled import preload
from ..design_file import choose_design, load_design
from ..errors import ROLES, JacdError, one_of, positive, require, whole
from ..files import PathLike, check_output
from ..keys.entropy.classifiers import load_boosting
from ..keys.network.bob_session import BobSession
from ..keys.network.connection import POLL, endpoint
from ..keys.network.exchange import DEFAULT_ADDRESS, check_key_path, read_psk
from ..keys.network.pings import ANSWERS, SILENT
from ..keys.network.session import AliceSession, Session, SessionSettings
from ..keys.protocol.party import check_settings
from ..keys.result import DEFAULT_EPSILON, KeyResult
from ..keys.samples import MAX_SAMPLES
from ..keys.schemes.base import Request
from ..keys.schemes.custom_file import named_scheme
from ..keys.schemes.registry import scheme_for
from ..notices import Kind, Notice
from ..theory.design import Design
from ._support.base import BUFFER, Block, log, ports, sample_type
from ._support.interrupts import interrupted
from ._support.radio_tags import RUN_TAG
from ._support.vectors import vector

FAILED = Kind("exchange failed")
_UNREAD_RESULTS = 64  # the most that results() keeps for a reader who is behind
_SIGN_INTERVAL = 0.5  # seconds
_GRACE = 0.3  # seconds that stop() gives an exchange to finish, and then its thread to end


def _chosen(scheme: Any, design: Design | PathLike | None) -> Any:
    if design:
        require(scheme in ("auto", None, ""), "give a scheme or a design, not both")
        return choose_design({}, design=design)
    if not isinstance(scheme, (str, Path)):
        return scheme
    if Path(scheme).suffix == ".json":
        return load_design(scheme)
    named = named_scheme(str(scheme))
    return named if isinstance(named, str) else named.load()


class key_party(Block):
    """One end's gains in, and optionally their sequence numbers. It sees no other end's samples.

    Once Alice has `samples` of them she tells Bob which they are, and the two run the exchange over ZeroMQ.
    The peer may also be `jacd keygen --role` or `jacd.exchange`. For each exchange the "result" port gets a
    dict of `secret_bits`, `reason`, `key_id` and `file`, and never the key. If Alice's "peer" port is
    connected she pings Bob every second. Each end's port then gets a dict of `address` and `peer`, which is
    "silent" at the start and "answers" or "wrong key" at each sign of the other.

    A stream that ends waits for its keys. Stopping the flowgraph abandons them, unless `samples` is 0, and
    starting it again starts afresh.

    Args:
        role: "alice" or "bob".
        samples: How many make a key, or 0 for the whole stream. Bob holds up to four times as many.
        address: Where Bob listens and Alice connects.
        psk_file: A file with the pre-shared key, of 16 bytes or more.
        unauthenticated: Allows going without one.
        key_file: Where the key is written, with mode 0600 and over no other file. With `repeat`, and after
            a restart, each key's id is added to the name. The id is the same at both ends.
        scheme: A scheme's name, a `Design` or a function, as for `Party`, or "FILE.py:function". A function
            must be given to both ends; the rest is Alice's choice.
        epsilon: The key's distance from uniform. It is Alice's choice.
        timeout: Seconds to wait for each of the peer's messages.
        input_type: "complex" for gains or "float" for envelopes.
        repeat: Go on making keys, each from samples that repeat no earlier ones. A failed exchange costs only
            its own.
        vector_length: Gains in each input item, such as the sub-bands of a `probe_estimator`.
        paths: As for `generate_key`, over all the keys of the stream; 0 or None states no number. It is
            Alice's choice.
        design: A `Design`, or the path of a design file, whose thresholds are used instead of a `scheme`.
            They become public, so fit them to other samples than the key's.

    Attributes:
        result: The `KeyResult` of the last exchange, or None if that failed and `error` says why.
        keys: How many keys were made.

    >>> from gnuradio import blocks, gr
    >>> flowgraph, alice = gr.top_block(), key_party("alice", 5000, unauthenticated=True, repeat=True)
    >>> flowgraph.connect(blocks.vector_source_c([1, 2, 3]), alice)
    >>> flowgraph.run()
    >>> alice.keys, list(alice.results())
    (0, [])
    """

    def __init__(
        self,
        role: str,
        samples: int = 0,
        *,
        address: str | int = DEFAULT_ADDRESS,
        psk_file: PathLike | None = None,
        unauthenticated: bool = False,
        key_file: PathLike | None = None,
        scheme: Any = "auto",
        epsilon: float = DEFAULT_EPSILON,
        timeout: float = 30.0,
        input_type: str = "complex",
        repeat: bool = False,
        vector_length: int = 1,
        paths: int | None = None,
        design: Design | PathLike | None = None,
    ) -> None:
        self._role, width = one_of("role", role, ROLES), whole("vector length", vector_length, 1)
        wanted, psk = whole("samples", samples, 0, MAX_SAMPLES), read_psk(psk_file) if psk_file else None
        require(wanted or not repeat, "to repeat, say how many samples make a key")
        paths, scheme = paths or None, _chosen(scheme, design)
        check_settings(psk, unauthenticated, scheme, None, epsilon, paths)
        if key_file:
            (check_output if repeat else check_key_path)(key_file)
        preload("jacd.stream")  # or the first key would compile while the stream runs
        if self._role == "alice":
            load_boosting()  # likewise
        item = vector(sample_type(input_type), width)
        super().__init__(ports([item, np.int32], 1), None)
        self._session_settings = SessionSettings(
            wanted, bool(repeat), address, positive("timeout", timeout), psk, scheme, epsilon, paths
        )
        self._key_file, self._empty, self._runs = key_file, np.empty(0, item), 0
        self._thread: threading.Thread | None = None
        self._unread: deque[KeyResult] = deque(maxlen=_UNREAD_RESULTS)
        self._finished = threading.Event()
        self._seen = 0  # items that the session has, which may be one more than were consumed
        self._ran_out = False
        self.result: KeyResult | None = None
        self.keys = 0
        self._signs: dict[str, float] = {}  # when each sign of the peer was last passed on
        for port in ("result", "peer"):
            self.message_port_register_out(pmt.intern(port))

    def set_design(self, design: Design | PathLike) -> bool:
        """Use this design from the flowgraph's next start. A bad one is logged, and False is returned."""
        return self._change(design=design)

    def _apply(self, **settings: Any) -> None:
        require(settings["design"], "a design or its file is needed")
        design = _chosen("auto", settings["design"])
        scheme_for(Request(design, None))
        self._session_settings = replace(self._session_settings, scheme=design)

    def wait(self, timeout: float | None = None) -> KeyResult | None:
        """`result`, once the exchange is over or, with `repeat`, the stream; or after `timeout` seconds."""
        self._finished.wait(timeout)
        return self.result

    def results(self) -> Iterator[KeyResult]:
        """Each exchange's result as it comes, until there will be no more.

        One that failed has no key, and the error as its `reason`. Each `report` has `key_id` and `file`.
        """
        while not (finished := self._finished.is_set()) or self._unread:
            if self._unread:
                yield self._unread.popleft()
            elif not finished:
                self._finished.wait(POLL)

    def _save(self, key_id: str | None, result: KeyResult) -> str | None:
        if not (result.key and self._key_file):
            return None
        path = Path(self._key_file)
        if self._session_settings.repeat or (self._runs > 1 and path.exists()):
            path = path.with_name(f"{path.stem}-{key_id}{path.suffix}")
        result.save(path)
        return str(path)

    def _report(self, run: int, key_id: str | None, outcome: KeyResult | Exception) -> None:
        if run != self._runs:
            return  # an exchange from before a restart
        file, self.result = None, outcome if isinstance(outcome, KeyResult) else None
        if self.result:
            try:
                file = self._save(key_id, self.result)
            except JacdError as error:
                outcome = error
        if isinstance(outcome, Exception):
            log.error(
                "%s: %s", self._role, outcome, exc_info=None if isinstance(outcome, JacdError) else outcome
            )
            self.error, outcome = outcome, KeyResult(b"", Notice(str(outcome), FAILED))
        else:
            self.error, self.keys = None, self.keys + bool(outcome.key)
            if outcome.reason:
                log.warning("%s made no key: %s", self._role, outcome.reason)
        names = {"key_id": key_id, "file": file}
        summary = {"secret_bits": outcome.secret_bits, "reason": outcome.reason, **names}
        self.message_port_pub(pmt.intern("result"), pmt.to_pmt(summary))
        self._unread.append(replace(outcome, report={**outcome.report, "key_id": key_id, "file": file}))

    def _hear(self, sign: str) -> None:
        """Message ports have no back pressure, and a stranger may send any number of pings."""
        if time.monotonic() - self._signs.get(sign, -math.inf) > _SIGN_INTERVAL:
            self._signs[sign] = time.monotonic()
            news = {"peer": sign, "address": endpoint(self._session_settings.address)}
            self.message_port_pub(pmt.intern("peer"), pmt.to_pmt(news))

    @property
    def _never_reached_peer(self) -> bool:
        return bool(self._signs) and ANSWERS not in self._signs

    def _run(self, session: Session, earlier: threading.Thread | None, finished: threading.Event) -> None:
        if earlier:
            earlier.join()  # it may still hold the address
        session.run()
        if session.ended and not session.aborted and not (self.result or self.error or self.keys):
            self._ran_out = True
            log.warning("%s made no key: the stream ended after %d samples", self._role, session.backlog.end)
        finished.set()

    def _begin(self) -> None:
        self._runs += 1
        self.result, self.error, self.keys, self._ran_out = None, None, 0, False
        self._unread.clear()
        if self._runs > 1:
            self._finished = threading.Event()
        kind = AliceSession if self._role == "alice" else BobSession
        self._signs.clear()
        if is_watched := not pmt.is_null(self.message_subscribers(pmt.intern("peer"))):
            self._hear(SILENT)
        report = partial(self._report, self._runs)
        self._session = kind(self._session_settings, self._empty, report, self._hear if is_watched else None)
        arguments = (self._session, self._thread, self._finished)
        self._thread = threading.Thread(target=self._run, args=arguments, daemon=True)
        self._thread.start()

    def start(self) -> bool:
        self._seen = 0
        if self._paused and self._thread:
            self._session.backlog.pause(False)
        else:
            self._begin()
        return super().start()

    def general_work(self, input_items: Any, output_items: Any) -> int:
        session, available = self._session, min(map(len, input_items))
        held = int(self._seen - self.nitems_read(0) == 1)
        count = int(min(available, held + session.room(BUFFER if self._paused else 0)))
        if count > held:
            session.backlog.from_probes |= bool(self.get_tags_in_window(0, 0, count, pmt.intern(RUN_TAG)))
            gains, *ids = (port[held:count] for port in input_items)
            session.add(gains, ids[0] if ids else None)
        self._seen = self.nitems_read(0) + count
        # A block whose input is used up is stopped, and can send no message. So one item waits for the key.
        consumed = count - 1 if count and session.busy else count
        if not consumed:
            time.sleep(POLL)
        self.consume_each(consumed)
        return 0

    def stop(self) -> bool:
        session = self._session
        if self._paused and not self.detail().done():
            session.backlog.pause(True)
        elif (self.detail().done() or not self._session_settings.samples) and not interrupted():
            session.backlog.pause(False)
            session.ended = True
            while not self._finished.wait(POLL) and not interrupted():
                pass
            self._abort()
        else:
            if session.exchanging and not self._session_settings.repeat and not interrupted():
                self._finished.wait(_GRACE)
            self._abort()
        return super().stop()

    def _abort(self) -> None:
        if not self._finished.is_set():
            self._session.aborted = True
            self._finished.wait(_GRACE)
            self._finished.set()
