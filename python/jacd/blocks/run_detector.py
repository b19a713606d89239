"""The dual-envelope run detector."""

from __future__ import annotations

import math
import time
from functools import partial
from typing import Any

import numpy as np
import pmt

from ..errors import both_ends, positive, require
from ..stream.detector import RunDetector, RunTotals
from ..stream.quantize import envelope, label
from ..stream.runs import Runs, RunTracker
from ..theory.arguments import normalised_interval
from ..theory.design import Design
from ._support.base import RadioRateBlock, common_length, ports, sample_type
from ._support.designed import DesignedBlock, DesignSettings

_MESSAGE_INTERVAL = 0.01


class run_detector(DesignedBlock, RadioRateBlock):
    """Both ends in, as IQ, envelopes or "labels"; the joint label out, late by `min_run` - 1 samples.

    Each run that ends is listed on the "runs" message port. The bins are chosen as for `quantizer`. Each
    `set_` method changes its argument while running, and returns whether it took effect.

    Args:
        rho: The correlation of the two channels' powers. None is the design's, or 0.84.
        levels: The number of bins.
        r_max: The top threshold, in units of the observed RMS.
        balance: What is equal across the bins; see `design_quantizer`.
        thresholds: L + 1 edges in RMS, to use as they are.
        design: A `Design`, or the path of a design file.
        guard: The width dropped around each inner threshold, in RMS.
        doppler: In Hz: one value, or (Alice, Bob). None is the design's, or 100.
        samp_rate: In Hz; only the "sampled" balance needs it.
        snr_db: One value, or (Alice, Bob). None is the design's, or no noise.
        rectangle: ((a, b), (c, d)) in units of each end's RMS, as the one region instead of the bins.
        mean_power: That of the inputs, noise included: one value, or (Alice, Bob).
        input_type: "complex" for IQ, "float" for envelopes, or "labels".
        min_run: Shorter runs are dropped, in samples.
        tags: Also tag the first sample after each run.
        k_factor: The line of sight's power over the scattered power. None is the design's, or 0.

    Attributes:
        design: The `Design` in use.

    Example:
        >>> run_detector(rectangle=((0, 0.5), (0, 0.5))).totals()
        {'samples': 0, 'runs': [0], 'mean_run': [None]}
    """

    def __init__(
        self,
        rho: float | None = None,
        levels: int = 4,
        r_max: float = 2.5,
        balance: str = "jacd",
        *,
        thresholds: Any = None,
        design: Any = None,
        guard: float = 0.0,
        doppler: Any = None,
        samp_rate: float | None = None,
        snr_db: Any = None,
        rectangle: Any = None,
        mean_power: Any = 1.0,
        input_type: str = "complex",
        min_run: int = 1,
        tags: bool = False,
        k_factor: float | None = None,
    ) -> None:
        settings = DesignSettings(
            rho, levels, r_max, balance, thresholds, design, guard, doppler, samp_rate, snr_db, k_factor
        )
        self._takes_labels = input_type == "labels"
        kind = np.int16 if self._takes_labels else sample_type(input_type)
        super().__init__([kind] * 2, ports([np.int16], 0), 1)
        self._detector, self._tracker, self._tags = RunDetector(min_run), RunTracker(), tags
        self._port, self._published = pmt.intern("runs"), 0.0
        self.message_port_register_out(self._port)
        self._configure(**settings._asdict(), rectangle=rectangle, mean_power=mean_power)

    def _use(self, design: Design, **options: Any) -> None:
        rectangle, bins = options["rectangle"], [design.bins] * 2
        if rectangle is not None:
            require(not self._takes_labels, "a rectangle needs IQ or envelopes as input, not labels")
            require(np.shape(rectangle) == (2, 2), f"a rectangle is ((a, b), (c, d)), not {rectangle!r}")
            bins = [
                (low[None], high[None])
                for low, high in (normalised_interval(side, 1.0) for side in rectangle)
            ]
        scales = [
            math.sqrt(positive("mean power", end)) for end in both_ends("mean power", options["mean_power"])
        ]
        with self._lock:
            self._labellers = [partial(label, bins=edges, scale=scale) for edges, scale in zip(bins, scales)]
            self._levels = len(bins[0][0])

    def set_rectangle(self, rectangle: Any) -> bool:
        return self._change(rectangle=rectangle)

    def set_mean_power(self, mean_power: Any) -> bool:
        return self._change(mean_power=mean_power)

    def totals(self) -> RunTotals:
        """The runs so far, the one still open included. It may be called while the flowgraph runs.

        Returns:
            `samples`, and for each bin its `runs` and their `mean_run` in samples, or None without a run.
        """
        with self._lock:
            return self._detector.totals(self._levels)

    def _report(self, runs: Runs, first: int, listened_to: bool) -> None:
        starts = runs.start - self._detector.delay  # counted on the input
        if self._tags:
            for start, length, bin_ in zip(starts.tolist(), runs.length.tolist(), runs.bin.tolist()):
                value = pmt.to_pmt({"start": start, "length": length, "bin": bin_})
                self._tag(start + length + self._detector.delay - first, "run", value)
        if listened_to:
            message = pmt.make_dict()
            for name, values in (("start", starts), ("length", runs.length), ("bin", runs.bin)):
                # Doubles are exact to 2^53, and pmt.to_python cannot read 64-bit integer vectors.
                message = pmt.dict_add(
                    message, pmt.intern(name), pmt.init_f64vector(len(values), values.astype(float).tolist())
                )
            # Message queues have no back pressure. Waiting makes batches larger and keeps them few.
            time.sleep(max(0.0, self._published + _MESSAGE_INTERVAL - time.monotonic()))
            self._published = time.monotonic()
            self.message_port_pub(self._port, message)

    def general_work(self, input_items: Any, output_items: Any) -> int:
        count = common_length(input_items, output_items)
        ends = [port[:count] for port in input_items]
        with self._lock:
            if not self._takes_labels:
                ends = [labeller(envelope(end)) for labeller, end in zip(self._labellers, ends)]
            joint = self._detector.push(*ends)
        for out in output_items:
            out[:count] = joint
        listened_to = not pmt.is_null(self.message_subscribers(self._port))
        if listened_to or self._tags:
            require(output_items or not self._tags, "tags need the output to be connected")
            if len((runs := self._tracker.push(joint)).start):
                self._report(runs, self.nitems_read(0), listened_to)
        self.consume_each(count)
        return count
