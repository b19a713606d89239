"""Alice's and Bob's recordings, opened and paired."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import FileError, number, positive, require, whole
from ..files import PathLike
from ..series.arrays import checked_samples
from .infer.receivers import refuse_one_receiver
from .pairing import extras
from .pairing.agreement import estimate_lag
from .pairing.alignment import align, alone
from .pairing.extras import Heard, beside
from .pairing.matches import BY_ORDER
from .reader import open_traces
from .remarks import LAG, Remarks
from .source import NO_JOIN, Reader, ReadOptions
from .trace import Public, Trace

LAG_SPAN = 1 << 16  # probes that a lag is estimated from
_LAG_VALUES = 1 << 22  # and at most as many values, over all subcarriers
_MAX_WINDOW = 1 << 20
_ROUNDING = 1e-9  # seconds
_SPAN = 1 << 19  # values; many, so that the threads of a pass seldom wait for the GIL


@dataclass
class RecordedPair:
    """Two traces of one length, from `open_pair` or `RecordedPair.from_arrays`.

    `gaps` lists the pairs that follow a lost probe. `eve` has one trace for each of her columns; one
    that nothing pairs, and whose length is far from the link's, keeps its own. `public` has a number a pair
    for each column that she knows too, NaN where it is unknown.
    """

    alice: Trace
    bob: Trace
    sample_rate: float | None = None
    eve: list[Trace] = field(default_factory=list)
    gaps: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    pairing: dict[str, Any] = field(default_factory=lambda: {"method": "order", "dropped": [0, 0]})
    remarks: Remarks = field(default_factory=Remarks)
    public: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def from_arrays(
        cls, alice: ArrayLike, bob: ArrayLike, sample_rate: float | None = None, *, unit: str | None = None
    ) -> RecordedPair:
        """A pair from IQ, amplitudes or logged levels that are aligned already.

        Args:
            alice: Her N samples, or N probes by K subcarriers.
            bob: His, of the same shape.
            sample_rate: Probes a second, in Hz, if known.
            unit: What real arrays hold: "amplitude", "power", "db" (dBm too) or "neg-db" (minus dBm). By
                default they are dB if negative throughout, and amplitudes if never negative.

        Example:
            >>> pair = RecordedPair.from_arrays(np.ones((100, 8)), np.ones((100, 8)), sample_rate=50)
            >>> len(pair), pair.width
            (100, 8)
        """
        alice, bob = checked_samples("Alice's array", alice, unit), checked_samples("Bob's array", bob, unit)
        require(
            alice.shape == bob.shape and alice.size,
            "the two ends must be non-empty vectors of one length, or arrays of probes by subcarriers of "
            f"one shape, not {alice.shape} and {bob.shape}",
        )
        rate = None if sample_rate is None else positive("sample rate", sample_rate)
        return cls(Trace.of("Alice", alice), Trace.of("Bob", bob), rate)

    def __len__(self) -> int:
        return self.alice.length

    @property
    def width(self) -> int:
        """The number of subcarriers, antennas counting as more; 1 for one envelope."""
        return self.alice.width

    def envelopes(self, start: int = 0, stop: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Alice's and Bob's amplitudes."""
        return self.alice.amplitude(start, stop), self.bob.amplitude(start, stop)

    def spans(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Chunks that cover [start, stop), each of about as many values whatever the width."""
        step = max(_SPAN // self.width, 1)
        return ((at, min(at + step, stop)) for at in range(start, stop, step))

    def gaps_within(self, start: int, stop: int) -> np.ndarray:
        """Offsets from `start` of the pairs that follow a gap."""
        return self.gaps[np.searchsorted(self.gaps, start) : np.searchsorted(self.gaps, stop)] - start

    def _mapped(self, change: Callable[[Trace], Trace], **changes: Any) -> RecordedPair:
        eve = [change(trace) for trace in self.eve]
        return replace(self, alice=change(self.alice), bob=change(self.bob), eve=eve, **changes)


def lag_span(pair: RecordedPair) -> int:
    return min(LAG_SPAN, _LAG_VALUES // pair.width)


def _sample_rate(
    ends: Sequence[Trace], given: float | None, by_order: bool, remarks: Remarks
) -> float | None:
    rates = [end.sample_rate for end in ends if end.sample_rate]
    tolerance = 1e-3 if ends[0].clock is None else 0.2
    if by_order and len(rates) == 2 and not given and not math.isclose(*rates, rel_tol=tolerance):
        raise FileError(
            f"the two ends were sampled at {rates[0]:g} and {rates[1]:g} Hz: resample one, "
            "or give --sample-rate if the files are wrong"
        )
    if given is not None:
        remarks.notes.append(f"sample rate {positive('sample rate', given):g} Hz (given)")
        return float(given)
    if rates:
        remarks.notes.append(f"sample rate {min(rates):.6g} Hz (from the files)")
        return min(rates)
    remarks.notes.append("sample rate unknown, so no figure in seconds: give --sample-rate")
    return None


def _part(pair: RecordedPair, first: int, count: int) -> RecordedPair:
    gaps = pair.gaps_within(first + 1, first + count) + 1
    return pair._mapped(lambda trace: trace.window(first, count), gaps=gaps)


def _pair_number(pair: RecordedPair, name: str, place: int | str) -> int:
    """The pair at `place`, which counts pairs, or seconds if it ends in s."""
    if not (isinstance(place, str) and place.endswith("s")):
        return whole(name, place)
    seconds, times = number(name, place[:-1], 0), pair.alice.times
    if times is not None and np.isfinite(times).any():
        elapsed = np.fmax.accumulate(times - np.nanmin(times))
        return int(np.searchsorted(np.nan_to_num(elapsed), seconds - _ROUNDING))
    require(pair.sample_rate, f"{name} is in seconds, so it needs the sample rate: give --sample-rate")
    return math.ceil(min((seconds - _ROUNDING) * (pair.sample_rate or 0), 2.0**62))


def _selected(pair: RecordedPair, start: int | str | None, stop: int | str | None) -> RecordedPair:
    first = 0 if start is None else _pair_number(pair, "start", start)
    last = len(pair) if stop is None else min(_pair_number(pair, "stop", stop), len(pair))
    require(first < last, f"start and stop select none of the {len(pair)} pairs")
    pair.remarks.notes.append(f"pairs {first} to {last - 1} are used")
    return replace(_part(pair, first, last - first), pairing={**pair.pairing, "start": first, "stop": last})


def _shifted(pair: RecordedPair, lag: int | str) -> RecordedPair:
    shift = whole("lag", lag, 1 - len(pair), len(pair) - 1)
    count, first = len(pair) - abs(shift), max(-shift, 0)
    pair.remarks.notes.append(f"Bob's samples moved {abs(shift)} {'later' if shift < 0 else 'earlier'}")
    gaps = np.union1d(pair.gaps - first, pair.gaps - first - shift)
    pairing = {**pair.pairing, "shift": shift, "dropped": [n + abs(shift) for n in pair.pairing["dropped"]]}
    moved = pair._mapped(lambda trace: trace.window(first, count), gaps=gaps[gaps > 0], pairing=pairing)
    return replace(moved, bob=pair.bob.window(first + shift, count))


def _without_lag(pair: RecordedPair, lag: int | str | None, certain: bool) -> RecordedPair:
    """Subcarriers show a lag plainly, so they are aligned unasked where nothing else pairs them."""
    if lag == "auto" or (lag is None and pair.width > 1 and not certain):
        found = estimate_lag(*pair.envelopes(0, lag_span(pair)))
        if lag is None:
            if found:
                pair.remarks.notes.append(
                    "no shared counter or clock, so the lag is estimated; --lag 0 keeps the order"
                )
            return _shifted(pair, found) if found else pair
        if found is None:
            pair.remarks.warn(LAG, "none stands out, so nothing was shifted")
        return _shifted(pair, found or 0)
    return _shifted(pair, lag) if lag else pair


def _smoothed(pair: RecordedPair, public: list[Public], average: int, detrend: int | None) -> RecordedPair:
    size = whole("average", average, 1, min(len(pair), _MAX_WINDOW))
    pair.public = {column.name: extras.averaged(column, size) for column in public}
    if size > 1:
        rate = pair.sample_rate and pair.sample_rate / size
        pair = pair._mapped(
            lambda trace: trace.averaged(size), sample_rate=rate, gaps=np.unique(pair.gaps // size)
        )
        pair.remarks.notes.append(f"power averaged over blocks of {size}, leaving {len(pair)} pairs")
    if detrend:
        window = whole("detrend window", detrend, 3, _MAX_WINDOW)
        pair = pair._mapped(lambda trace: trace.detrended(window))
        pair.remarks.notes.append(f"each end divided by its RMS over a moving window of {window}")
    return pair


def listed(value: Iterable[object] | str | float) -> list[str]:
    """The items of a sequence, or of text with commas between them."""
    items = value.split(",") if isinstance(value, str) else value if isinstance(value, Iterable) else [value]
    return [text for item in items if (text := str(item).strip())]


def _open_ends(
    alice: PathLike, bob: PathLike | None, wanted: list[str], options: ReadOptions, remarks: Remarks
) -> list[Trace]:
    require(len(wanted) < 3, "columns must name Alice's and Bob's, as in A,B")
    if not bob:
        return open_traces(alice, remarks, 2, wanted, options)
    trace = open_traces(alice, remarks, 1, wanted[:1], options)[0]
    if os.fspath(alice) == os.fspath(bob):
        if wanted[:1] == wanted[-1:]:
            return [alone(trace, remarks)] * 2
        refuse_one_receiver(wanted[0], wanted[1], alice)
    return [trace, open_traces(bob, remarks, 1, wanted[-1:], options)[0]]


def _heard(
    pair: RecordedPair, ends: list[Trace], paths: Sequence[PathLike], options: ReadOptions
) -> list[Heard]:
    """Eve's traces in the ends' own files and in hers, each once."""
    remarks, found = pair.remarks, {}
    for end, paired in zip(ends, (pair.alice, pair.bob)):
        for trace in (trace for trace in end.overheard if trace.name not in found):
            try:
                found[trace.name] = beside(paired, trace, options.join, remarks)
            except FileError:  # she was not asked for, so a counter of her own must not refuse the file
                found[trace.name] = beside(paired, trace, NO_JOIN, remarks)
    for path in paths:
        for trace in open_traces(path, remarks, None, (), options):
            if trace.name not in found:
                found[trace.name] = beside(pair.alice, trace, options.join, remarks)
    return list(found.values())


def _as_columns(trace: Trace, width: int) -> list[Trace]:
    """Beside one envelope, each of Eve's subcarriers counts as a column of its own."""
    if width > 1 or trace.width == 1:
        return [trace]
    return [
        replace(trace.subcarriers([at]), name=f"column {at} of {trace.name}") for at in range(trace.width)
    ]


def _with_whole_eves(pair: RecordedPair, heard: list[Heard]) -> RecordedPair:
    """A whole trace replaces its part, unless that was moved along with the pairs."""
    is_moved = pair.pairing.get("start") or pair.pairing.get("shift", 0) < 0
    parts = [trace for trace, each in zip(pair.eve, heard) if is_moved or each.whole is None]
    traces = parts + [each.whole for each in heard if each.whole]
    return replace(pair, eve=[column for trace in traces for column in _as_columns(trace, pair.width)])


def open_pair(
    alice: PathLike,
    bob: PathLike | None = None,
    *,
    unit: str | None = None,
    format: str | None = None,
    columns: Sequence[str | int] | str = (),
    join: str | None = None,
    sample_rate: float | None = None,
    lag: int | str | None = None,
    average: int = 1,
    detrend: int | None = None,
    eve: PathLike | Sequence[PathLike] | None = None,
    missing: Sequence[float | str] | float | str = (),
    subcarriers: Sequence[int | str] | str | None = None,
    layout: str | None = None,
    start: int | str | None = None,
    stop: int | str | None = None,
    progress: Callable[[int], object] | None = None,
    public: Sequence[str] | str = (),
    reader: Reader | None = None,
) -> RecordedPair:
    """Open Alice's and Bob's recordings, and pair their samples.

    Args:
        alice: Her recording, or one file with both ends.
        bob: His recording.
        unit: What logged values are: "amplitude", "power", "db", "neg-db" (positive numbers for minus
            dBm), or "iq" (neighbouring columns are I and Q). By default, from their names and signs.
        format: One of the formats in docs/recordings.md. By default, from the file's name and first bytes.
        columns: Alice's and Bob's, by name or by position from 0; in a long table, their nodes.
        join: The column of sequence numbers or times to pair on; "none" pairs in order.
        sample_rate: Pairs a second, in Hz. By default, from the files.
        lag: The number of samples by which to move Bob's earlier, or "auto". By default none, except that
            it is estimated for subcarriers that no counter or clock pairs.
        average: The number of samples whose power is averaged into one.
        detrend: The samples in a moving window, by whose RMS each end is divided.
        eve: An eavesdropper's recording, or several. Her columns and rows in the ends' files count too.
        missing: Values or words that mark a lost probe, besides the usual ones; "none" turns those off.
        subcarriers: The columns that are one end's subcarriers: numbers from 0, names, text such as
            "1-30,35", or "all".
        layout: Where time runs: down "columns", along "rows", or in "blocks", from row to row.
        start: The first pair to use, counted from 0, or a time from the beginning such as "12.5s".
        stop: The first pair not to use, in the same way.
        progress: Is told the number of bytes each time more of a log has been read.
        public: Columns of either end's file that an eavesdropper knows too. Those named for a frequency, a
            transmit power, an antenna, a data rate or a position are taken if they vary, unless
            "none" is given.
        reader: A function from a `pathlib.Path` to named columns, as a dict or a DataFrame, or its name as
            "FILE.py:function". It is given every file, and returns None to leave one to the usual formats.

    Returns:
        The pair. Its `remarks` say how the files were read, and what may be wrong with them.

    Raises:
        FileError: A file cannot be read, or can be read in more than one way.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     log = pathlib.Path(folder, "log.csv")
        ...     _ = log.write_text("seq,rssi_alice,rssi_bob\\n1,-60,-62\\n2,-40,-41\\n4,-20,-23\\n")
        ...     pair = open_pair(log)
        >>> pair.envelopes()[0].round(3).tolist(), pair.gaps.tolist()
        ([0.001, 0.01, 0.1], [2])
    """
    choice = None if subcarriers is None else ",".join(listed(subcarriers)) or None
    options = ReadOptions(
        unit, format, join, tuple(listed(missing)), choice, layout, progress, tuple(listed(public)), reader
    )
    remarks = Remarks()
    ends = _open_ends(alice, bob, listed(columns), options, remarks)
    aligned = align(ends[0], ends[1], join, not bob, remarks)
    pairing = {"method": aligned.method, "dropped": [end.length - aligned.alice.length for end in ends]}
    by_what = aligned.method + (f" ({aligned.columns})" if aligned.columns else "")
    remarks.notes.append(f"{aligned.alice.length} pairs, matched by {by_what}")
    rate = _sample_rate(ends, sample_rate, aligned.method == BY_ORDER, remarks)
    pair = RecordedPair(aligned.alice, aligned.bob, rate, [], aligned.gaps, pairing, remarks)
    paths = [eve] if isinstance(eve, (str, os.PathLike)) else eve or ()
    heard = _heard(pair, ends, list(filter(None, paths)), options)
    pair.eve = [each.paired for each in heard]
    if start is not None or stop is not None:
        pair = _selected(pair, start, stop)
    pair = _with_whole_eves(_without_lag(pair, lag, aligned.certain), heard)
    known = extras.public_columns(ends, (pair.alice, pair.bob), options.public)
    pair = _smoothed(pair, known, average, detrend)
    remarks.warnings[:] = dict.fromkeys(remarks.warnings)
    return pair
