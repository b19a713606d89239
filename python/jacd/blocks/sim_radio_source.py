"""The receiving half of a simulated radio."""

from __future__ import annotations

import time
import weakref
from pathlib import Path
from typing import Any

import numpy as np
import pmt

from ..errors import number, one_of, require, whole
from ..files import PathLike
from ..probing.clock import from_tick
from ..simradio.air import RADIOS, Medium
from ..simradio.multipath import MAX_DELAY_SPREAD
from ..simradio.radio import STEP, Impairments, Radio
from ._support.base import Block, RadioRateBlock
from ._support.radio_tags import time_value

DEFAULT_AIR = "air"
POLL = 0.002  # seconds between looks at a radio that is not ready
_PATIENCE = 0.25  # seconds in one call, so that stop() is not held up
_STEPS_BUFFERED = 3  # out of real time, the radio is at most this far ahead of its slowest reader
radios: weakref.WeakValueDictionary[tuple[Path, str], Radio] = weakref.WeakValueDictionary()


def radio_key(air: PathLike, role: str) -> tuple[Path, str]:
    """What a source and its sink have in common."""
    require(str(air), "the air needs the name of a folder")
    return Path(air).resolve(), one_of("role", role, RADIOS)


class sim_radio_source(Block):
    """What a simulated half-duplex radio hears. `sim_radio_sink` is its transmitter.

    It stands in for UHD's source: `rx_time`, `rx_rate` and `rx_freq` tag the first sample and the first after
    each overflow. The radios may be in several processes, and each may come and go. They share one fading
    multipath channel, which ages with the air's time, and must agree on the settings marked "shared".

    Args:
        role: "alice", "bob", or "eve", who hears both and cannot send.
        samp_rate: Samples a second, by the radio's own clock. Shared.
        air: A folder, made if need be, through which the radios meet.
        frequency: The carrier in Hz. Shared.
        doppler: The largest Doppler shift in Hz, or 0 for a static channel. Shared.
        delay_spread: The RMS delay spread in samples, up to 8, of an exponential profile. Shared.
        snr_db: The mean SNR a sample of a burst that was sent with amplitude 0.5.
        gain_db: The mean gain from the other radio's input to this output, which clips at 1.
        clock_ppm: The error of the crystal, which sets both the sample clock and the carrier.
        dc_offset: Added to every sample.
        latency: Seconds from the air to the host and back. Each way varies by a quarter.
        loss: The share of the other radio's bursts that never arrive.
        overflow_rate: Overflows a second, of 2 to 20 ms each, besides those that a slow host causes.
        realtime: If False, time waits for all hosts and otherwise runs as fast as it can, so timed probing
            does not depend on the machine's load. Shared.
        seed: Fixes the channel. None takes the other radio's, or draws one. Shared.
        amplifier_ramp: The time constant, in samples, with which each burst that it sends comes up to power.
        eve_rho: For Eve, the power correlation of each end's way to her with the link between the ends.

    >>> import tempfile
    >>> from gnuradio import blocks, gr
    >>> flowgraph, heard = gr.top_block(), blocks.vector_sink_c()
    >>> with tempfile.TemporaryDirectory() as air:
    ...     flowgraph.connect(sim_radio_source("bob", air=air), blocks.head(8, 100), heard)
    ...     flowgraph.run()
    >>> sorted(str(tag.key) for tag in heard.tags())
    ['rx_freq', 'rx_rate', 'rx_time']
    """

    def __init__(
        self,
        role: str,
        samp_rate: float = 1e6,
        *,
        air: PathLike = DEFAULT_AIR,
        frequency: float = 2.45e9,
        doppler: float = 10.0,
        delay_spread: float = 0.0,
        snr_db: float = 25.0,
        gain_db: float = -20.0,
        clock_ppm: float = 0.0,
        dc_offset: complex = 0j,
        latency: float = 0.02,
        loss: float = 0.0,
        overflow_rate: float = 0.0,
        realtime: bool = True,
        seed: int | None = None,
        amplifier_ramp: float = 0.0,
        eve_rho: float = 0.0,
    ) -> None:
        rate = number("sample rate", samp_rate, 1e4, 1e8)
        medium = Medium(
            rate,
            number("frequency", frequency, 0),
            number("Doppler", doppler, 0, rate / 1000),
            number("delay spread", delay_spread, 0, MAX_DELAY_SPREAD),
            bool(realtime),
        )
        impairments = Impairments(
            number("SNR", snr_db, -100, 200),
            number("gain", gain_db, -200, 100),
            number("clock error", clock_ppm, -1000, 1000),
            complex(*(number("DC offset", getattr(dc_offset, part, dc_offset)) for part in ("real", "imag"))),
            number("latency", latency, 0, 0.2),
            number("loss", loss, 0, 1),
            number("overflow rate", overflow_rate, 0, 20),
            number("amplifier ramp", amplifier_ramp, 0),
            number("Eve's rho", eve_rho, 0, 1),
        )
        key = radio_key(air, role)
        seed = None if seed is None else whole("seed", seed, 0, 1 << 63)
        super().__init__(None, [np.complex64], int(medium.realtime))
        self._radio = radios[key] = Radio(*key, medium, impairments, seed)
        self._restarted = True
        if not medium.realtime:
            self.set_min_output_buffer(0, round(_STEPS_BUFFERED * STEP * rate))

    @property
    def overflows(self) -> int:
        """How often samples have been lost."""
        return self._radio.events["overflow"]

    def _connected(self, neighbours: list[Any]) -> None:
        for block in neighbours:
            if isinstance(block, RadioRateBlock) and not self._radio.medium.realtime:
                block._accept_small_buffers()  # time would run on while a large one filled

    def start(self) -> bool:
        self._restarted = True
        return super().start()

    def stop(self) -> bool:
        if not self._paused:
            self._radio.switch_off()
        return super().stop()

    def general_work(self, input_items: Any, output_items: Any) -> int:
        radio, out = self._radio, output_items[0]
        if not radio.is_on:
            radio.switch_on()
        deadline = time.monotonic() + _PATIENCE
        while (reception := radio.receive(len(out))) is None:
            if time.monotonic() > deadline:
                return 0
            time.sleep(POLL)
        if reception.follows_gap or self._restarted:
            self._restarted = False
            self._tag(0, "rx_time", time_value(*from_tick(reception.tick, radio.medium.samp_rate)))
            self._tag(0, "rx_rate", pmt.from_double(radio.medium.samp_rate))
            self._tag(0, "rx_freq", pmt.from_double(radio.medium.frequency))
        out[: len(reception.samples)] = reception.samples
        return len(reception.samples)
