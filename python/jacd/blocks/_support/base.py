"""What every block shares: staying alive, failing cleanly, large buffers, live changes and pacing."""

from __future__ import annotations

import logging
import threading
import time
from typing import Any

import gnuradio.gr as gr
import numpy as np
import pmt

from ...errors import JacdError, one_of
from .family import adopt
from .log_once import forget, is_news

DONE = -1  # gr.WORK_DONE is an enum, which the gateway cannot take
# Every call, and every numpy operation in it, may hand the GIL to another block. That is only
# cheap against a million items, and then the blocks also run in parallel.
BUFFER = 1 << 21
# A block waits until so much of its buffer is free. It is just under a quarter, since a buffer holds one item
# less than its size, and two calls of the largest size, which is half of it, should fit.
_ROOM_SHARE = 63 / 256
_THROTTLED_BUFFER = 1 << 12
_LONGEST_SLEEP = 0.4  # seconds: the 250 ms for which a source is parked, and time to spare
SAMPLE_TYPES = {"complex": np.complex64, "float": np.float32}
log = logging.getLogger("jacd")


def ports(types: list[Any], required: int | None = None) -> Any:
    """A signature whose ports after the first `required` may stay unconnected."""
    return gr.gateway.py_io_signature(len(types) if required is None else required, len(types), types)


def sample_type(name: str) -> Any:
    return SAMPLE_TYPES[one_of("input type", name, SAMPLE_TYPES)]


class Block(gr.basic_block):
    """`error` holds the exception that ended this block's stream, if one did."""

    _sizing_multiple = 1
    _paused = False  # from the flowgraph's lock() to its unlock(), which call stop() and start()
    _draining = False  # from lock() until the block starts again

    def __init__(self, in_sig: Any, out_sig: Any, buffered_outputs: int = 0) -> None:
        super().__init__(type(self).__name__, in_sig, out_sig)
        self.error: Exception | None = None
        self._lock = threading.Lock()
        self._settings: dict[str, Any] = {}
        self._buffered_ports = range(buffered_outputs)
        for port in self._buffered_ports:
            self.set_min_output_buffer(port, BUFFER)
        self.set_output_multiple(self._sizing_multiple)
        if not out_sig:
            self.set_max_noutput_items(1)  # a sink's way out of the repeated forecasts; see start()

    def start(self) -> bool:
        # The multiple here only makes the scheduler wait for room, since forecast() asks for one item and
        # any number may be produced. Without it, a reader that takes a few items at a time would set the
        # size of every call, and an idle block would call forecast() twenty times at each wake-up.
        rooms = [int(_ROOM_SHARE * self.max_output_buffer(port)) for port in range(self.detail().noutputs())]
        self.set_output_multiple(max(1, min(rooms, default=1)))
        self._draining = False
        return True

    def stop(self) -> bool:
        forget(self)
        self.set_output_multiple(self._sizing_multiple)
        return True

    def to_basic_block(self) -> Any:
        self._connected(adopt(self))  # connect() calls this
        return super().to_basic_block()

    def _connected(self, neighbours: list[Any]) -> None:
        # Ahead of a Throttle, a large buffer would only delay a change of setting by minutes.
        if any(type(block).__name__ == "throttle" for block in neighbours):
            for port in self._buffered_ports:
                self.set_max_output_buffer(port, _THROTTLED_BUFFER)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs  # whatever has arrived is processed, so slow streams stay prompt

    def handle_general_work(self, noutput_items: int, *arguments: Any) -> int:
        if not noutput_items:  # the user's max_noutput_items is below the multiple
            self.set_output_multiple(1)
            return 0
        if self._draining and not self.detail().ninputs():
            return 0  # so that the buffers drain before the flowgraph is locked
        try:
            return super().handle_general_work(noutput_items, *arguments)
        except Exception as error:  # one that escaped would hang the flowgraph
            self.error = error
            log.error("%s stopped: %s", type(self).__name__, error, exc_info=not isinstance(error, JacdError))
            return DONE

    def _apply(self, **settings: Any) -> None:
        """Check the settings and prepare outside the lock, then switch to them inside it."""
        raise NotImplementedError

    def _configure(self, **changes: Any) -> None:
        self._apply(**{**self._settings, **changes})
        self._settings.update(changes)

    def _change(self, **changes: Any) -> bool:
        """A bad value is logged and ignored, since raising from a slider would abort the Qt program."""
        try:
            self._configure(**changes)
        except JacdError as error:
            if is_news(self, str(error)):
                log.error("%s keeps its settings: %s", type(self).__name__, error)
            return False
        return True

    def _tag(self, index: int, key: str, value: Any) -> None:
        self.add_item_tag(0, self.nitems_written(0) + index, pmt.intern(key), value)


class RadioRateBlock(Block):
    """Takes samples, often from a stock block whose default buffer would be too small.

    GNU Radio sizes that buffer from this block's output multiple, before it calls start().
    """

    _sizing_multiple = 1 << 19

    def _accept_small_buffers(self) -> None:
        self._sizing_multiple = 1
        self.set_output_multiple(1)

    def set_max_output_buffer(self, *arguments: int) -> None:
        self._accept_small_buffers()  # GNU Radio refuses a buffer that is smaller than the multiple
        self.gateway.set_max_output_buffer(*arguments)


def common_length(*streams: Any) -> int:
    return min(len(port) for stream in streams for port in stream)


def sleep_in_work(seconds: float) -> bool:
    """Sleep that long in a source, or return False if it should produce nothing and be called again.

    The scheduler parks a source that produces nothing for 250 ms, which would bunch what is due meanwhile.
    Sleeping through a long wait would hold up stop().
    """
    short = seconds <= _LONGEST_SLEEP
    time.sleep(max(seconds, 0) if short else Pacer._STEP)
    return short


class Pacer:
    """Releases items by the wall clock in small steps. Throttle works a whole buffer at a time."""

    _STEP = 0.02

    def __init__(self) -> None:
        self._last: float | None = None
        self._credit = 1.0

    def take(self, rate: float, most: int) -> int:
        if self._credit < most:
            waited = time.monotonic() - self._last if self._last else 0.0
            sleep_in_work(max(self._STEP, (1 - self._credit) / rate - waited))
        now = time.monotonic()
        # After a stall, catch up by no more than a quarter of a second.
        self._credit = min(self._credit + (now - (self._last or now)) * rate, max(2.0, rate / 4))
        self._last, count = now, min(int(self._credit), most)
        self._credit -= count
        return count
