"""The clock and the samples of a mock radio, which are those of a simulated one in real time."""

import socketserver
import struct
import threading
import time
from contextlib import suppress

import numpy as np

import jacd
from jacd.simradio.air import Medium
from jacd.simradio.multipath import Multipath
from jacd.simradio.radio import Impairments, Radio

RATE = 1e6
_TIMEOUT, _OVERFLOW = -1, -4  # SoapySDR's codes


class _ByNumber(Multipath):
    """Fades with the probes' numbers, not the time, so a slow host costs probes and never reciprocity."""

    def __init__(self, sender, *model):
        super().__init__(*model)
        self._sender = sender

    def carry(self, samples, time, *others):
        estimator = jacd.ProbeEstimator(self._sender)
        (probe,) = estimator.push(samples) + estimator.finish()
        return super().carry(samples, probe.sequence / 30, *others)  # three probes a Doppler period


class _Requests(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(ConnectionError):
            for line in self.rfile:
                verb, *words = line.decode().split()
                count, seconds, samples = getattr(self.server, f"on_{verb}")(self.rfile, *words)
                self.wfile.write(struct.pack("qq", count, round(seconds * 1e9)) + samples)


class MockRadio(socketserver.ThreadingUnixStreamServer):
    """Use it in a `with` statement.

    `settings` has what the host has set, `bursts` the length of each that it ended, and `sent` all samples.
    """

    def __init__(
        self, folder, role, model="b210", doppler=10, delay_spread=0, ramp=0, by_number=False, seed=1
    ):
        super().__init__(str(folder / f"{role}.socket"), _Requests)
        self.arguments = f"model={model},socket={self.server_address}"
        self.settings, self.bursts, self.sent = {}, [], 0
        self._parts, self._due, self._held = [], None, None
        medium, ppm = Medium(RATE, 2.45e9, doppler, delay_spread, True), 10 if role == "alice" else -10
        self._radio = Radio(folder, role, medium, Impairments(25, -20, ppm, 0.01, 0.002, 0, 0, ramp), seed)
        self._radio.switch_on()
        self._began = time.monotonic()
        if by_number:
            sender = "bob" if role == "alice" else "alice"
            self._radio._channels = {int(role == "alice"): _ByNumber(sender, 10, delay_spread, seed)}

    def __enter__(self):
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown(), self.server_close(), self._radio.switch_off()

    def on_set(self, _, way, name, value):
        self.settings[f"{way} {name}"] = value if name == "antenna" else float(value)
        return 0, 0, b""

    def on_time(self, _):
        return 0, time.monotonic() - self._began, b""

    def on_read(self, _, most):
        """After an overflow's report come the samples that follow it."""
        held, self._held, deadline = self._held, None, time.monotonic() + 0.1
        while not (reception := held or self._radio.receive(int(most))):
            if time.monotonic() > deadline:
                return _TIMEOUT, 0, b""
            time.sleep(0.002)
        if reception.follows_gap:
            self._held = reception._replace(follows_gap=False)
            return _OVERFLOW, 0, b""
        samples, rest = np.split(reception.samples, [int(most)])
        if len(rest):
            self._held = reception._replace(tick=reception.tick + len(samples), samples=rest)
        return len(samples), reception.tick / RATE, samples.tobytes()

    def on_write(self, stream, count, ends, due):
        """As in a Pluto, nothing leaves until the burst is ended."""
        if not self._parts:
            self._due = None if int(due) < 0 else int(due) / 1e9
        self._parts.append(np.frombuffer(stream.read(8 * int(count)), np.complex64))
        self.sent += int(count)
        if int(ends):
            burst, self._parts = np.concatenate(self._parts), []
            self.bursts.append(len(burst))
            if len(burst) == len(jacd.probe_burst(0)):
                self._radio.begin_burst(self._due)
                self._radio.send(burst)
        return int(count), 0, b""
