"""The state of a live link, in a terminal."""

from __future__ import annotations

import threading
import time

from ..errors import ROLES, number, one_of
from ..notices import Kind
from ._support.watching import WatchingBlock

_REMINDER = 30.0  # seconds after which a fault that lasts is named again


class link_status(WatchingBlock):
    """Prints probes heard, lost and clipped, SNR, carrier offset, and whether the peer answers.

    It also names silence, clipping, a weak signal, a wrong address and a wrong pre-shared key, each with its
    remedy. Connect a `probe_estimator`'s "status", and a `key_party`'s "result" and "peer" if there is one.

    Args:
        sender: "alice" or "bob": the end whose probes the estimator finds.
        interval: Seconds between lines. The SNR and the offset are those of as many on the radio's clock.

    >>> from gnuradio import gr, jacd
    >>> gr.top_block().msg_connect(jacd.probe_estimator(1e6, "bob"), "status", link_status("bob"), "status")
    """

    def __init__(self, sender: str, interval: float = 3.0) -> None:
        self._interval, self._stopped = number("interval", interval, 0.01, 3600), threading.Event()
        super().__init__(self._interval, one_of("sender", sender, ROLES))

    def _print_until(self, stopped: threading.Event) -> None:
        named_at: dict[Kind, float] = {}
        while not stopped.wait(self._interval):
            with self._lock:
                lines, faults = [self._testbed.line()], self._testbed.faults()
            for fault in faults:
                if fault.kind not in named_at or time.monotonic() - named_at[fault.kind] > _REMINDER:
                    named_at[fault.kind] = time.monotonic()
                    lines.append(f"warning: {fault}")
            print("".join(f"{line}\n" for line in lines), end="", flush=True)  # one write: others print too

    def start(self) -> bool:
        self._stopped = threading.Event()
        threading.Thread(target=self._print_until, args=[self._stopped], daemon=True).start()
        return super().start()

    def stop(self) -> bool:
        self._stopped.set()
        return super().stop()
