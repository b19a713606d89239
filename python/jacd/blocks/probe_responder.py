"""Bob's half of ping-pong probing."""

from __future__ import annotations

from typing import Any

import gnuradio.gr as gr
import numpy as np

from ..errors import number, whole
from ..probing.estimator import LATENCY, ProbeEstimator
from ..probing.schedule import Transmitter
from .base import RadioRateBlock, common_length
from .probe_source import transmit


class probe_responder(RadioRateBlock):
    """Raw IQ in; out, a reply with the same number `turnaround` samples after each of Alice's probes begins.

    With `bursts_only`, for a radio sink, replies leave as soon as they can, with no zeros between.
    """

    def __init__(self, *, turnaround: int = 4096, amplitude: float = 0.5, bursts_only: bool = False) -> None:
        super().__init__([np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._estimator, self._transmitter = ProbeEstimator("alice"), Transmitter("bob", amplitude)
        self._bursts_only = bursts_only
        self._configure(turnaround=turnaround, amplitude=amplitude)

    def _apply(self, **settings: Any) -> None:
        turnaround = whole("turnaround", settings["turnaround"], LATENCY)
        self._transmitter.amplitude, self._turnaround = (
            number("amplitude", settings["amplitude"], 0, 1e6),
            turnaround,
        )

    def set_turnaround(self, turnaround: int) -> bool:
        return self._change(turnaround=turnaround)

    def set_amplitude(self, amplitude: float) -> bool:
        return self._change(amplitude=amplitude)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._bursts_only and self._transmitter.backlog else 1]

    def general_work(self, input_items: Any, output_items: Any) -> int:
        if self._bursts_only:
            count = 0 if self._transmitter.backlog else len(input_items[0])
        else:
            count = common_length(input_items, output_items)
        for probe in self._estimator.push(input_items[0][:count]):
            self._transmitter.queue(
                probe.sequence, 0 if self._bursts_only else probe.sample + self._turnaround
            )
        self.consume_each(count)
        return transmit(
            self,
            self._transmitter,
            output_items[0][: self._transmitter.backlog if self._bursts_only else count],
        )
