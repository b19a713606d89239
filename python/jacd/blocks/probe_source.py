"""Alice's numbered probes."""

from __future__ import annotations

import math
import time
from typing import Any

import gnuradio.gr as gr
import numpy as np

from ..errors import number, positive, require, whole
from ..probing.clock import SampleClock
from ..probing.schedule import ProbeSchedule, Transmitter
from ..probing.waveform import BURST
from ._support.base import DONE, RadioRateBlock, ports, sleep_in_work
from ._support.radio_tags import DEFAULT_LEAD, StreamClock, queue_slots, transmit, warn_of_soapy_sink

_SHORTEST_GAP = 0.8  # of the period: untimed probes make up for a late one gently, or they would collide


class probe_source(RadioRateBlock):
    """Alice's bursts, numbered from 0. By default they come in a continuous stream, with zeros between.

    Args:
        samp_rate: Samples a second.
        probe_rate: Probes a second. For ping-pong, leave at least 8,192 samples a probe.
        amplitude: Of each burst; a radio's full scale is 1.
        count: Probes to send, or 0 for no end.
        bursts_only: For a radio sink without a clock: no zeros, and the host's clock spaces the bursts.
            The input of a timed source may then stay connected, and is ignored.
        timed: For a radio sink with a clock: no zeros, and each burst has a `tx_time` tag. The block then
            has an input, for the same radio's receive stream, from which it reads the time.
        lead: Seconds by which timed bursts are queued ahead. The host's latency must be under a third of it.

    >>> from gnuradio import blocks, gr
    >>> flowgraph, sent = gr.top_block(), blocks.vector_sink_c()
    >>> flowgraph.connect(probe_source(1e6, 100, count=2), sent)
    >>> flowgraph.run()
    >>> len(sent.data())
    20000
    """

    def __init__(
        self,
        samp_rate: float = 1e6,
        probe_rate: float = 100.0,
        *,
        amplitude: float = 0.5,
        count: int = 0,
        bursts_only: bool = False,
        timed: bool = False,
        lead: float = DEFAULT_LEAD,
    ) -> None:
        inputs = ports([np.complex64], int(timed)) if timed or bursts_only else None
        super().__init__(inputs, [np.complex64], int(timed or not bursts_only))
        if not timed:
            self._accept_small_buffers()
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._transmitter, self._lead = Transmitter("alice", amplitude), number("lead", lead, 1e-3, 10)
        self._count, self._sent, self._next = whole("count", count) or math.inf, 0, 0.0
        self._clock = StreamClock(SampleClock(), positive("sample rate", samp_rate))
        self._schedule = ProbeSchedule(BURST, self._count)
        self._timed, self._bursts_only = timed, bursts_only
        self._configure(samp_rate=samp_rate, probe_rate=probe_rate, amplitude=amplitude)

    def _connected(self, neighbours: list[Any]) -> None:
        warn_of_soapy_sink(neighbours)
        super()._connected(neighbours)

    def _apply(self, **settings: Any) -> None:
        rate = positive("sample rate", settings["samp_rate"])
        probe_rate = positive("probe rate", settings["probe_rate"])
        require(
            rate / probe_rate >= BURST,
            f"a probe lasts {BURST} samples, so the probe rate can be {rate / BURST:.4g} Hz at most",
        )
        self._transmitter.amplitude = number("amplitude", settings["amplitude"], 0, 1e6)
        self._schedule.period, self._interval = rate / probe_rate, 1 / probe_rate

    def set_samp_rate(self, samp_rate: float) -> bool:
        return self._change(samp_rate=samp_rate)

    def set_probe_rate(self, probe_rate: float) -> bool:
        return self._change(probe_rate=probe_rate)

    def set_amplitude(self, amplitude: float) -> bool:
        return self._change(amplitude=amplitude)

    def general_work(self, input_items: Any, output_items: Any) -> int:
        if self._timed:
            return self._work_timed(len(input_items[0]), output_items[0])
        if input_items:
            self.consume_each(len(input_items[0]))
        return (self._work_paced if self._bursts_only else self._work_continuous)(output_items[0])

    def _work_timed(self, received: int, out: np.ndarray) -> int:
        self._clock.advance(self, received)
        self.consume_each(received)
        self._clock.rest(self, received, self._lead / 10)
        if not self._transmitter.backlog and (window := self._clock.window(self._lead)):
            if self._schedule.is_over(self._clock.now):
                return DONE
            queue_slots(self._transmitter, self._schedule.due(window))
        return transmit(self, self._transmitter, out[: self._transmitter.backlog], self._clock.rate)

    def _work_paced(self, out: np.ndarray) -> int:
        if not self._transmitter.backlog:
            if self._sent >= self._count:
                return DONE
            if not sleep_in_work(min(self._next - time.monotonic(), self._interval)):
                return 0
            self._transmitter.queue(self._sent)
            now = time.monotonic()
            due = min(self._next, now) if self._sent else now
            self._sent += 1
            self._next = max(due + self._interval, now + _SHORTEST_GAP * self._interval)
        return transmit(self, self._transmitter, out[: self._transmitter.backlog])

    def _work_continuous(self, out: np.ndarray) -> int:
        transmitter = self._transmitter
        while self._sent < self._count and round(self._next) < transmitter.position + len(out):
            transmitter.queue(self._sent, round(self._next))
            self._sent, self._next = self._sent + 1, self._next + self._schedule.period
        room = round(self._next) - transmitter.position
        return transmit(self, transmitter, out[:room]) if room > 0 else DONE
