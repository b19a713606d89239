"""The stream tags through which blocks and radios tell each other about time and bursts."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import pmt

from ...errors import require
from ...probing.clock import SampleClock, from_tick, to_tick
from ...probing.schedule import Slot, Transmitter, Window
from ...probing.waveform import BURST
from .base import Block, RadioRateBlock, log

RUN_TAG = "probe_run"  # on an estimator's first probe, and the first after each restart
DEFAULT_LEAD = 0.5  # seconds; a Python flowgraph on a busy host stalls for a tenth of a second or two
_SOAPY_SINK = "gnuradio.soapy.soapy_python.sink"
_BATCH_SECONDS = 0.04  # a call costs about as much as this many seconds of samples at 1 MS/s
_BATCH_SAMPLES = 1 << 16  # an eighth of a RadioRateBlock's input buffer
_LONGEST_WITHOUT_CLOCK = 1 << 20  # samples; UHD tags its very first


def time_value(seconds: int, fraction: float) -> Any:
    """The value of an rx_time or tx_time tag."""
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def read_time(value: Any) -> tuple[int, float]:
    seconds, fraction = pmt.to_python(value)
    return int(seconds), float(fraction)


class StreamClock:
    """Keeps a `SampleClock` by the rx_time and rx_rate tags on a block's first input."""

    def __init__(self, clock: SampleClock, rate: float) -> None:
        self.rate, self._clock, self._samples = rate, clock, 0

    @property
    def now(self) -> int:
        """The tick of the next sample. The radio itself is ahead of this by the host's latency."""
        return self._clock.tick(self._samples)

    def advance(self, block: Block, count: int) -> list[tuple[int, int]]:
        """Take in the tags of the next `count` samples, and return the sample and tick of each time."""
        for tag in block.get_tags_in_window(0, 0, count, pmt.intern("rx_rate")):
            self.rate = pmt.to_double(tag.value)  # a radio rounds the rate that it is asked for
        times = block.get_tags_in_window(0, 0, count, pmt.intern("rx_time"))
        first = self._samples - block.nitems_read(0)
        settings = sorted(
            {first + tag.offset: to_tick(*read_time(tag.value), self.rate) for tag in times}.items()
        )
        for sample, tick in settings:
            self._clock.set(sample, tick)
        self._samples += count
        return settings

    def rest(self, block: RadioRateBlock, count: int, longest: float = _BATCH_SECONDS) -> None:
        """After a call with few samples, let more gather: a radio wakes its readers for every packet."""
        seconds = min(longest, _BATCH_SECONDS, _BATCH_SAMPLES / self.rate)
        if self._clock.is_set and block._sizing_multiple > 1 and count < 2 * seconds * self.rate:
            time.sleep(seconds)

    def window(self, lead: float) -> Window | None:
        """The ticks for which to queue bursts now, or None until the time is known."""
        if self._clock.is_set:
            return Window(self.now, round(lead * self.rate), self.rate)
        require(
            self._samples < _LONGEST_WITHOUT_CLOCK,
            "timed probing needs the radio's clock, and the input has no rx_time tag: connect it straight "
            "to a UHD or simulated radio source, or probe untimed",
        )
        return None


def warn_of_soapy_sink(neighbours: list[Any]) -> None:
    if any(f"{type(each).__module__}.{type(each).__name__}" == _SOAPY_SINK for each in neighbours):
        log.warning(
            "GNU Radio's Soapy sink can transmit without end once it has a length tag: "
            "use the Radio Sink block in its place"
        )


def queue_slots(transmitter: Transmitter, slots: list[Slot]) -> None:
    for slot in slots:
        transmitter.queue(slot.sequence, tick=slot.tick)


def transmit(block: Block, transmitter: Transmitter, out: np.ndarray, rate: float = 1.0) -> int:
    """Fill `out`, with the burst tags of the UHD sink and the length tag that `radio_sink` needs."""
    for edge in transmitter.fill(out):
        block._tag(edge.at, "tx_sob" if edge.is_start else "tx_eob", pmt.PMT_T)
        if edge.is_start:
            block._tag(edge.at, "packet_len", pmt.from_long(BURST))
            block._tag(edge.at, "seq", pmt.from_long(edge.sequence))
            if edge.tick is not None:
                block._tag(edge.at, "tx_time", time_value(*from_tick(edge.tick, rate)))
    return len(out)
