"""Alice's numbered probes."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt

from ..errors import number, positive, require, whole
from ..probing.schedule import Transmitter
from ..probing.waveform import BURST
from .base import DONE, Block, Pacer


def transmit(block: Block, transmitter: Transmitter, out: np.ndarray) -> int:
    """Fill `out`, with the burst tags of the UHD sink and the length tag that it and Soapy's can take."""
    for edge in transmitter.fill(out):
        block._tag(edge.at, "tx_sob" if edge.is_start else "tx_eob", pmt.PMT_T)
        if edge.is_start:
            block._tag(edge.at, "packet_len", pmt.from_long(BURST))
            block._tag(edge.at, "seq", pmt.from_long(edge.sequence))
    return len(out)


class probe_source(Block):
    """`probe_rate` bursts a second with zeros between them; `count` of them, or endless for 0.

    With `bursts_only`, for a radio sink, the zeros are left out and the wall clock spaces the bursts.
    """

    def __init__(
        self,
        samp_rate: float = 1e6,
        probe_rate: float = 100.0,
        *,
        amplitude: float = 0.5,
        count: int = 0,
        bursts_only: bool = False,
    ) -> None:
        super().__init__(None, [np.complex64], 0 if bursts_only else 1)
        self._transmitter = Transmitter("alice", amplitude)
        self._count, self._sent, self._next = whole("count", count) or np.inf, 0, 0.0
        self._pacer = Pacer() if bursts_only else None
        self._configure(samp_rate=samp_rate, probe_rate=probe_rate, amplitude=amplitude)

    def _apply(self, **settings: Any) -> None:
        rate = positive("sample rate", settings["samp_rate"])
        period = rate / positive("probe rate", settings["probe_rate"])
        require(
            period >= BURST,
            f"a probe lasts {BURST} samples, so the probe rate can be {rate / BURST:.4g} Hz at most",
        )
        self._transmitter.amplitude, self._period = number("amplitude", settings["amplitude"], 0, 1e6), period

    def set_samp_rate(self, samp_rate: float) -> bool:
        return self._change(samp_rate=samp_rate)

    def set_probe_rate(self, probe_rate: float) -> bool:
        return self._change(probe_rate=probe_rate)

    def set_amplitude(self, amplitude: float) -> bool:
        return self._change(amplitude=amplitude)

    def general_work(self, input_items: Any, output_items: Any) -> int:
        transmitter, out = self._transmitter, output_items[0]
        if self._pacer:
            if not transmitter.backlog:
                if self._sent >= self._count:
                    return DONE
                if self._pacer.take(self._settings["probe_rate"], 1):
                    transmitter.queue(self._sent)
                    self._sent += 1
            return transmit(self, transmitter, out[: transmitter.backlog])
        while self._sent < self._count and round(self._next) < transmitter.position + len(out):
            transmitter.queue(self._sent, round(self._next))
            self._sent, self._next = self._sent + 1, self._next + self._period
        room = round(self._next) - transmitter.position
        return transmit(self, transmitter, out[:room]) if room > 0 else DONE
