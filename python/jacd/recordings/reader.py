"""Opens a file of any supported format as traces."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from ..errors import FileError, one_of
from ..files import PathLike, input_size
from .arrays import read_mat, read_npy
from .binary import RAW_TYPES, SampleFile, open_raw
from .logs import NO_JOIN, log_traces
from .sigmf_files import ARCHIVES, DATA, META, open_sigmf
from .table import Column
from .text import looks_like_text, read_text
from .trace import CHUNK, Remarks, Trace
from .units import UNITS, to_amplitude
from .wav import open_wav

FORMATS = (*RAW_TYPES, "sigmf", "wav", "csv", "npy", "mat")
_SUFFIXES = {
    **{f".{kind}": kind for kind in FORMATS},
    **dict.fromkeys((".fc32", ".cfile", ".c64"), "cf32"),
    **dict.fromkeys((".cs16", ".sc16"), "ci16"),
    **dict.fromkeys((".cs8", ".sc8"), "ci8"),
    **dict.fromkeys((".tsv", ".txt", ".log"), "csv"),
}


def _format(path: Path) -> str:
    if path.name.lower().endswith((META, DATA, *ARCHIVES)) or (
        not path.exists() and Path(f"{path}{META}").exists()
    ):
        return "sigmf"
    input_size(path)
    if path.suffix.lower() in _SUFFIXES:
        return _SUFFIXES[path.suffix.lower()]
    if looks_like_text(path):
        return "csv"
    raise FileError(f"the format of {path} cannot be inferred: give --format, one of {', '.join(FORMATS)}")


def _open(path: Path, kind: str, remarks: Remarks) -> list[SampleFile] | list[Column]:
    if kind == "sigmf":
        return open_sigmf(path, remarks)
    if kind == "wav":
        return [open_wav(path, remarks)]
    if kind == "csv":
        return read_text(path, remarks)
    if kind == "mat":
        return read_mat(path)
    opened = read_npy(path, remarks) if kind == "npy" else open_raw(path, kind)
    return [opened] if isinstance(opened, SampleFile) else opened


def _real_reader(
    read: Callable[[int, int], np.ndarray], frames: int, unit: str | None, name: str, remarks: Remarks
) -> tuple[Callable[[int, int], np.ndarray], str]:
    """Real samples are amplitudes unless a unit is given."""
    head = read(0, min(frames, CHUNK))
    if unit is not None:
        return lambda start, stop: to_amplitude(read(start, stop), unit, name), f"unit {unit} (given)"
    if np.all(head < 0):
        raise FileError(f"{name} starts with negative values only; if they are decibels, give --unit db")
    if np.any(head < 0):
        remarks.warnings.append(f"signed: {name} is a real waveform, not an envelope; its magnitude is used")
    return lambda start, stop: np.abs(read(start, stop)), "unit amplitude (assumed; see --unit)"


def _sample_traces(
    path: Path,
    files: list[SampleFile],
    keys: Sequence[str],
    count: int | None,
    unit: str | None,
    remarks: Remarks,
) -> list[Trace]:
    channels = [(file, read) for file in files for read in file.readers()]
    if not all(key.isdecimal() and int(key) < len(channels) for key in keys):
        raise FileError(f"--columns must be channel numbers of {path}, from 0 to {len(channels) - 1}")
    chosen = [int(key) for key in keys] or list(range(len(channels)))
    if count is not None and len(chosen) < count:
        raise FileError(f"{path} holds one end only: give Bob's file too")
    if count is not None and len(chosen) > count:
        raise FileError(f"{path} has {len(channels)} channels: choose with --columns")
    traces = []
    for index in chosen:
        file, read = channels[index]
        name = f"channel {index} of {path}" if len(channels) > 1 else str(path)
        frames, reading = file.count_frames(name, remarks), "IQ"
        if not file.is_complex:
            read, reading = _real_reader(read, frames, unit, name, remarks)
        elif unit not in (None, "amplitude"):
            remarks.warnings.append(f"unit: {name} is IQ, so --unit {unit} does not apply to it")
        remarks.notes.append(f"{name}: {frames} samples of {file.description}, {reading}")
        traces.append(Trace(name, frames, read, file.sample_rate))
    return traces


def open_traces(
    path: PathLike,
    remarks: Remarks,
    count: int | None = 1,
    keys: Sequence[str] = (),
    unit: str | None = None,
    format: str | None = None,
    join: str | None = None,
) -> list[Trace]:
    """`count` traces of one file, or all that it has for None. `keys` name columns or channels."""
    path = Path(path)
    if unit is not None:
        one_of("unit", unit, UNITS)
    parts = _open(path, _format(path) if format is None else one_of("format", format, FORMATS), remarks)
    if files := [part for part in parts if isinstance(part, SampleFile)]:
        if join not in (None, NO_JOIN):
            raise FileError(f"{path} holds samples, and has no column {join!r} to join on")
        return _sample_traces(path, files, keys, count, unit, remarks)
    return log_traces(
        path, [part for part in parts if isinstance(part, Column)], keys, count, unit, join, remarks
    )
