"""Alice and Bob, as state machines that exchange bytes and share nothing else."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...errors import ROLES, ParameterError, ProtocolError, number, one_of, require, whole
from ...notices import Notice
from ..entropy.classifiers import load_boosting
from ..reasons import REASONS, NoKey
from ..result import DEFAULT_EPSILON, KeyResult
from ..samples import Public, Samples, as_columns
from ..schemes.base import Request, SchemeChoice
from ..schemes.custom import run_quantizer
from ..schemes.registry import scheme_for
from ..screening.memory import Memory
from . import steps
from .framing import Wire
from .messages import Dialogue, Done, Message, Refusal, decoded
from .parsing import expect

MIN_PSK_BYTES = 16


class Party:
    """One end of a key exchange. It holds its own samples, and shares only bytes with the other.

    Alice calls `start`. Then each end passes what arrives to `receive` and sends what that returns, until
    `result` is set. `exchange` does that over ZeroMQ.

    Args:
        role: "alice" or "bob".
        samples: As one end's for `generate_key`.
        psk: A pre-shared key of 16 bytes or more, which authenticates the messages.
        unauthenticated: Allows going without one.
        ids: The samples' sequence numbers. If both ends give them, samples are paired by them.
        scheme: As for `generate_key`. Alice chooses it, but a function must be given to both ends.
        levels: As for `generate_key`; Alice's choice.
        epsilon: As for `generate_key`; Alice's choice.
        eve: As for `generate_key`; for Alice only.
        public: As for `generate_key`, for this end's samples. What either end declares counts for both.
        paths: As for `generate_key`; Alice's choice.

    Attributes:
        result: The `KeyResult`, or None until the exchange has ended.

    >>> import jacd
    >>> samples = jacd.JakesChannel(jacd.Link(0.99, 1, 4), seed=1).generate(2000)
    >>> ends = [Party(role, own, b"a secret that both ends know") for role, own in zip(ROLES, samples)]
    >>> frame, turn = ends[0].start(), 1
    >>> while frame is not None:
    ...     frame, turn = ends[turn].receive(frame), 1 - turn
    >>> ends[0].result.key == ends[1].result.key != b""
    True
    """

    def __init__(
        self,
        role: str,
        samples: ArrayLike,
        psk: bytes | None = None,
        *,
        unauthenticated: bool = False,
        ids: ArrayLike | None = None,
        scheme: SchemeChoice = "auto",
        levels: int | None = None,
        epsilon: float = DEFAULT_EPSILON,
        eve: Sequence[ArrayLike] = (),
        public: Public = (),
        paths: int | None = None,
        _memory: Memory | None = None,
    ) -> None:
        self.role = one_of("role", role, ROLES)
        check_settings(psk, unauthenticated, scheme, levels, epsilon, paths)
        self.result: KeyResult | None = None
        own = Samples.of(f"{role.title()}'s array", samples, ids, public)
        require(
            all(np.ndim(trace) for trace in eve),
            "eve takes a list of Eve's traces: for a single one, give eve=[trace]",
        )
        heard = [as_columns("Eve's array", trace) for trace in eve]
        require(all(map(len, heard)), "Eve's samples are empty")
        require(role == "alice" or not heard, "Alice sets the key's length, so Eve's trace goes to her")
        function = scheme if callable(scheme) else None
        if function and len(own):
            run_quantizer(function, own.amplitude)  # a fault in it should not leave the peer waiting
        if role == "alice":
            load_boosting()
        choices = steps.Choices(
            Request(scheme, levels and int(levels)), float(epsilon), heard, paths and int(paths), _memory
        )
        self._wire, self._progress = Wire(psk or b"", role == "alice"), steps.Progress()
        self._dialogue: Dialogue[bytes] | None = (
            steps.alice(own, choices, self._progress)
            if role == "alice"
            else steps.bob(own, function, self._progress)
        )
        self._opening = next(self._dialogue)

    def start(self) -> bytes:
        """Alice's first message."""
        opening, self._opening = self._opening, None
        if opening is None:
            raise ParameterError("only Alice starts an exchange, and only once")
        return self._wire.seal(opening.encoded())

    def receive(self, frame: bytes) -> bytes | None:
        """The reply to a message, if one is due. After any exception this party makes no key.

        A ProtocolError means that the frame was at fault. Any other exception is this end's own.
        """
        dialogue, self._dialogue = self._dialogue, None
        if dialogue is None:
            raise ProtocolError("a message arrived after the exchange had ended")
        content, report = self._wire.open(frame), self._progress.report
        if content["kind"] == Refusal.kind:
            refusal = decoded(Refusal, content)
            expect(refusal.phrase in REASONS, "an unknown reason")
            reason = Notice(refusal.reason, REASONS[refusal.phrase])
            self.result = KeyResult(b"", reason, {**report, **refusal.report})
            return None
        reply: Message | None
        try:
            reply, self._dialogue = dialogue.send(content), dialogue
        except StopIteration as finished:
            self.result = KeyResult(finished.value, None, report)
            reply = Done() if self.role == "bob" else None
        except NoKey as refused:
            self.result = KeyResult(b"", refused.reason, report)
            reply = Refusal(refused.reason.kind.phrase, refused.reason, report)
        return None if reply is None else self._wire.seal(reply.encoded())

    def _authentic(self, frame: bytes) -> bool:
        """For a transport that drops stray frames rather than end the exchange on them."""
        return self._wire.authentic(frame)


def check_settings(
    psk: bytes | None,
    unauthenticated: bool,
    scheme: SchemeChoice,
    levels: int | None,
    epsilon: float,
    paths: int | None = None,
) -> None:
    """Refuse bad settings, which a block wants to do before it has any samples."""
    if psk is None:
        require(
            unauthenticated, "a pre-shared key is needed, unless the exchange is declared unauthenticated"
        )
    else:
        require(
            isinstance(psk, bytes) and len(psk) >= MIN_PSK_BYTES,
            f"a pre-shared key needs {MIN_PSK_BYTES} bytes or more",
        )
    scheme_for(Request(scheme, levels))
    number("epsilon", epsilon, 1e-100, 0.01)
    if paths is not None:
        whole("paths", paths, 1)
