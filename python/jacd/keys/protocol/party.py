"""Alice and Bob, as state machines that exchange bytes and share nothing else."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import ROLES, ParameterError, ProtocolError, number, one_of, require, whole
from ...theory.design import Design
from ..guessers import load_boosting
from ..own_quantizer import run_quantizer
from ..result import DEFAULT_EPSILON, KeyResult, NoKey
from ..samples import MAX_SAMPLES as MAX_SAMPLES
from ..samples import Samples, as_columns
from ..schemes import SchemeChoice
from ..selection import MAX_KEY_LEVELS, SCHEMES
from . import steps as protocol
from .framing import Wire
from .messages import Dialogue, Done, Message, Refusal, decoded

MIN_PSK_BYTES = 16


class Party:
    """One end of a key exchange. It holds its own samples, and shares only bytes with the other.

    Alice calls `start`. Then each end passes what arrives to `receive` and sends what that returns, until
    `result` is set. `exchange` does that over ZeroMQ.

    Args:
        role: "alice" or "bob".
        samples: IQ or amplitudes in any linear unit: N, or N probes by K subcarriers. NaN is a lost probe.
        psk: A pre-shared key of 16 bytes or more, which authenticates the messages.
        unauthenticated: Allows going without one.
        ids: The samples' sequence numbers. If both ends give them, samples are paired by them.
        scheme: As for `generate_key`. Alice chooses it, but a function must be given to both ends.
        levels: As for `generate_key`; Alice's choice.
        epsilon: As for `generate_key`; Alice's choice.
        eve: As for `generate_key`; for Alice only.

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
    ) -> None:
        self.role = one_of("role", role, ROLES)
        check_settings(psk, unauthenticated, scheme, levels, epsilon)
        self.result: KeyResult | None = None
        own = Samples.of(samples, ids)
        require(
            all(np.ndim(trace) for trace in eve),
            "eve takes a list of Eve's traces: for a single one, give eve=[trace]",
        )
        heard = [as_columns("Eve's samples", trace) for trace in eve]
        require(all(map(len, heard)), "Eve's samples are empty")
        require(role == "alice" or not heard, "Alice sets the key's length, so Eve's trace goes to her")
        function = scheme if callable(scheme) else None
        if function and len(own):
            run_quantizer(function, own.amplitude)  # a fault in it should not leave the peer waiting
        if role == "alice":
            load_boosting()
        choices = protocol.Choices(scheme, levels and int(levels), float(epsilon), heard)
        self._wire = Wire(psk or b"", role == "alice")
        self._report: dict[str, Any] = {"leaked_bits": 0}
        self._steps: Dialogue[bytes] | None = (
            protocol.alice(own, choices, self._report)
            if role == "alice"
            else protocol.bob(own, function, self._report)
        )
        self._opening = next(self._steps)

    def start(self) -> bytes:
        """Alice's first message."""
        opening, self._opening = self._opening, None
        if opening is None:
            raise ParameterError("only Alice starts an exchange, and only once")
        return self._wire.seal(opening.encoded())

    def receive(self, frame: bytes) -> bytes | None:
        """The reply to a message, if one is due. After a ProtocolError this party makes no key."""
        steps, self._steps = self._steps, None
        if steps is None:
            raise ProtocolError("a message arrived after the exchange had ended")
        reply: Message | None
        try:
            content = self._wire.open(frame)
            if content["kind"] == Refusal.kind:
                refusal = decoded(Refusal, content)
                self.result = KeyResult(b"", str(refusal.reason), {**self._report, **refusal.report})
                return None
            reply = steps.send(content)
            self._steps = steps
        except StopIteration as finished:
            self.result = KeyResult(finished.value, None, self._report)
            reply = Done() if self.role == "bob" else None
        except NoKey as reason:
            self.result = KeyResult(b"", str(reason), self._report)
            reply = Refusal(str(reason), self._report)
        except ParameterError:
            raise
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError) as error:
            raise ProtocolError(f"the peer sent a malformed message ({type(error).__name__})") from error
        return None if reply is None else self._wire.seal(reply.encoded())

    def _authentic(self, frame: bytes) -> bool:
        """For a transport that drops stray frames rather than end the exchange on them."""
        return self._wire.authentic(frame)


def check_settings(
    psk: bytes | None, unauthenticated: bool, scheme: SchemeChoice, levels: int | None, epsilon: float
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
    if isinstance(scheme, Design):
        whole("the design's levels", scheme.levels, 2, MAX_KEY_LEVELS)
    elif callable(scheme):
        require(levels is None, "a quantizer function sets its own levels, so give no levels with it")
    else:
        one_of("scheme", scheme, ("auto", *SCHEMES))
    number("epsilon", epsilon, 1e-100, 0.01)
    if levels is not None:
        whole("levels", levels, 2, 2 if scheme == "level-crossing" else MAX_KEY_LEVELS)
