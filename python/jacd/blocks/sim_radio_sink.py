"""The transmitting half of a simulated radio."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import pmt

from ..errors import ROLES, ParameterError, one_of
from ..files import PathLike
from ..simradio.radio import Radio
from ._support.base import Block, log
from ._support.radio_tags import read_time
from .sim_radio_source import DEFAULT_AIR, POLL, radio_key, radios


class sim_radio_sink(Block):
    """Sends its input from the radio of the `sim_radio_source` that has the same role and air.

    It reads tags as UHD's sink does. A burst with `tx_time` leaves at that time on the radio's clock, and is
    dropped whole if it reaches the radio too late. Other samples leave as soon as they can. The "async_msgs"
    port gets UHD's message for each late burst and underflow.

    Args:
        role: "alice" or "bob".
        air: The folder through which the two radios meet.
        len_tag_name: The tag that gives each burst's length; samples outside bursts are then dropped. If
            empty, `tx_sob` and `tx_eob` mark bursts, and a stream without them is one endless burst.

    Attributes:
        late: Bursts dropped for being late.

    >>> from gnuradio import gr, jacd
    >>> flowgraph, probes = gr.top_block(), jacd.probe_source(timed=True)
    >>> flowgraph.connect(jacd.sim_radio_source("alice"), probes, sim_radio_sink("alice"))
    """

    def __init__(self, role: str, *, air: PathLike = DEFAULT_AIR, len_tag_name: str = "packet_len") -> None:
        self._key, self._length_key = radio_key(air, one_of("role", role, ROLES)), len_tag_name
        super().__init__([np.complex64], None)
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.late, self._left, self._warned = 0, 0, False
        self._next_time: float | None = None
        self._begun = -1  # the offset whose tags were last acted on

    def start(self) -> bool:
        self._left, self._next_time, self._begun = 0, None, -1
        return super().start()

    def _tags(self, key: str, count: int) -> dict[int, Any]:
        """Their values, by their place in the input."""
        tags = self.get_tags_in_window(0, 0, count, pmt.intern(key))
        return {tag.offset - self.nitems_read(0): tag.value for tag in tags}

    def _begin(self, radio: Radio, tx_time: Any, opening: Any) -> None:
        if tx_time is not None:
            self._next_time = sum(read_time(tx_time))
        elif not self._length_key:  # with a length tag, UHD's sink goes on from the last burst's time
            self._next_time = None
        if self._length_key and opening is not None:
            self._left = pmt.to_long(opening)
        radio.begin_burst(self._next_time)

    def _report(self, event: str) -> None:
        self.late += event == "time_error"
        if event == "time_error" and self.late == 1:
            log.warning("a burst reached the simulated radio late, and was dropped")
        details = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern(event)))
        details = pmt.dict_add(details, pmt.intern("channel"), pmt.from_uint64(0))
        self.message_port_pub(pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), details))

    def _send(self, radio: Radio, samples: np.ndarray) -> int:
        """How many of these samples, among which no burst opens, are dealt with."""
        if self._length_key and self._left <= 0:
            if not self._warned:
                log.warning("the simulated radio drops samples that have no %s tag", self._length_key)
            taken, self._warned = len(samples), True
        else:
            taken, event = radio.send(samples[: self._left if self._length_key else None])
            self._left -= taken
            if event:
                self._report(event)
        if self._next_time is not None:
            self._next_time += taken / radio.medium.samp_rate
        return taken

    def general_work(self, input_items: Any, output_items: Any) -> int:
        if (radio := radios.get(self._key)) is None:
            raise ParameterError(f"it needs a sim_radio_source for {self._key[1]} in the air {self._key[0]}")
        samples, done = input_items[0], 0
        times, openings = (self._tags(key, len(samples)) for key in ("tx_time", self._length_key or "tx_sob"))
        marks = times.keys() | openings.keys()
        while radio.is_on and done < len(samples):
            if done in marks and self._begun != self.nitems_read(0) + done:
                self._begin(radio, times.get(done), openings.get(done))
                self._begun = self.nitems_read(0) + done
            stop = min((at for at in marks if at > done), default=len(samples))
            if not (taken := self._send(radio, samples[done:stop])):
                break
            done += taken
        if not done:
            time.sleep(POLL)
        self.consume_each(done)
        return 0
