"""The paper's experiment as a flowgraph: source, two quantizers, run detector and meter."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path

import gnuradio.blocks as blocks
import gnuradio.gr as gr

from ..channel.profile import DelayProfile
from ..errors import whole
from ..theory.design import Design
from ._support.base import BUFFER
from .jakes_source import jakes_source
from .kgr_meter import MeterTotals, kgr_meter
from .quantizer import quantizer
from .run_detector import run_detector

_FLAT = DelayProfile()
_PROGRESS_INTERVAL = 0.1  # seconds


class Simulation(gr.top_block):
    """`samples` of the design's link. Alice's, Bob's and Eve's IQ also go to the `recordings` given."""

    def __init__(
        self,
        design: Design,
        samples: int,
        seed: int,
        eve_rho: float | None = None,
        recordings: Sequence[Path] = (),
        profile: DelayProfile = _FLAT,
    ) -> None:
        super().__init__("jacd simulate")
        link, rate, width = design.link, design.link.sample_rate, profile.subcarriers
        assert rate
        self._samples = whole("samples", samples, 1)
        model = {"snr_db": link.snr_db, "k_factor": link.k_factor, "eve_rho": eve_rho, **asdict(profile)}
        self.source = jakes_source(rate, link.doppler, link.rho, seed, **model)
        self.meter = kgr_meter(design=design, samp_rate=rate, window=samples, subcarriers=width)
        ends = [quantizer(design=design, mean_power=1 + noise, subcarriers=width) for noise in link.noise]
        # The detector follows one envelope. Without it, the meter finds the same runs itself.
        detectors = [run_detector(design=design, input_type="labels")] if width == 1 else []
        self._stages = [self.source, *ends, *detectors, self.meter]
        for port, end in enumerate(ends):
            head = blocks.head(gr.sizeof_short * width, samples)  # on the labels, a quarter the size
            head.set_min_output_buffer(0, BUFFER // width)
            self.connect((self.source, port), end, head)
            for reader in (self.meter, *detectors):
                self.connect(head, (reader, port))
        for detector in detectors:
            self.connect(detector, (self.meter, 2))
        item = gr.sizeof_gr_complex * width
        self._sinks = [blocks.file_sink(item, str(path)) for path in recordings]
        for port, sink in enumerate(self._sinks):
            self.connect((self.source, port), blocks.head(item, samples), sink)

    @contextmanager
    def _reporting(self, progress: Callable[[int], object]) -> Iterator[None]:
        ended = threading.Event()

        def report() -> None:
            reported, last = 0, False
            while not last:
                last = ended.wait(_PROGRESS_INTERVAL)
                counted = self.meter.totals()["cumulative"]["samples"]
                progress(counted - reported)
                reported = counted

        reporter = threading.Thread(target=report, daemon=True)
        reporter.start()
        try:
            yield
        finally:
            ended.set()
            reporter.join()

    def measure(self, progress: Callable[[int], object] | None = None) -> MeterTotals:
        """Run to the end, and return the meter's totals. `progress` is told of the samples just counted."""
        with self._reporting(progress) if progress else nullcontext():
            self.run()
        for sink in self._sinks:
            sink.close()
        for block in self._stages:
            if block.error:
                raise block.error
        totals = self.meter.totals()
        if totals["cumulative"]["samples"] < self._samples:
            raise KeyboardInterrupt  # GNU Radio swallows Ctrl-C, and a part must not pass for the whole
        return totals
