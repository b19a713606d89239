"""Which channels of a file of samples are the ends, or one end's subcarriers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import FileError
from ..formats.binary import SampleFile
from ..remarks import SIGNED
from ..source import IQ, NO_JOIN, OneEndOnly, Source
from ..table.names import EVE, PARTIES
from ..trace import CHUNK, Trace
from .parties import in_role_order, says
from .sentinels import numeric_sentinels
from .subcarriers import LEAST_SUBCARRIERS, chosen_numbers
from .units import amplitudes, warn_of_unit_for_iq

_AS_TWO = ", or --columns 0,1 if its first two channels are the two ends"
_Read = Callable[[int, int], np.ndarray]


class WhichChannel(FileError):
    """A file has more channels than ends."""


def _real_reader(trace: Trace, source: Source) -> tuple[_Read, str]:
    """Real samples are amplitudes unless a unit is given."""
    name, unit, lost = trace.name, source.options.unit, numeric_sentinels(source.options.missing)

    def read(start: int, stop: int) -> np.ndarray:
        values = trace.fetch(start, stop)
        return np.where(np.isin(values, np.array(lost, values.dtype)), np.nan, values) if lost else values

    if unit == IQ:
        raise FileError(f"{name} holds real samples; if they are I and Q, name a complex --format")
    if unit is not None:
        return lambda start, stop: amplitudes(read(start, stop), unit, name), f"unit {unit} (given)"
    head = read(0, min(trace.length, max(CHUNK // trace.width, 1)))
    if np.all(head < 0):
        raise FileError(f"{name} starts with negative values only; if they are decibels, give --unit db")
    if np.any(head < 0):
        source.warn(SIGNED, f"{name} is a real waveform, not an envelope; its magnitude is used")
    return lambda start, stop: np.abs(read(start, stop)), "unit amplitude (assumed; see --unit)"


def _trace(file: SampleFile, channels: list[int], name: str, source: Source) -> Trace:
    frames, reading = file.count_frames(name, source.remarks), "IQ"
    trace = Trace(name, frames, file.reader(channels), file.sample_rate, width=len(channels))
    if not file.is_complex:
        read, reading = _real_reader(trace, source)
        trace = replace(trace, fetch=read)
    else:
        warn_of_unit_for_iq(name, source)
    size = f"{frames} samples" if trace.width == 1 else f"{frames} probes by {trace.width} subcarriers"
    source.note(f"{name}: {size} of {file.description}, {reading}")
    return replace(
        trace, unit="IQ" if file.is_complex else source.options.unit or "amplitude", timeline=file.timeline
    )


def _candidates(
    source: Source, files: list[SampleFile], by_number: bool
) -> list[tuple[SampleFile, list[int]]]:
    """Each thing that could be an end: a file and its channels."""
    choice = source.options.subcarriers
    by_channel = by_number and len(files) == 1 and not files[0].is_wide
    if choice or (not by_channel and all(f.is_wide or f.channels >= LEAST_SUBCARRIERS for f in files)):
        return [(file, chosen_numbers(choice, file.channels, source)) for file in files]
    return [(file, [channel]) for file in files for channel in range(file.channels)]


def _chosen(source: Source, names: list[str], count: int | None) -> list[int]:
    """The numbers of the ends. `names` has that of each candidate's recording, which may say whose it is."""
    wanted = [str(names.index(name)) if name in names else name for name in source.wanted]
    if not all(name.isdecimal() and len(name) < 9 and int(name) < len(names) for name in wanted):
        raise FileError(f"--columns must be channel numbers of {source}, from 0 to {len(names) - 1}")
    labels = [f"{name} {at}" for at, name in enumerate(names)]
    chosen = list(map(int, wanted)) or list(map(labels.index, in_role_order(labels, count)))
    if count is not None and len(chosen) > count:
        raise WhichChannel(
            f"{source} has {len(names)} channels: choose with --columns, or give --subcarriers all"
        )
    return chosen


def sample_traces(source: Source, files: list[SampleFile], count: int | None) -> list[Trace]:
    """`count` traces from the channels whose numbers are wanted; None takes all."""
    if source.options.join not in (None, NO_JOIN):
        raise FileError(f"{source} holds samples, and has no column {source.options.join!r} to join on")
    if files[0].may_be_envelopes and "1" in source.wanted:
        files = [replace(files[0], is_complex=False, channels=2)]
    candidates = _candidates(source, files, bool(source.wanted))
    names, is_wide = [file.name for file, _ in candidates], len(candidates[0][1]) > 1
    names = names if len(set(names)) == len(names) else [""] * len(names)  # a recording of several channels
    chosen = _chosen(source, names, count)
    if len(chosen) < (count or 0):
        hint = _AS_TWO if files[0].may_be_envelopes or is_wide else ""
        raise OneEndOnly(f"{source} holds one end only: give Bob's file too{hint}")
    kind = "recording" if is_wide or source.options.subcarriers else "channel"
    parts = [
        f"{kind} {at} ({name}) of " if says(name, PARTIES) else f"{kind} {at} of "
        for at, name in enumerate(names)
    ]

    def trace(at: int) -> Trace:
        return _trace(*candidates[at], f"{parts[at] if parts[1:] else ''}{source}", source)

    first, *others = map(trace, chosen)
    eves = [at for at, name in enumerate(names) if says(name, EVE) and at not in chosen]
    return [replace(first, overheard=tuple(map(trace, eves))), *others]
