"""The dual-envelope run detector."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

import numpy as np
import pmt

from ..errors import require, whole
from ..stream.detector import RunDetector, RunTotals
from ..stream.quantize import envelope, label
from ..stream.runs import RunTracker
from ..theory.arguments import normalised_interval, positives
from ..theory.design import Design
from ._support.base import RadioRateBlock, common_length, ports, sample_type
from ._support.designed import DesignedBlock, DesignSettings
from ._support.vectors import scale_buffers, vector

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
        mean_power: That of the inputs, noise included: one value, or (Alice, Bob). Each of those two may
            have a value for each subcarrier.
        input_type: "complex" for IQ, "float" for envelopes, or "labels".
        min_run: Shorter runs are dropped, in samples.
        tags: Also tag the first sample after each run.
        k_factor: The line of sight's power over the scattered power. None is the design's, or 0.
        subcarriers: Above 1, inputs and output are vectors of this length. Runs lie along time, `totals`
            pools them, and tags and messages also give each run's `subcarrier`.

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
        subcarriers: int = 1,
    ) -> None:
        settings = DesignSettings(
            rho, levels, r_max, balance, thresholds, design, guard, doppler, samp_rate, snr_db, k_factor
        )
        self._takes_labels = input_type == "labels"
        kind = np.int16 if self._takes_labels else sample_type(input_type)
        self._subcarriers = length = whole("subcarriers", subcarriers, 1)
        self._sizing_multiple = max(1, self._sizing_multiple // length)
        super().__init__([vector(kind, length)] * 2, ports([vector(np.int16, length)], 0), 1)
        scale_buffers(self, 1, length)
        self._detector, self._tags = RunDetector(min_run, length), tags
        self._trackers = [RunTracker() for _ in range(length)]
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
        power = options["mean_power"]
        ends = power if isinstance(power, (tuple, list, np.ndarray)) else [power] * 2
        require(len(ends) == 2, f"mean power is one value, or (Alice, Bob), not {power!r}")
        scales = [np.sqrt(positives("mean power", end))[()] for end in ends]
        require(
            all(np.ndim(each) == 0 or np.shape(each) == (self._subcarriers,) for each in scales),
            f"give an end one mean power, or one for each of the {self._subcarriers} subcarriers",
        )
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

    def _ended(self, joint: np.ndarray) -> dict[str, np.ndarray]:
        """The runs that this chunk ends, in that order. Their starts are counted on the input."""
        columns = joint.reshape(len(joint), -1).T
        each = [tracker.push(column) for tracker, column in zip(self._trackers, columns)]
        start, length, bin_ = map(np.concatenate, zip(*each))
        runs = {"start": start - self._detector.delay, "length": length, "bin": bin_}
        if self._subcarriers == 1:
            return runs
        runs["subcarrier"] = np.repeat(np.arange(len(each)), [len(found.start) for found in each])
        order = np.argsort(start + length, kind="stable")
        return {name: values[order] for name, values in runs.items()}

    def _report(self, runs: dict[str, np.ndarray], first: int, listened_to: bool) -> None:
        if self._tags:
            for row in zip(*(values.tolist() for values in runs.values())):
                run = dict(zip(runs, row))
                self._tag(run["start"] + run["length"] + self._detector.delay - first, "run", pmt.to_pmt(run))
        if listened_to:
            message = pmt.make_dict()
            for name, values in runs.items():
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
            if count and len((runs := self._ended(joint))["start"]):
                self._report(runs, self.nitems_read(0), listened_to)
        self.consume_each(count)
        return count
