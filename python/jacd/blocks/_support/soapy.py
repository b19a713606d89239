"""SoapySDR radios, set up for probing: GNU Radio's source, and a sink of our own.

GNU Radio 3.10's Soapy sink ends a burst only if it has a length tag. It then counts down from a variable that
it never initialises, and from a negative one it transmits without end. No tag can mend that.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import gnuradio.soapy as soapy
import numpy as np
import pmt

from ...errors import JacdError, require
from .base import Block, log
from .front_end import FrontEnd, Span, driver_errors


def _span(values: Any) -> Span:
    return values.minimum(), values.maximum()


def soapy_source(device: str, asked: FrontEnd) -> Any:
    """DC removal is not asked for: many radios lack it, and the estimator needs none."""
    with driver_errors(device):
        block = soapy.source(device, "fc32", 1, "", "", [""], [""])
        block.set_sample_rate(0, asked.samp_rate)
        block.set_frequency(0, asked.frequency)
        antenna = asked.antenna_among(block.list_antennas(0), block.get_antenna(0))
        if antenna:
            block.set_antenna(0, antenna)
        if bandwidth := asked.bandwidth_among([_span(each) for each in block.get_bandwidth_range(0)]):
            block.set_bandwidth(0, bandwidth)
        if block.has_gain_mode(0):
            block.set_gain_mode(0, False)
        gains = _span(block.get_gain_range(0))
        block.set_gain(0, asked.gain_within(*gains))
        asked.announce(antenna, block.get_gain(0), gains, block.get_sample_rate(0))
    return block


class SoapySink(Block):
    """Sends each burst that a `packet_len` tag opens, and ends it. Samples outside bursts are dropped."""

    def __init__(self, device: str, asked: FrontEnd) -> None:
        try:
            import SoapySDR
        except ImportError:
            raise JacdError("to send, SoapySDR needs its Python module: install python3-soapysdr") from None
        self._library, way = SoapySDR, (SoapySDR.SOAPY_SDR_TX, 0)
        with driver_errors(device):
            self._device = radio = SoapySDR.Device(device)
            require(
                "hackrf" not in radio.getDriverKey().lower(),
                "a HackRF cannot probe, since its driver ignores the end of a burst; it can listen, as Eve",
            )
            require(radio.getNumChannels(way[0]), f"the radio {device!r} cannot send; it can listen, as Eve")
            radio.setSampleRate(*way, asked.samp_rate)
            radio.setFrequency(*way, asked.frequency)
            antenna = asked.antenna_among(radio.listAntennas(*way), radio.getAntenna(*way))
            radio.setAntenna(*way, antenna)
            if bandwidth := asked.bandwidth_among([_span(each) for each in radio.getBandwidthRange(*way)]):
                radio.setBandwidth(*way, bandwidth)
            gains = _span(radio.getGainRange(*way))
            radio.setGain(*way, asked.gain_within(*gains))
            asked.announce(antenna, radio.getGain(*way), gains, radio.getSampleRate(*way))
        super().__init__([np.complex64], None)
        self._stream: Any = None
        self._left, self._warned = 0, False  # samples of the burst under way

    def _open(self) -> None:
        if self._stream is None:
            stream = self._device.setupStream(self._library.SOAPY_SDR_TX, self._library.SOAPY_SDR_CF32)
            self._device.activateStream(stream)
            self._stream = stream

    def start(self) -> bool:
        with suppress(
            RuntimeError
        ):  # from here it would abort the program, so the first burst meets it again
            self._open()
        return super().start()

    def _write(self, samples: np.ndarray, ends_burst: bool) -> int:
        """How many samples the radio took or lost."""
        library = self._library
        flags = library.SOAPY_SDR_END_BURST if ends_burst else 0
        taken = self._device.writeStream(self._stream, [samples], len(samples), flags).ret
        if taken >= 0 or taken == library.SOAPY_SDR_TIMEOUT:
            return max(taken, 0)
        if not self._warned:
            self._warned = True
            log.warning("the radio dropped part of a burst: %s", library.errToStr(taken))
        return len(samples)

    def general_work(self, input_items: Any, output_items: Any) -> int:
        samples = input_items[0]
        self._open()
        if not self._left:
            tags = self.get_tags_in_window(0, 0, len(samples), pmt.intern("packet_len"))
            first = min(tags, key=lambda tag: tag.offset, default=None)
            if stray := len(samples) if first is None else first.offset - self.nitems_read(0):
                self.consume_each(stray)
                return 0
            self._left = max(pmt.to_long(first and first.value), 1)
        part = samples[: min(self._left, self._device.getStreamMTU(self._stream))]
        taken = self._write(part, len(part) == self._left)
        self._left -= taken
        self.consume_each(taken)
        return 0

    def stop(self) -> bool:
        if self._stream is not None:
            if self._left:
                self._write(np.zeros(1, np.complex64), True)
            self._device.deactivateStream(self._stream)
            self._device.closeStream(self._stream)
        self._stream, self._left = None, 0
        return super().stop()
