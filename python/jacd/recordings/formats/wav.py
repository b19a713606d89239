"""WAV headers. Library readers load the whole file or refuse a truncated one, so this finds the data."""

from __future__ import annotations

import struct

import numpy as np

from ...errors import FileError
from ...files import input_size
from ..remarks import TRUNCATED
from ..source import Source
from .binary import INT24, SampleFile
from .format import Format

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES: dict[tuple[int, int], np.dtype] = {
    (_PCM, 8): np.dtype("u1"),
    (_PCM, 16): np.dtype("<i2"),
    (_PCM, 24): INT24,
    (_PCM, 32): np.dtype("<i4"),
    (_FLOAT, 32): np.dtype("<f4"),
    (_FLOAT, 64): np.dtype("<f8"),
}
_UNKNOWN_SIZES = (0, 0xFFFFFFFF)  # left by a recorder that was cut off, and by RF64


def _chunks(source: Source) -> tuple[bytes, int, int]:
    """The format chunk, and where the samples start and how long they are said to be."""
    layout = b""
    with open(source.path, "rb") as file:
        head = file.read(12)
        if head[:4] not in (b"RIFF", b"RF64") or head[8:] != b"WAVE":
            raise FileError(f"{source} is not a WAV file; name its format with --format")
        for _ in range(1000):
            header = file.read(8)
            length, start = int.from_bytes(header[4:], "little"), file.tell()
            if len(header) < 8 or header[:4] == b"data":
                break
            if header[:4] == b"fmt ":
                layout = file.read(min(length, 40))
            file.seek(start + length + length % 2)
    if len(layout) < 16 or len(header) < 8 or header[:4] != b"data":
        raise FileError(f"{source} is a damaged WAV file: it lacks a format or a data chunk")
    return layout, start, length


def _read(source: Source) -> list[SampleFile]:
    """Each two channels are one end's I and Q; a mono file is an envelope."""
    size, (layout, start, length) = input_size(source.path), _chunks(source)
    code, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
    if code == _EXTENSIBLE:
        code = int.from_bytes(layout[24:26], "little")
    if (code, bits) not in _TYPES or channels not in (1, 2, 4):
        raise FileError(f"{source} must be PCM or float WAV with 1, 2 or 4 channels")
    if length in _UNKNOWN_SIZES:
        length = size - start
    elif start + length > size:
        source.warn(TRUNCATED, f"{source} is shorter than its header says")
    extents = [(start, min(start + length, size))]
    file_layout = (_TYPES[code, bits], channels > 1, extents, -(-channels // 2), rate or None)
    return [SampleFile(source.path, f"{bits}-bit WAV", *file_layout, may_be_envelopes=channels == 2)]


FORMAT = Format("wav", _read, lambda head: head.starts(b"RIFF"), ("wav",))
