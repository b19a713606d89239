"""Finds the other end's probes."""

from __future__ import annotations

from typing import Any

import gnuradio.gr as gr
import numpy as np
import pmt

from ..errors import FileError, positive
from ..files import PathLike
from ..probing.estimator import Probe, ProbeEstimator
from ..probing.log import check_new_log, header, log_rows
from ..probing.waveform import BURST
from ._support.base import log, ports
from ._support.listening import ListeningBlock
from ._support.radio_tags import RUN_TAG, StreamClock
from ._support.vectors import vector

_STATUS_INTERVAL = 0.1  # seconds of samples


class probe_estimator(ListeningBlock):
    """Raw IQ in; for each probe that `sender` sent, its complex gain, sequence number and SNR in dB.

    Ten times a second of samples, the "status" port gets a dict of the four counts below, `seconds` on the
    radio's clock, and the `envelope`, `snr_db` and `offset_hz` of each probe since the last message.

    Args:
        samp_rate: Samples a second. An `rx_rate` tag overrides it.
        sender: "alice" or "bob", the other end.
        log_file: Gets a row a probe, timed by the stream's `rx_time` tags if it has any. It must be new,
            or a log without rows.
        subbands: With K, from 1 to 32, each gain is a vector of K sub-bands, and the log has them too.

    Attributes:
        found: Probes heard.
        lost: Numbers skipped between them.
        clipped: Probes that reached a radio's full scale.
        restarts: How often the numbers have started again, as they do when Alice is restarted.

    >>> from gnuradio import gr, jacd
    >>> flowgraph, estimator = gr.top_block(), probe_estimator(1e6, "alice")
    >>> flowgraph.connect(jacd.probe_source(1e6, 100, count=3), estimator)
    >>> flowgraph.run()
    >>> estimator.found, estimator.lost
    (3, 0)
    """

    def __init__(
        self,
        samp_rate: float = 1e6,
        sender: str = "alice",
        *,
        log_file: PathLike | None = None,
        subbands: int = 0,
    ) -> None:
        self._estimator, self._subbands = ProbeEstimator(sender, subbands), int(subbands)
        self._clock = StreamClock(self._estimator._clock, positive("sample rate", samp_rate))
        gains = vector(np.complex64, self._subbands)
        super().__init__([np.complex64], ports([gains, np.int32, np.float32], 0))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(pmt.intern("status"))
        self.found = self.lost = self.clipped = self.restarts = 0
        self._log_file, self._tagged_run = log_file, -1
        self._unreported: list[Probe] = []
        self._samples_unreported = 0
        if log_file:
            check_new_log(log_file)
        self._write("w", header(self._subbands))

    def _write(self, mode: str, text: str) -> None:
        if self._log_file and text:
            try:
                with open(self._log_file, mode, encoding="ascii") as file:
                    file.write(text)
            except OSError as error:
                raise FileError(f"cannot write the probe log {self._log_file}: {error.strerror}") from None

    def _record(self, probes: list[Probe]) -> None:
        if self._estimator.restarts > self.restarts:
            log.warning("the probes' numbers have started again, so Alice was restarted")
        self.found += len(probes)
        self.clipped += sum(probe.clipped for probe in probes)
        self.lost, self.restarts = self._estimator.lost, self._estimator.restarts
        if self._log_file:
            self._write("a", log_rows(probes, self._clock.rate))

    def _report(self, probes: list[Probe], samples: int) -> None:
        if pmt.is_null(self.message_subscribers(pmt.intern("status"))):
            return
        self._unreported += probes
        self._samples_unreported += samples
        if self._samples_unreported < _STATUS_INTERVAL * self._clock.rate:
            return
        probes, self._unreported, self._samples_unreported = self._unreported, [], 0
        status = {
            **{name: getattr(self, name) for name in ("found", "lost", "clipped", "restarts")},
            "seconds": self._clock.now / self._clock.rate,
            "envelope": np.array([abs(probe.gain) for probe in probes], np.float32),
            "snr_db": np.array([probe.snr_db for probe in probes], np.float32),
            "offset_hz": np.array([probe.offset * self._clock.rate for probe in probes], np.float32),
        }
        self.message_port_pub(pmt.intern("status"), pmt.to_pmt(status))

    def general_work(self, input_items: Any, output_items: Any) -> int:
        self._join(input_items[0])
        # Probes are at least half a burst apart, so these cannot overrun the outputs.
        samples = input_items[0][: len(output_items[0]) * (BURST // 4) if output_items else None]
        self._clock.rest(self, len(samples))
        self._clock.advance(self, len(samples))
        probes = self._estimator.push(samples)
        self._record(probes)
        self._report(probes, len(samples))
        for index, probe in enumerate(probes if output_items else []):
            gain = probe.subbands if self._subbands else probe.gain
            for out, value in zip(output_items, (gain, probe.sequence % (1 << 31), probe.snr_db)):
                out[index : index + 1] = value
            if probe.run != self._tagged_run:
                self._tag(index, RUN_TAG, pmt.from_long(probe.run))
                self._tagged_run = probe.run
        self.consume_each(len(samples))
        return len(probes)

    def stop(self) -> bool:
        try:
            if not self._paused:
                self._record(self._estimator.finish())
        except FileError as error:
            self.error = error
            log.error("%s", error)
        return super().stop()
