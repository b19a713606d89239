"""The paper's experiment as a flowgraph: source, two quantizers, run detector and meter."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gnuradio.blocks as blocks
import gnuradio.gr as gr

from ..errors import whole
from ..theory.design import Design
from .base import BUFFER
from .jakes_source import jakes_source
from .kgr_meter import kgr_meter
from .quantizer import quantizer
from .run_detector import run_detector


class Simulation(gr.top_block):
    """`samples` of the design's link. Alice's, Bob's and Eve's IQ also go to the `recordings` given."""

    def __init__(
        self,
        design: Design,
        samples: int,
        seed: int,
        eve_rho: float | None = None,
        recordings: Sequence[Path] = (),
    ) -> None:
        super().__init__("jacd simulate")
        link, rate = design.link, design.link.sample_rate
        assert rate
        self._samples = samples
        self.source = jakes_source(rate, link.doppler, link.rho, seed, snr_db=link.snr_db, eve_rho=eve_rho)
        self.detector = run_detector(design=design, input_type="labels")
        self.meter = kgr_meter(design=design, samp_rate=rate, window=whole("samples", samples, 1))
        self.ends = [quantizer(design=design, mean_power=1 + noise) for noise in link.noise]
        self._sinks = [blocks.file_sink(gr.sizeof_gr_complex, str(path)) for path in recordings]
        for port, end in enumerate(self.ends):
            head = blocks.head(gr.sizeof_short, samples)  # on the labels, which are a quarter the size
            head.set_min_output_buffer(0, BUFFER)
            self.connect((self.source, port), end, head, (self.meter, port))
            self.connect(head, (self.detector, port))
        self.connect(self.detector, (self.meter, 2))
        for port, sink in enumerate(self._sinks):
            self.connect((self.source, port), blocks.head(gr.sizeof_gr_complex, samples), sink)

    def measure(self) -> dict[str, Any]:
        """Run to the end, and return the meter's totals."""
        self.run()
        for sink in self._sinks:
            sink.close()
        for block in (self.source, *self.ends, self.detector, self.meter):
            if block.error:
                raise block.error
        totals = self.meter.totals()
        if totals["cumulative"]["samples"] < self._samples:
            raise KeyboardInterrupt  # GNU Radio swallows Ctrl-C, and a part must not pass for the whole
        return totals
