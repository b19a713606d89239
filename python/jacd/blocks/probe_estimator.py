"""Finds the other end's probes."""

from __future__ import annotations

from typing import Any

import gnuradio.gr as gr
import numpy as np

from ..errors import FileError, positive
from ..files import PathLike
from ..probing.estimator import Probe, ProbeEstimator
from ..probing.log import HEADER, log_rows
from ..probing.waveform import BURST
from .base import RadioRateBlock, log, ports


class probe_estimator(RadioRateBlock):
    """Raw IQ in; for each probe that `sender` sent, its complex gain, sequence number and SNR in dB.

    `log_file` gets a row a probe as it arrives, and must not exist yet. `found` counts the probes.
    """

    def __init__(
        self, samp_rate: float = 1e6, sender: str = "alice", *, log_file: PathLike | None = None
    ) -> None:
        self._estimator, self._rate = ProbeEstimator(sender), positive("sample rate", samp_rate)
        super().__init__([np.complex64], ports([np.complex64, np.int32, np.float32], 0))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.found, self._log_file = 0, log_file
        self._write("x", HEADER)

    def _write(self, mode: str, text: str) -> None:
        if self._log_file and text:
            try:
                with open(self._log_file, mode, encoding="ascii") as file:
                    file.write(text)
            except OSError as error:
                raise FileError(f"cannot write the probe log {self._log_file}: {error.strerror}") from None

    def _record(self, probes: list[Probe]) -> None:
        self.found += len(probes)
        if self._log_file:
            self._write("a", log_rows(probes, self._rate))

    def general_work(self, input_items: Any, output_items: Any) -> int:
        # Probes are at least half a burst apart, so these cannot overrun the outputs.
        samples = input_items[0][: len(output_items[0]) * (BURST // 4) if output_items else None]
        probes = self._estimator.push(samples)
        self._record(probes)
        for index, probe in enumerate(probes):
            for out, value in zip(output_items, (probe.gain, probe.sequence % (1 << 31), probe.snr_db)):
                out[index] = value
        self.consume_each(len(samples))
        return len(probes)

    def stop(self) -> bool:
        try:
            self._record(self._estimator.finish())
        except FileError as error:
            log.error("%s", error)
        return super().stop()
