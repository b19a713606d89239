"""The figures of a live link and what is wrong with it, from an estimator's and a key party's messages."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...keys.network.pings import ANSWERS, SILENT, WRONG_KEY
from ...notices import Kind, Notice

NO_SAMPLES, SILENCE, CLIPPING = Kind("no samples"), Kind("silence"), Kind("clipping")
WEAK_SIGNAL, LOSSES = Kind("weak signal"), Kind("many lost")
NO_ANSWER, OTHER_KEY = Kind("no peer on the public channel"), Kind("wrong pre-shared key")
_SILENT = 2.0  # seconds without a probe before that is a fault
_STARTING = 5.0  # seconds in which a sound link has come up
_LAPSE = 7.0  # seconds without a sign of the peer; Bob answers no ping while he works on a key
_MANY_LOST = 0.1  # twice what a sound link loses
_LOW_SNR_DB = 10.0


class Reading(NamedTuple):
    name: str
    text: str
    is_bad: bool = False


class _Batch(NamedTuple):
    """The probes of one status message, which are taken to be evenly spread since the one before."""

    times: np.ndarray
    envelope: np.ndarray
    snr_db: np.ndarray
    offset_hz: np.ndarray
    clipped: np.ndarray  # one count for the whole batch
    lost: np.ndarray  # likewise

    @property
    def mean_snr_db(self) -> float:
        return float(10 * np.log10(np.mean(10 ** (self.snr_db / 10)))) if len(self.snr_db) else math.nan


class Testbed:
    """Counts since the start, and averages over the last `span` seconds of the radio's time.

    `sender` is the end whose probes are heard.
    """

    def __init__(self, span: float, sender: str) -> None:
        self._span, self._sender = span, sender
        self.begin()
        self._signs: dict[str, float] = {}  # when each sign of the peer last came
        self._address = ""
        self._counts = dict.fromkeys(("found", "lost", "clipped", "restarts"), 0)
        self._batches: deque[_Batch] = deque()
        self._clock: float | None = None
        self._elapsed = self._heard_at = 0.0  # since the first probe
        self._radio_time = 0.0  # since the first sample
        self._keys = self._failures = self._secret_bits = 0
        self._last = "No exchange yet."

    def begin(self) -> None:
        """The flowgraph has started, so samples, probes and the peer are now awaited."""
        self._began = self._sampled_at = time.monotonic()

    def hear(self, status: Mapping[str, Any]) -> None:
        counts, seconds = {name: int(status[name]) for name in self._counts}, float(status["seconds"])
        columns = {name: np.asarray(status[name], float) for name in ("envelope", "snr_db", "offset_hz")}
        before, count = self._elapsed, len(columns["envelope"])
        passed = 0 if self._clock is None else max(seconds - self._clock, 0)
        self._radio_time += passed
        if counts["found"]:
            self._elapsed += passed
        if count:
            columns |= {name: np.array([counts[name] - self._counts[name]]) for name in ("clipped", "lost")}
            times = np.linspace(before, self._elapsed, count + 1)[1:]
            self._batches.append(_Batch(times, **columns))
            self._heard_at = self._elapsed
        while self._batches and self._batches[0].times[-1] < self._elapsed - self._span:
            self._batches.popleft()
        self._counts, self._clock, self._sampled_at = counts, seconds, time.monotonic()

    def see_peer(self, news: Mapping[str, Any]) -> None:
        self._signs[str(news["peer"])], self._address = time.monotonic(), str(news["address"])

    def _peer(self) -> str:
        """What the latest signs say of the peer. A stranger's wrong key does not outweigh its answers."""
        since = time.monotonic() - _LAPSE
        return next(
            (sign for sign in (ANSWERS, WRONG_KEY) if self._signs.get(sign, -math.inf) > since), SILENT
        )

    def count_key(self, result: Mapping[str, Any]) -> None:
        bits = int(result["secret_bits"])
        self._keys, self._failures = self._keys + bool(bits), self._failures + (not bits)
        self._secret_bits += bits
        self._last = f"Last key: {bits} bits." if bits else f"Last exchange made no key: {result['reason']}"

    def _recent(self) -> _Batch:
        return _Batch(*map(np.concatenate, zip([np.empty(0)] * len(_Batch._fields), *self._batches)))

    def envelope(self) -> tuple[np.ndarray, np.ndarray]:
        """Seconds before now, as negative numbers, and dB of full scale."""
        recent = self._recent()
        return recent.times - self._elapsed, 20 * np.log10(np.maximum(recent.envelope, 1e-30))

    def readings(self) -> list[Reading]:
        """The secret rate is all secret bits over all the time since the first probe."""
        found, lost, clipped, _ = self._counts.values()
        recent, share = self._recent(), lost / max(found + lost, 1)
        heard = len(recent.times) > 0
        snr_db = recent.mean_snr_db
        failures = f" ({self._failures} failed)" if self._failures else ""
        rate = self._secret_bits / self._elapsed if self._elapsed else None
        return [
            Reading("Probes heard", f"{found:,}", self._elapsed - self._heard_at > _SILENT),
            Reading("Probes lost", f"{lost:,} ({share:.1%})", share > _MANY_LOST),
            Reading("Mean SNR", f"{snr_db:.1f} dB" if heard else "-", bool(snr_db < _LOW_SNR_DB)),
            Reading("Probes clipped", f"{clipped:,}", bool(recent.clipped.any())),
            Reading("Keys so far", f"{self._keys}{failures}", self._failures > self._keys),
            Reading("Secret bits", f"{self._secret_bits:,}"),
            Reading("Secret rate", "-" if rate is None else f"{rate:.1f} bit/s"),
            Reading("Carrier offset", f"{np.median(recent.offset_hz) / 1e3:+.1f} kHz" if heard else "-"),
        ]

    def line(self) -> str:
        """The readings for a terminal, after the time for which the radio has run."""
        shown = {reading.name: reading.text for reading in self.readings()}
        text = (
            f"{self._radio_time:6.1f} s  from {self._sender}: {shown['Probes heard']} heard, "
            f"{shown['Probes lost']} lost, {shown['Probes clipped']} clipped; "
            f"SNR {shown['Mean SNR']}; offset {shown['Carrier offset']}"
        )
        return f"{text}; peer: {self._peer()}; keys: {shown['Keys so far']}" if self._signs else text

    def _radio_fault(self, is_starting: bool) -> Notice | None:
        recent, sender = self._recent(), self._sender.title()
        if time.monotonic() - self._sampled_at > _STARTING:
            return NO_SAMPLES("the radio delivers none; check its cable, its driver's messages and the load")
        if self._elapsed - self._heard_at > _SILENT or not (self._counts["found"] or is_starting):
            first = "Bob replies only once he hears Alice, so read his status. " if sender == "Bob" else ""
            return SILENCE(
                f"no probe from {sender} is heard. {first}Is {sender} running, with the same --frequency and "
                "--samp-rate? Then check the antennas, and raise --tx-gain there or --gain here"
            )
        if recent.clipped.any():
            return CLIPPING(f"lower --gain here or --tx-gain at {sender}, or move the radios apart")
        if recent.mean_snr_db < _LOW_SNR_DB:
            return WEAK_SIGNAL(f"raise --tx-gain at {sender} or --gain here, or move the radios closer")
        if recent.lost.sum() > _MANY_LOST * (recent.lost.sum() + len(recent.times)):
            return LOSSES("a host may be too slow, so lower --samp-rate or its load; or the band is in use")
        return None

    def _network_fault(self, is_starting: bool) -> Notice | None:
        if self._peer() == WRONG_KEY:
            return OTHER_KEY("the two ends' differ; copy one end's --psk-file to the other")
        if not self._signs or self._peer() == ANSWERS or is_starting:
            return None
        if self._sender == "bob":
            return NO_ANSWER(
                f"nobody answers at {self._address}. Is Bob running? --address must name his host and port, "
                "and his firewall must let it through"
            )
        return NO_ANSWER(
            f"nobody calls at {self._address}. Is Alice running, with this host and port as her --address? "
            "For another host to get through, give --address tcp://0.0.0.0:PORT here"
        )

    def faults(self) -> list[Notice]:
        """The worst fault on the air and that on the public channel, each with its remedy."""
        is_starting = time.monotonic() - self._began < _STARTING
        return list(filter(None, [self._radio_fault(is_starting), self._network_fault(is_starting)]))

    def note(self) -> str:
        """The faults and the latest news, for a window."""
        lines: list[str] = [*self.faults(), self._last]
        if restarts := self._counts["restarts"]:
            lines.append(f"Restarts of Alice: {restarts}.")
        return "\n".join(lines)
