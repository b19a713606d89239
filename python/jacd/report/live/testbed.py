"""The figures of the testbed window, from an estimator's and a key party's messages."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

_SILENT = 2.0  # seconds without a probe before the window says so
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
    clipped: np.ndarray


class Testbed:
    """Counts since the start, and averages over the last `span` seconds of the radio's time."""

    def __init__(self, span: float) -> None:
        self._span = span
        self._counts = dict.fromkeys(("found", "lost", "clipped", "restarts"), 0)
        self._batches: deque[_Batch] = deque()
        self._clock: float | None = None
        self._elapsed = self._heard_at = 0.0  # since the first probe
        self._keys = self._failures = self._secret_bits = 0
        self._last = "No exchange yet."

    def hear(self, status: Mapping[str, Any]) -> None:
        counts, seconds = {name: int(status[name]) for name in self._counts}, float(status["seconds"])
        columns = {name: np.asarray(status[name], float) for name in ("envelope", "snr_db", "offset_hz")}
        before, count = self._elapsed, len(columns["envelope"])
        if counts["found"] and self._clock is not None:
            self._elapsed += max(seconds - self._clock, 0)
        if count:
            clipped = np.array([counts["clipped"] - self._counts["clipped"]])
            times = np.linspace(before, self._elapsed, count + 1)[1:]
            self._batches.append(_Batch(times, clipped=clipped, **columns))
            self._heard_at = self._elapsed
        while self._batches and self._batches[0].times[-1] < self._elapsed - self._span:
            self._batches.popleft()
        self._counts, self._clock = counts, seconds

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
        snr_db = 10 * np.log10(np.mean(10 ** (recent.snr_db / 10))) if heard else np.nan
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

    def note(self) -> str:
        silent, restarts = self._elapsed - self._heard_at, self._counts["restarts"]
        parts = [
            "" if self._counts["found"] else "No probe heard yet.",
            f"No probe for {silent:.0f} s." if silent > _SILENT else "",
            "Clipping: lower a gain." if self._recent().clipped.any() else "",
            f"Restarts of Alice: {restarts}." if restarts else "",
            self._last,
        ]
        return " ".join(filter(None, parts))
