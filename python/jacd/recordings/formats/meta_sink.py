"""GNU Radio's file_meta_sink: segments of samples, each with a header before it or in a .hdr file.

The headers are serialized PMT dictionaries. They are parsed here, so that this needs no GNU Radio.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import FileError
from ...files import input_size
from ..remarks import TRUNCATED
from ..source import Source
from ..table.columns import MAX_SUBCARRIERS
from ..trace import Timeline
from .binary import SampleFile
from .format import Format

DETACHED = ".hdr"
HEADER_SIZE = 149  # bytes, before the extra dictionary
_FIELDS = {"version", "rx_rate", "rx_time", "size", "type", "cplx", "strt", "bytes"}
_COMPONENTS = ("i1", "<i2", "<i4", "<i4", "<i8", "<f4", "<f8")  # in the order of gr_file_types
_SCALARS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}  # by their PMT tags
_TRUE, _FALSE, _TUPLE = 0x00, 0x01, 0x0C
_ENTRIES = (b"\x09\x07\x02", b"\x07\x07\x02")  # a dictionary, or before 3.9 a list, of pairs of a symbol
_Header = Mapping[str, Any]


def _value(data: bytes, at: int) -> tuple[Any, int]:
    """The value that is serialized at `at`, and where it ends."""
    tag = data[at]
    if tag in (_TRUE, _FALSE):
        return tag == _TRUE, at + 1
    if tag == _TUPLE:  # only rx_time is one: whole seconds, and their fraction
        (whole, fraction), end = struct.unpack_from(">xQxd", data, at + 5), at + 23
        return whole + Fraction(fraction), end
    return struct.unpack_from(_SCALARS[tag], data, at + 1)[0], at + 1 + struct.calcsize(_SCALARS[tag])


def parse_header(data: bytes) -> _Header | None:
    """The standard fields at the start of `data`; None if it is no header."""
    fields, at = {}, 0
    try:
        while data[at : at + 3] in _ENTRIES:
            end = at + 5 + int.from_bytes(data[at + 3 : at + 5], "big")
            name = data[at + 5 : end].decode()
            fields[name], at = _value(data, end)
    except (IndexError, KeyError, ValueError, OverflowError, struct.error):
        return None
    counts = [fields.get(name) for name in ("size", "type", "strt", "bytes")]
    is_sound = fields.keys() >= _FIELDS and all(type(count) is int and count >= 0 for count in counts)
    return fields if is_sound and fields["strt"] >= HEADER_SIZE else None


def has_headers(path: Path) -> bool:
    for candidate in (path, Path(f"{path}{DETACHED}")):
        if candidate.is_file() and candidate.stat().st_size:
            input_size(candidate)
            with open(candidate, "rb") as file:
                if parse_header(file.read(HEADER_SIZE)):
                    return True
    return False


def _segments(source: Source) -> Iterator[tuple[_Header, int, int]]:
    """Each header, and the bytes of `path` that it describes."""
    size = input_size(source.path)
    with open(source.path, "rb") as file:
        is_attached = parse_header(file.read(HEADER_SIZE)) is not None
    headers = source.path if is_attached else Path(f"{source.path}{DETACHED}")
    end, at, start = input_size(headers), 0, 0
    with open(headers, "rb") as file:
        while at < end and start < size:
            file.seek(at)
            header = parse_header(data := file.read(HEADER_SIZE))
            if header is None and len(data) == HEADER_SIZE:
                raise FileError(f"{headers} has no file_meta_sink header at byte {at}, where one is due")
            if header is None:
                break
            at = min(at + header["strt"], end)
            start = at if is_attached else start
            stop = start + header["bytes"]
            file.seek(at)
            if stop == start and not parse_header(file.read(HEADER_SIZE)):
                stop = size  # a segment's size is written when it ends, and this recorder was cut off
            yield header, start, min(stop, size)
            at, start = stop if is_attached else at, stop
    if start != size:
        source.warn(TRUNCATED, f"{source} is not as long as its headers say")


def _timeline(segments: list[tuple[_Header, int, int]], rate: float, source: Source) -> Timeline:
    firsts = np.cumsum([0] + [(stop - start) // header["size"] for header, start, stop in segments]).tolist()
    claims = ((at, header["rx_time"] * Fraction(rate), 0) for at, (header, *_) in zip(firsts, segments))
    return replace(Timeline.of(claims, source), time=segments[0][0]["rx_time"] or None)


def _read(source: Source) -> list[SampleFile]:
    if source.path.suffix == DETACHED:
        source = replace(source, path=source.path.with_suffix(""))
    segments = [segment for segment in _segments(source) if segment[1] < segment[2]]
    if not segments:
        raise FileError(f"{source} holds no samples")
    first = segments[0][0]
    if len({(header["type"], header["size"], header["rx_rate"]) for header, *_ in segments}) > 1:
        raise FileError(f"{source} changes its sample rate or type on the way; cut it there")
    component = np.dtype(_COMPONENTS[min(first["type"], len(_COMPONENTS) - 1)])
    channels, spare = divmod(first["size"], component.itemsize * (1 + bool(first["cplx"])))
    if spare or not 0 < channels <= MAX_SUBCARRIERS or first["type"] >= len(_COMPONENTS):
        raise FileError(f"{source} has items of {first['size']} bytes, which its header's type does not fit")
    rate = float(first["rx_rate"]) if 0 < first["rx_rate"] < math.inf else None
    description = ("complex " if first["cplx"] else "") + f"{component.name} from file_meta_sink"
    layout = component, bool(first["cplx"]), [(start, stop) for _, start, stop in segments], channels, rate
    timeline = _timeline(segments, rate, source) if rate else None
    return [SampleFile(source.path, description, *layout, timeline=timeline)]


FORMAT = Format("meta", _read)
