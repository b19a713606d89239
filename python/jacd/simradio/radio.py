"""A half-duplex radio with a clock of its own, behind a host link that is slow and uneven."""

from __future__ import annotations

import math
import threading
import time
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..channel.doppler import complex_normal
from ..errors import ROLES
from ..files import PathLike
from .air import KEPT, PIECE, RADIOS, Air, Medium, Piece
from .multipath import EveMultipath, Multipath

REFERENCE_AMPLITUDE = 0.5  # the SNR is stated for what the probe blocks send by default
STEP = 0.03  # seconds that a radio out of real time hears at once, and may be ahead of the others
_PACKET = 0.005  # seconds that a radio in real time hears at once, at least
_BACKLOG = KEPT / 2  # seconds that the radio holds for the host before it overflows
_JITTER = 0.25  # each direction's latency is uniform within this share of its mean
_OVERFLOW_LOSS = (0.002, 0.02)  # seconds lost in an overflow that is asked for
_UNTIMED_QUEUE = 0.1  # seconds of untimed samples that the radio takes in advance
_LEAKAGE = 0.3  # amplitude at which a radio hears its own transmitter, on its other port


@dataclass(frozen=True)
class Impairments:
    """What is wrong with one radio; `sim_radio_source` documents each."""

    snr_db: float
    gain_db: float
    clock_ppm: float
    dc_offset: complex
    latency: float
    loss: float
    overflow_rate: float
    amplifier_ramp: float = 0.0
    eve_rho: float = 0.0


class Reception(NamedTuple):
    tick: int  # of the first sample, on the radio's clock
    samples: np.ndarray
    follows_gap: bool


class _Noise:
    """White noise and a DC offset. Drawing every sample afresh would be too slow for 20 MS/s.

    Each stretch is the sum of two stretches from random places in a stock, so none comes twice.
    """

    _STOCK, _STRETCH = 1 << 20, 1 << 14

    def __init__(self, rng: np.random.Generator, deviation: float, dc_offset: complex) -> None:
        self._rng = rng
        self._stock = np.float32(deviation / math.sqrt(2)) * complex_normal(rng, self._STOCK)
        self._stock += np.complex64(dc_offset / 2)

    def add_to(self, out: np.ndarray) -> None:
        for at in range(0, len(out), self._STRETCH):
            stretch = out[at : at + self._STRETCH]
            for start in self._rng.choice(self._STOCK - len(stretch), 2, replace=False).tolist():
                stretch += self._stock[start : start + len(stretch)]


class Radio:
    """Receives on one thread and sends on another. Its clock starts from zero when it is switched on.

    `events` counts each "overflow", "time_error" (a late burst) and "underflow".
    """

    def __init__(
        self, folder: PathLike, role: str, medium: Medium, impairments: Impairments, seed: int | None
    ) -> None:
        self._folder, self._role, self._seed = folder, role, seed
        self.medium, self._impairments = medium, impairments
        self._rate = medium.samp_rate * (1 + 1e-6 * impairments.clock_ppm)
        self._carrier = 1e-6 * impairments.clock_ppm * medium.frequency  # one crystal drives both
        self._gain = 10 ** (impairments.gain_db / 20)
        self._noise = self._gain * REFERENCE_AMPLITUDE * 10 ** (-impairments.snr_db / 20) / math.sqrt(2)
        self._mutex = threading.Lock()
        self._air: Air | None = None
        self.events: Counter[str] = Counter()

    @property
    def is_on(self) -> bool:
        return self._air is not None

    def switch_on(self) -> None:
        air = Air(self._folder, self._role, self.medium, self._seed)
        model, rho = (self.medium.doppler, self.medium.delay_spread, air.seed), self._impairments.eve_rho
        self._channels = {  # by sender
            end: Multipath(*model) if self._role in ROLES else EveMultipath(*model, end, rho)
            for end, role in enumerate(ROLES)
            if role != self._role
        }
        with air.locked():
            self._zero = air.now()
        for channel in self._channels.values():
            channel.taps(self._zero)  # catch up with a channel that began long ago
        # A restart must not bring the same noise again, so the time goes into its seed.
        seeds = np.random.SeedSequence([air.seed, RADIOS.index(self._role), round(self._zero * 1e6)]).spawn(3)
        noise_rng, self._receive_rng, self._send_rng = map(np.random.default_rng, seeds)
        self._noise_source = _Noise(noise_rng, self._noise, self._impairments.dc_offset)
        self._tick, self._follows_gap, self._alone_until = 0, True, 0.0
        self._receive_latency = self._latency(self._receive_rng)
        self._arrivals: list[tuple[int, np.ndarray]] = []  # the first tick and the samples of each
        self._leaks: list[tuple[int, np.ndarray]] = []
        self._losing, self._free = [False] * len(ROLES), 0.0
        self.begin_burst(None)
        self._air = air

    def switch_off(self) -> None:
        with self._mutex:
            air, self._air = self._air, None
            if air:
                air.leave()

    def _time(self, tick: float) -> float:
        return self._zero + tick / self._rate

    def _latency(self, rng: np.random.Generator) -> float:
        return self._impairments.latency / 2 * rng.uniform(1 - _JITTER, 1 + _JITTER)

    def _ready(self, air: Air) -> int:
        """How many samples the host can have now."""
        if self.medium.realtime:
            waiting = air.now() - self._receive_latency - self._time(self._tick)
            if waiting > _BACKLOG:
                self._overflow(waiting - _PACKET)
                waiting = _PACKET
            return int(waiting * self._rate) if waiting >= _PACKET else 0
        air.reach(self._time(self._tick))  # joining and overflows move it on, and the others may wait for it
        if (reached := air.reached_by_others()) is not None:
            if self._time(self._tick) > reached + STEP / 2:
                return 0
        elif time.monotonic() < self._alone_until:  # with no one to wait for, it would take a whole core
            return 0
        self._alone_until = time.monotonic() + STEP
        return math.ceil(STEP * self._rate)

    def _overflow(self, seconds: float) -> None:
        self._tick, self._follows_gap = self._tick + int(seconds * self._rate), True
        self.events["overflow"] += 1

    def receive(self, most: int) -> Reception | None:
        """Up to `most` samples, or None if the host must wait for them."""
        air, rng = self._air, self._receive_rng
        assert air is not None
        with self._mutex, air.locked():
            if not (count := min(self._ready(air), most)):
                return None
            span = self._time(self._tick), self._time(self._tick + count)
            pieces = [(end, piece) for end in range(len(ROLES)) for piece in air.read(end, *span)]
            air.reach(span[1])
        for end, piece in pieces:
            if end == air.end:
                tick = round((piece.start - self._zero) * self._rate)
                self._leaks.append((tick, _LEAKAGE * piece.samples))
                continue
            if piece.opens_burst:
                self._losing[end] = rng.random() < self._impairments.loss
            if not self._losing[end]:
                self._arrivals.append(self._arrival(piece, self._channels[end]))
        reception = Reception(self._tick, self._render(count), self._follows_gap)
        self._tick, self._follows_gap, self._receive_latency = self._tick + count, False, self._latency(rng)
        if rng.random() < self._impairments.overflow_rate * count / self._rate:
            self._overflow(rng.uniform(*_OVERFLOW_LOSS))
        return reception

    def _arrival(self, piece: Piece, channel: Multipath) -> tuple[int, np.ndarray]:
        tick, fraction = divmod((piece.start - self._zero) * self._rate, 1)
        samples = channel.carry(piece.samples, piece.start, self._rate, piece.carrier, fraction)
        offset = piece.carrier - self._carrier
        turns = offset * self._time(tick) % 1 + offset / self._rate * np.arange(len(samples))
        phase = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        return int(tick), samples * self._gain * (np.cos(phase) + 1j * np.sin(phase))

    def _render(self, count: int) -> np.ndarray:
        out = np.zeros(count, np.complex64)
        for parts in (self._arrivals, self._leaks):
            for tick, samples in parts:
                at = tick - self._tick
                part = samples[max(-at, 0) : max(count - at, 0)]
                where = slice(max(at, 0), max(at, 0) + len(part))
                # While it sends, a radio hears only itself.
                out[where] = part if parts is self._leaks else out[where] + part
            parts[:] = [
                (tick, samples) for tick, samples in parts if tick + len(samples) > self._tick + count
            ]
        self._noise_source.add_to(out)
        return _clipped(out)

    def begin_burst(self, seconds: float | None) -> None:
        """The next sample opens a burst, at that time on the radio's clock or as soon as it can."""
        self._due = None if seconds is None else self._time(seconds * self.medium.samp_rate)
        self._sent, self._dropping, self._send_latency = 0, False, self._latency(self._send_rng)

    def send(self, samples: np.ndarray) -> tuple[int, str | None]:
        """How many samples the radio took, which is none while its queue is full, and any event."""
        samples, event, opening = _clipped(np.nan_to_num(samples[:PIECE])), None, not self._sent
        if ramp := self._impairments.amplifier_ramp:
            samples *= 1 - np.exp(-(self._sent + np.arange(1, len(samples) + 1)) / ramp)
        with self._mutex:
            if (air := self._air) is None:
                return 0, None
            with air.locked():
                # Out of real time, now is what the host has heard, so both directions' latency lies ahead.
                arrival = air.now() + self._send_latency * (1 if self.medium.realtime else 2)
                if not air.has_room() or (self._due is None and self._free > arrival + _UNTIMED_QUEUE):
                    return 0, None
                start = max(arrival, self._free) if self._due is None else self._due
                if self._due is None:
                    event = "underflow" if start > self._free and not opening else None
                elif not self._dropping and start < max(arrival, self._free - 0.5 / self._rate):
                    self._dropping, event = True, "time_error" if opening else "underflow"
                end = start + len(samples) / self._rate
                if not self._dropping:
                    air.write(Piece(start, end, self._carrier, opening, samples))
                    self._free = end
        self._due, self._sent = None if self._due is None else end, self._sent + len(samples)
        if event:
            self.events[event] += 1
        return len(samples), event


def _clipped(samples: np.ndarray) -> np.ndarray:
    """As a converter with a full scale of 1 leaves them. It works in place."""
    return np.clip(samples.view(np.float32), -1, 1, out=samples.view(np.float32)).view(np.complex64)
