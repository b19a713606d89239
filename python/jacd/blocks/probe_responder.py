"""Bob's half of ping-pong probing."""

from __future__ import annotations

from typing import Any

import gnuradio.gr as gr
import numpy as np

from ..errors import number, positive, whole
from ..probing.estimator import LATENCY, ProbeEstimator
from ..probing.schedule import GUARD, ReplySchedule, Transmitter
from ..probing.waveform import BURST
from ._support.base import common_length, log
from ._support.listening import ListeningBlock
from ._support.radio_tags import DEFAULT_LEAD, StreamClock, queue_slots, transmit, warn_of_soapy_sink

_PROBES_TO_WORRY = 50  # heard in a row with no reply, before the log says why


class probe_responder(ListeningBlock):
    """Raw IQ in; out, a reply with the same number for each of Alice's probes.

    By default the output is a continuous stream, sample for sample beside the input.

    Args:
        turnaround: Samples from the start of a probe to the start of its reply, 3,776 or more.
        amplitude: Of each burst; a radio's full scale is 1.
        bursts_only: For a radio sink without a clock: no zeros, and each reply leaves as soon as it can,
            so the host's latency sets the turnaround.
        timed: For a radio sink with a clock, and a timed `probe_source`. Bob locks to Alice's schedule and
            queues each reply ahead with a `tx_time` tag, before its probe has even been sent.
        lead: Seconds by which timed bursts are queued ahead. The host's latency must be under a third of it.
        samp_rate: Samples a second. Only timed replies need it, and an `rx_rate` tag overrides it.

    Attributes:
        locked: Whether timed replies are going out.

    >>> from gnuradio import blocks, gr, jacd
    >>> flowgraph, estimator = gr.top_block(), jacd.probe_estimator(1e6, "bob")
    >>> flowgraph.connect(jacd.probe_source(1e6, 100, count=3), probe_responder(), estimator)
    >>> flowgraph.run()
    >>> estimator.found
    3
    """

    def __init__(
        self,
        *,
        turnaround: int = BURST + GUARD,
        amplitude: float = 0.5,
        bursts_only: bool = False,
        timed: bool = False,
        lead: float = DEFAULT_LEAD,
        samp_rate: float = 1e6,
    ) -> None:
        super().__init__([np.complex64], [np.complex64], int(timed))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._estimator, self._transmitter = ProbeEstimator("alice"), Transmitter("bob", amplitude)
        self._clock = StreamClock(self._estimator._clock, positive("sample rate", samp_rate))
        self._schedule, self._lead = ReplySchedule(LATENCY), number("lead", lead, 1e-3, 10)
        self._timed, self._bursts_only = timed, bursts_only and not timed
        self.locked, self._unanswered = False, 0
        self._configure(turnaround=turnaround, amplitude=amplitude)

    def _connected(self, neighbours: list[Any]) -> None:
        warn_of_soapy_sink(neighbours)
        super()._connected(neighbours)

    def _apply(self, **settings: Any) -> None:
        turnaround = whole("turnaround", settings["turnaround"], LATENCY)
        self._transmitter.amplitude = number("amplitude", settings["amplitude"], 0, 1e6)
        self._schedule.turnaround = turnaround

    def set_turnaround(self, turnaround: int) -> bool:
        return self._change(turnaround=turnaround)

    def set_amplitude(self, amplitude: float) -> bool:
        return self._change(amplitude=amplitude)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._bursts_only and self._transmitter.backlog else 1]

    def general_work(self, input_items: Any, output_items: Any) -> int:
        self._join(input_items[0])
        samples, out, transmitter = input_items[0], output_items[0], self._transmitter
        if self._timed:
            self._queue_ahead(samples)
        elif self._bursts_only:
            samples = samples[:0] if transmitter.backlog else samples
            for probe in self._estimator.push(samples):
                transmitter.queue(probe.sequence)
        else:
            samples = samples[: common_length(input_items, output_items)]
            for probe in self._estimator.push(samples):
                transmitter.queue(probe.sequence, probe.sample + self._schedule.turnaround)
        self.consume_each(len(samples))
        count = transmitter.backlog if self._timed or self._bursts_only else len(samples)
        return transmit(self, transmitter, out[:count], self._clock.rate)

    def _queue_ahead(self, samples: np.ndarray) -> None:
        clock, schedule = self._clock, self._schedule
        clock.rest(self, len(samples), self._lead / 10)
        clock.advance(self, len(samples))
        probes = self._estimator.push(samples)
        for probe in probes:
            schedule.hear(probe, clock.rate)
        window = clock.window(self._lead)
        predictable = window is not None and schedule.is_locked(window)
        self.locked = predictable and schedule.has_room
        if window and self.locked and not self._transmitter.backlog:
            queue_slots(self._transmitter, schedule.due(window))

        before, self._unanswered = self._unanswered, 0 if self.locked else self._unanswered + len(probes)
        if before < _PROBES_TO_WORRY <= self._unanswered and window:
            log.warning(
                "Bob hears Alice and cannot reply: %s",
                f"her probes are {schedule.period:.0f} samples apart, and a reply needs "
                f"{schedule.turnaround + BURST}; lower her probe rate"
                if predictable
                else "her probes are not evenly timed; set timed at both ends or at neither",
            )
