"""What the two views of a live link share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pmt

from ...report.live.testbed import Testbed
from .base import Block, log


class WatchingBlock(Block):
    """Keeps a `Testbed` by the messages at its "status", "result" and "peer" ports. Read it under `_lock`."""

    def __init__(self, span: float, sender: str) -> None:
        super().__init__(None, None)
        self._testbed = Testbed(span, sender)
        for port, handler in (
            ("status", self._on_status),
            ("result", self._on_result),
            ("peer", self._on_peer),
        ):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def start(self) -> bool:
        self._testbed.begin()
        return super().start()

    # GNU Radio finds a handler by its name, so each needs a method.
    def _on_status(self, message: Any) -> None:
        self._take(self._testbed.hear, message)

    def _on_result(self, message: Any) -> None:
        self._take(self._testbed.count_key, message)

    def _on_peer(self, message: Any) -> None:
        self._take(self._testbed.see_peer, message)

    def _take(self, update: Callable[[Any], None], message: Any) -> None:
        try:
            with self._lock:
                update(pmt.to_python(message))
        except (KeyError, TypeError, ValueError):
            log.error("%s ignores a message: connect each port to the one of the same name", self.name())
