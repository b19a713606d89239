"""One party of a key exchange."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np
import pmt

from ..errors import ROLES, JacdError, one_of, positive, whole
from ..files import PathLike
from ..keys.exchange import DEFAULT_ADDRESS, check_key_path, exchange, read_psk
from ..keys.party import MAX_SAMPLES, Party, check_settings
from ..keys.result import DEFAULT_EPSILON, KeyResult
from .base import Block, log, ports, sample_type


class key_party(Block):
    """One end's gains in, and optionally their sequence numbers. It sees no other end's samples.

    Once it has `samples` of them, or for 0 when the stream ends, it runs the exchange over ZeroMQ while
    the stream flows on. The key goes to `key_file` and `result`; the "result" port gets all but the key.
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
        scheme: str = "auto",
        epsilon: float = DEFAULT_EPSILON,
        timeout: float = 30.0,
        input_type: str = "complex",
    ) -> None:
        self._role, self._wanted = one_of("role", role, ROLES), whole("samples", samples, 0, MAX_SAMPLES)
        self._psk = read_psk(psk_file) if psk_file else None
        check_settings(self._psk, unauthenticated, scheme, None, epsilon)
        if key_file:
            check_key_path(key_file)
        super().__init__(ports([sample_type(input_type), np.int32], 1), None)
        self._options: dict[str, Any] = {
            "unauthenticated": unauthenticated,
            "scheme": scheme,
            "epsilon": epsilon,
        }
        self._address, self._timeout, self._key_file = address, positive("timeout", timeout), key_file
        self._chunks: list[list[np.ndarray]] = []
        self._collected, self._finished = 0, threading.Event()
        self._thread = threading.Thread(target=self._exchange, daemon=True)
        self.result: KeyResult | None = None
        self.message_port_register_out(pmt.intern("result"))

    def wait(self, timeout: float | None = None) -> KeyResult | None:
        """The result once the exchange or the stream is over; None if it failed, when `error` says why."""
        self._finished.wait(timeout)
        return self.result

    def _exchange(self) -> None:
        try:
            gains, *numbers = (np.concatenate(column) for column in zip(*self._chunks))
            self._chunks.clear()
            party = Party(self._role, gains, self._psk, ids=numbers[0] if numbers else None, **self._options)
            self.result = exchange(party, self._address, self._timeout)
            if self.result.key and self._key_file:
                self.result.save(self._key_file)
            summary = {"secret_bits": self.result.secret_bits, "reason": self.result.reason}
            if self.result.reason:
                log.warning("%s made no key: %s", self._role, self.result.reason)
        except JacdError as error:
            self.error, summary = error, {"secret_bits": 0, "reason": str(error)}
            log.error("%s: %s", self._role, error)
        finally:
            self._finished.set()
        self.message_port_pub(pmt.intern("result"), pmt.to_pmt(summary))

    def general_work(self, input_items: Any, output_items: Any) -> int:
        count, limit = min(map(len, input_items)), self._wanted or MAX_SAMPLES
        if taken := min(count, limit - self._collected):
            self._chunks.append([port[:taken].copy() for port in input_items])
            self._collected += taken
            if self._collected == limit:
                self._thread.start()
        self.consume_each(count)
        return 0

    def stop(self) -> bool:
        if self._thread.ident is None and self._collected and not self._wanted:
            self._thread.start()
        if self._thread.ident is None:
            log.warning("%s made no key: the stream ended after %d samples", self._role, self._collected)
            self._finished.set()
        else:
            self._thread.join()
        return True
