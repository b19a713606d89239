"""The KGR meter."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any, TypedDict

import gnuradio.gr as gr
import numpy as np
import pmt

from ..errors import positive, require, whole
from ..notices import Kind, Notice
from ..stream.meter import Figures, WindowedMeter, worst_factor
from ..theory.design import Design
from ..theory.prediction import Prediction, predict
from ._support.base import log, ports
from ._support.designed import DesignedBlock, DesignSettings
from ._support.log_once import is_news
from ._support.vectors import vector

_AGREEMENT = ("p_same", "label_disagreement", "bit_disagreement")
_SCALARS = (*_AGREEMENT, "bits_per_sample", "sample_kgr", "excursion_kgr")
_VECTORS = ("mean_run", "jacd")
_MESSAGE_INTERVAL = 0.05
FAR_FROM_PREDICTION = Kind("far from the prediction")
# Counts are judged after so many Doppler periods, and a bin with so many runs on each subcarrier.
# Chance then moves a mean run by about a tenth, and the same-bin share by 0.02.
_JUDGED_PERIODS, _JUDGED_RUNS = 500, 200
_FAR_FACTOR, _FAR_SHARE = 1.5, 0.1


class MeterTotals(TypedDict):
    """What `kgr_meter.totals` returns."""

    cumulative: Figures
    window: Figures | None
    theory: Prediction


def _addresses(names: Sequence[str], figures: Sequence[str], closed_form: str) -> list[list[str]]:
    known = [f"{view}.{figure}" for view in ("window", "cumulative", "theory") for figure in figures]
    for name in names:
        require(
            name in (*known, f"closed_form.{closed_form}"),
            f"{name!r} is no output: give window., cumulative. or theory. and one of {', '.join(figures)}",
        )
    return [name.split(".") for name in names]


def _mismatch(counted: Figures, theory: Prediction, subcarriers: int) -> Notice | None:
    factor = worst_factor(theory["mean_run"], counted, _JUDGED_RUNS * subcarriers) or 1
    share = counted["p_same"] or 0
    if abs(share - theory["p_same"]) > _FAR_SHARE:
        fault = f"the ends are in the same bin {share:.0%} of the time, against {theory['p_same']:.0%}"
    elif factor > _FAR_FACTOR:
        fault = f"one bin's mean run is {factor:.1f} times away from it"
    else:
        return None
    return FAR_FROM_PREDICTION(
        f"{fault}; give the quantizers and the meter the same design, and the channel's own rho, K factor, "
        "Doppler, SNR and mean power; a run detector's minimum run is not predicted"
    )


class kgr_meter(DesignedBlock):
    """Alice's and Bob's labels in, and optionally a run detector's joint labels. Its rates are raw.

    The "stats" port carries `totals()`. The design, and the link that is predicted for, are chosen as for
    `quantizer`. Each `set_` method changes its argument while running, restarts the counts, and returns
    whether it took effect.

    Args:
        rho: The correlation of the two channels' powers. None is the design's, or 0.84.
        levels: The number of bins.
        r_max: The top threshold, in units of the observed RMS.
        balance: What is equal across the bins; see `design_quantizer`.
        thresholds: L + 1 edges in RMS, to use as they are.
        design: A `Design`, or the path of a design file.
        guard: The width dropped around each inner threshold, in RMS.
        doppler: In Hz: one value, or (Alice, Bob). None is the design's, or 100.
        samp_rate: Labels a second, in Hz.
        snr_db: One value, or (Alice, Bob). None is the design's, or no noise.
        window: The samples after which each output gives an item. None is a second's worth.
        outputs: A float output for each name, such as "cumulative.p_same" or "theory.sample_kgr".
        vector_outputs: An output with a value a bin for each name, such as "window.mean_run".
        vector_length: The length of those, if the number of levels may grow.
        k_factor: The line of sight's power over the scattered power. None is the design's, or 0.
        subcarriers: Above 1, labels are vectors of this length. Runs are pooled, and a rate is that of
            one subcarrier.

    Attributes:
        design: The `Design` in use.
        warning: What was logged if, after 500 Doppler periods or more, the counts were far from the
            prediction; else None.

    Example:
        >>> print(f"{kgr_meter(rho=0.84).totals()['theory']['p_same']:.4f}")
        0.6410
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
        samp_rate: float = 2e4,
        snr_db: Any = None,
        window: int | None = None,
        outputs: Sequence[str] = (),
        vector_outputs: Sequence[str] = (),
        vector_length: int | None = None,
        k_factor: float | None = None,
        subcarriers: int = 1,
    ) -> None:
        settings = DesignSettings(
            rho, levels, r_max, balance, thresholds, design, guard, doppler, samp_rate, snr_db, k_factor
        )
        self._scalars = _addresses(outputs, _SCALARS, "excursion_kgr")
        self._vectors = _addresses(vector_outputs, _VECTORS, "mean_run")
        self._length = whole("vector length", vector_length or levels, 2)
        types = [np.float32] * len(outputs) + [(np.float32, (self._length,))] * len(vector_outputs)
        self._subcarriers = whole("subcarriers", subcarriers, 1)
        super().__init__(ports([vector(np.int16, self._subcarriers)] * 3, 2), types)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._port, self._published = pmt.intern("stats"), 0.0
        self.message_port_register_out(self._port)
        self._warned = False
        self._configure(**settings._asdict(), window=window)

    def _use(self, design: Design, **options: Any) -> None:
        require(
            not self._vectors or design.levels <= self._length,
            f"{design.levels} levels do not fit vector outputs of length {self._length}",
        )
        rate = positive("sample rate", design.link.sample_rate)
        window = options["window"] or max(1, round(rate))
        meter, theory = WindowedMeter(design.levels, rate, window, self._subcarriers), predict(design)
        if theory["warnings"] and not self._warned and is_news(self, theory["warnings"][0]):
            log.warning(theory["warnings"][0])
        self._warned = bool(theory["warnings"])
        with self._lock:
            self._meter, self._theory = meter, theory
            self.warning: Notice | None = None
            self._judged_at = _JUDGED_PERIODS * rate / min(design.link.doppler)

    def _judge(self) -> None:
        """Each time that the count has doubled, until there is something to say."""
        if self.warning or (samples := int(self._meter.counts.flat[0])) < self._judged_at:
            return
        self._judged_at = 2 * samples
        self.warning = _mismatch(self._meter.totals(), self._theory, self._subcarriers)
        if self.warning:
            log.warning(self.warning)

    def set_window(self, window: int | None) -> bool:
        return self._change(window=window)

    def totals(self) -> MeterTotals:
        """The figures so far. It may be called while the flowgraph runs.

        Returns:
            `cumulative` and the last whole `window` (or None), each as from `KgrMeter.totals`, and
            `theory` as from `predict`.
        """
        with self._lock:
            return self._views()

    def _views(self) -> MeterTotals:
        return {
            "cumulative": self._meter.totals(),
            "window": self._meter.last_window(),
            "theory": self._theory.copy(),
        }

    def _write(self, output_items: Any, index: int) -> None:
        views: dict[str, Any] = {**self._views(), "closed_form": self._theory["closed_form"]}
        # Zero stands for undefined, since one NaN would stay in a Qt sink's average for good.
        for out, (view, figure) in zip(output_items, self._scalars):
            out[index] = views[view][figure] or 0
        for out, (view, figure) in zip(output_items[len(self._scalars) :], self._vectors):
            values = [value or 0 for value in views[view][figure]]
            out[index] = values + [0] * (self._length - len(values))

    def general_work(self, input_items: Any, output_items: Any) -> int:
        count, used, produced = min(map(len, input_items)), 0, 0
        with self._lock:
            windows = self._meter.windows
            if not output_items:
                self._meter.push(*(port[:count] for port in input_items))
                used = count
            while used < count and produced < len(output_items[0]):
                size = min(count - used, self._meter.room)
                closes = size == self._meter.room
                self._meter.push(*(port[used : used + size] for port in input_items))
                used += size
                if closes:
                    self._write(output_items, produced)
                    produced += 1
            self._judge()
            # Message queues have no back pressure, so windows that close faster than this are skipped.
            due = self._meter.windows > windows and time.monotonic() > self._published + _MESSAGE_INTERVAL
            if due and not pmt.is_null(self.message_subscribers(self._port)):
                self._published = time.monotonic()
                self.message_port_pub(self._port, pmt.to_pmt(self._views()))
        self.consume_each(used)
        return produced
