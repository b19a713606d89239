"""One end's recording, read a stretch at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..series.levels import block_rms, over_moving_rms
from ..stream.quantize import envelope
from .remarks import CLOCK_RESET, DROPPED_SAMPLES
from .source import Source

CHUNK = 1 << 16
LONGEST_JUMP = 1 << 60  # samples; a jump past this is a damaged header


def _inexact(values: np.ndarray) -> np.ndarray:
    """The values in a type that can hold NaN."""
    return values if values.dtype.kind in "fc" else values.astype(float)


class Trust(IntEnum):
    """How likely it is that both ends' logs mean the same by a counter or a clock."""

    GUESS = 0  # used only if the levels show it to be right
    LOCAL = 1  # a row index, a capture's frame number, a clock that the ends may share
    PLAIN = 2  # an id or a timestamp
    SHARED = 3  # a sequence number


@dataclass(frozen=True, eq=False)
class PairingColumn:
    """A column that could pair rows: a counter, or times in seconds. NaN is a row that it does not label.

    A `gapless` counter skips no number, and so says nothing of lost probes. `runs` numbers the stretches
    between the restarts of a probe log's counter.
    """

    name: str
    values: np.ndarray
    is_time: bool
    trust: Trust
    gapless: bool = False
    group: str = ""
    runs: np.ndarray | None = None

    def take(self, rows: np.ndarray | slice) -> PairingColumn:
        return replace(self, values=self.values[rows], runs=None if self.runs is None else self.runs[rows])


class Public(NamedTuple):
    """A column that an eavesdropper knows too. `asked_as` is the name by which the user chose it."""

    name: str
    role: str
    values: np.ndarray
    asked_as: str | None = None


@dataclass(frozen=True)
class Timeline:
    """Where the samples of a stream belong, when some were dropped or the start is known.

    Stretch i begins at sample `starts[i]` of the file and `ticks[i]` samples after the first. `index` is
    the first sample's number in the radio's stream, and `time` its time in seconds, if the file gives them.
    """

    starts: tuple[int, ...] = (0,)
    ticks: tuple[int, ...] = (0,)
    index: int | None = None
    time: Fraction | None = None

    @classmethod
    def of(cls, claims: Iterable[tuple[int, Fraction, float]], source: Source) -> Timeline:
        """Each claim gives a sample of the file, its place in the stream, and how far that may be off."""
        starts, ticks = [0], [0]
        origin: Fraction | None = None  # the place of the file's first sample, had nothing been lost since
        lost = resets = 0
        for start, place, slack in claims:
            jump = 0 if origin is None else round(place - start - origin)
            if origin is not None and (abs(jump) <= slack or start <= starts[-1]):
                continue
            origin = place - start
            if jump:
                skipped = jump if 0 < jump < LONGEST_JUMP - ticks[-1] else 0
                lost, resets = lost + skipped, resets + (not skipped)
                ticks.append(ticks[-1] + start - starts[-1] + skipped)
                starts.append(start)
        if lost:
            source.warn(DROPPED_SAMPLES, f"{source} lacks {lost}, in {len(starts) - 1 - resets} gaps")
        if resets:
            source.warn(
                CLOCK_RESET,
                f"the count of samples in {source} starts again {resets} times; each ends a run, "
                "and what follows may be misaligned",
            )
        return cls(tuple(starts), tuple(ticks))


@dataclass(frozen=True)
class Trace:
    """`fetch(start, stop)` gives IQ or amplitudes: a vector, or probes by subcarriers if `width` is over 1.

    A log's `pairing_columns` come likeliest first. Once it is paired, `ids` are its sequence numbers.
    `antennas` counts those that receive and send. `unit` is that of the values in the file.

    An end's file may also hold `public` columns, and Eve's traces as `overheard`. They are not paired along
    with it: `origin` follows its rows instead, and a trace of Eve's has one only if it shares those rows.
    """

    name: str
    length: int
    fetch: Callable[[int, int], np.ndarray]
    sample_rate: float | None = None
    ids: np.ndarray | None = None
    width: int = 1
    pairing_columns: tuple[PairingColumn, ...] = ()
    timeline: Timeline | None = None
    antennas: tuple[int, int] | None = None
    unit: str = "amplitude"
    public: tuple[Public, ...] = ()
    overheard: tuple[Trace, ...] = ()
    origin: np.ndarray | None = None

    @classmethod
    def of(cls, name: str, values: np.ndarray) -> Trace:
        """A trace of a vector, or of N probes by K subcarriers. One column is a vector."""
        width = math.prod(values.shape[1:])
        samples = values.reshape(len(values), width) if width > 1 else values.reshape(-1)
        return cls(name, len(samples), lambda start, stop: samples[start:stop], width=width)

    def amplitude(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        return envelope(self.fetch(start, self.length if stop is None else min(stop, self.length)))

    @property
    def clock(self) -> PairingColumn | None:
        return next((column for column in self.pairing_columns if column.is_time), None)

    @property
    def counter(self) -> PairingColumn | None:
        """The likeliest one, unless that is a mere guess."""
        return next((c for c in self.pairing_columns if not c.is_time and c.trust > Trust.GUESS), None)

    @property
    def times(self) -> np.ndarray | None:
        """Each row's, in seconds."""
        return self.clock.values if self.clock else None

    def _part(self, rows: np.ndarray | slice, length: int, fetch: Callable[[int, int], np.ndarray]) -> Trace:
        ids, origin = (None if labels is None else labels[rows] for labels in (self.ids, self.origin))
        columns = tuple(column.take(rows) for column in self.pairing_columns)
        return replace(self, length=length, fetch=fetch, ids=ids, origin=origin, pairing_columns=columns)

    def rows(self, index: np.ndarray) -> Trace:
        """The given rows of a log; -1 gives a missing value."""
        if len(index) == self.length and index[0] == 0 and np.all(np.diff(index) == 1):
            return self
        values = _inexact(self.fetch(0, self.length)[index])
        values[index < 0] = np.nan
        return self._part(index, len(index), Trace.of("", values).fetch)

    def subcarriers(self, index: Sequence[int] | np.ndarray) -> Trace:
        """The given columns of a wide trace."""
        wanted = np.array(index) if len(index) > 1 else index[0]
        return replace(
            self, fetch=lambda *span: self.fetch(*span)[:, wanted], width=len(index), antennas=None
        )

    def spliced(self, firsts: np.ndarray, lengths: np.ndarray) -> Trace:
        """Stretches of `lengths` samples from `firsts` on, end to end; what is outside is missing."""
        edges = np.append(0, np.cumsum(lengths))

        def fetch(start: int, stop: int) -> np.ndarray:
            parts = [self.fetch(0, 0)]
            for at in range(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop)):
                low, high = max(start, int(edges[at])), min(stop, int(edges[at + 1]))
                parts.append(self.window(int(firsts[at] + low - edges[at]), high - low).fetch(0, high - low))
            return np.concatenate(parts)

        return Trace(self.name, int(edges[-1]), fetch, self.sample_rate, width=self.width)

    def window(self, first: int, length: int) -> Trace:
        """`length` samples from `first` on; those outside the recording are missing."""

        def fetch(start: int, stop: int) -> np.ndarray:
            low, high = (min(max(first + edge, 0), self.length) for edge in (start, stop))
            values = self.fetch(low, high)
            if len(values) == stop - start:
                return values
            before = min(max(-first - start, 0), stop - start)
            margins = [(before, stop - start - before - len(values))] + [(0, 0)] * (values.ndim - 1)
            return np.pad(_inexact(values), margins, constant_values=np.nan)

        return self._part(slice(first, first + length), length, fetch)

    def averaged(self, size: int) -> Trace:
        def fetch(start: int, stop: int) -> np.ndarray:
            step = max(1, CHUNK // (size * self.width))
            spans = ((at * size, min(at + step, stop) * size) for at in range(start, stop, step))
            blocks = [block_rms(self.amplitude(*span), size) for span in spans]
            return np.concatenate(blocks) if blocks else self.amplitude(0, 0)

        return Trace(self.name, self.length // size, fetch, width=self.width)

    def detrended(self, window: int) -> Trace:
        def fetch(start: int, stop: int) -> np.ndarray:
            first = max(0, start - window // 2)
            flat = over_moving_rms(self.amplitude(first, stop + window // 2), window)
            return flat[start - first : stop - first]

        return replace(self, fetch=fetch)
