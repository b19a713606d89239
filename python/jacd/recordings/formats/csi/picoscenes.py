"""PicoScenes logs: frames of named segments, one of which holds the CSI."""

from __future__ import annotations

import math
import struct
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np

from ....files import read_bytes
from ...source import Source
from ...table.cells import Cells
from ...table.columns import Column, Table, check_size
from ...trace import Trust
from ..format import Format
from ..libraries import parsing
from .packets import CSI_LIMIT, Packet, PacketLog

_MAGIC = b"\x15\x03\x15\x20"
_FRAME = struct.Struct("<I4sHB")  # length, magic, version, segments
_MAC_HEADER = 24  # bytes
# By the segment's version: device, packet format, bandwidth, tones, streams, antennas, extra streams, bytes.
_CSI_HEADERS = {
    version: struct.Struct(f"<H{firmware}xbH20xHBBB{rest}xI")
    for version, firmware, rest in ((1, 0, 1), (2, 0, 3), (3, 0, 5), (4, 1, 5))
}
_QCA9300, _IWL5300, _AX200, _AX210 = 0x9300, 0x5300, 0x2000, 0x2100
# The tones of each bandwidth in MHz, by packet format: non-HT, HT, VHT and HE.
_TONES = (
    {20: 52},
    {20: 56, 40: 114},
    {20: 56, 40: 114, 80: 242, 160: 484},
    {20: 242, 40: 484, 80: 996, 160: 1992},
)


def _segments(data: bytes, at: int, stop: int, count: int) -> tuple[dict[bytes, tuple[int, int, int]], int]:
    """Each segment's start, the start of its body and its stop, by name; and the 802.11 frame's start."""
    found = {}
    for _ in range(count):
        end = at + 4 + int.from_bytes(data[at : at + 4], "little")
        body = at + 7 + int.from_bytes(data[at + 4 : at + 5], "little")
        if not body <= end <= stop:
            return {}, stop
        found[data[at + 5 : body - 2].rstrip(b"\0")], at = (at, body, end), end
    return found, at


def _shape(data: bytes, body: int, stop: int) -> tuple[int, ...] | None:
    """Receiving antennas, streams, tones and device, if the segment is of a known kind and whole."""
    header = _CSI_HEADERS.get(int.from_bytes(data[body - 2 : body], "little"))
    if header is None or body + header.size > stop:
        return None
    device, kind, bandwidth, tones, streams, antennas, extra, size = header.unpack_from(data, body)
    streams += extra
    values = tones * streams * antennas
    sizes = {_QCA9300: (5 * values // 2, 0), _IWL5300: (2 * values + 12, 30), _AX200: (4 * values, 0)}
    least, fixed = sizes.get(_AX200 if device == _AX210 else device, (math.inf, 0))
    known = fixed or (0 <= kind < len(_TONES) and _TONES[kind].get(bandwidth))
    is_whole = 0 < least <= size <= stop - body - header.size
    return (antennas, streams, tones, device) if is_whole and values and tones == known else None


def _packets(data: bytes) -> Iterator[Packet | None]:
    at = 0
    while at + _FRAME.size <= len(data):
        size, magic, _, count = _FRAME.unpack_from(data, at)
        start, at = at + _FRAME.size, at + 4 + size
        if magic != _MAGIC or not start <= at <= len(data):
            yield None
            return
        found, frame = _segments(data, start, at, count)
        if {b"CSI", b"RxSBasic"} <= found.keys() and (shape := _shape(data, *found[b"CSI"][1:])):
            basic, (first, _, last) = found[b"RxSBasic"][1], found[b"CSI"]
            clock = int.from_bytes(data[basic + 2 : basic + 6], "little")
            yield Packet(first, last, shape, clock, mac_header=data[frame : min(frame + _MAC_HEADER, at)])
        else:
            yield None


def _through_csiread(data: bytes, log: PacketLog) -> np.ndarray:
    """It only reads files, so the segments that were checked are written to one, each as a frame."""
    antennas, streams, tones, _ = log.shape
    with parsing(log.source, "PicoScenes log"), tempfile.NamedTemporaryFile(prefix="jacd-") as file:
        for packet in log.packets:
            body = data[packet.start : packet.stop] + bytes(2 * _MAC_HEADER)
            file.write(_FRAME.pack(_FRAME.size - 4 + len(body), _MAGIC, 1, 1) + body)
        file.flush()
        parser = log.csiread.Picoscenes(file.name, {"CSI": [tones, antennas, streams]}, if_report=False)
        parser.read()
    return parser.raw["CSI"]["CSI"].transpose(0, 2, 3, 1)


def _whole_numbers(data: bytes, packet: Packet) -> np.ndarray:
    """An AX200's or AX210's CSI is plain. csiread 1.4.1 shifts the tones of all antennas but the first."""
    antennas, streams, tones, _ = packet.shape
    body = packet.start + 7 + data[packet.start + 4]
    start = body + _CSI_HEADERS[data[body - 2]].size
    parts = np.frombuffer(data, "<i2", 2 * antennas * streams * tones, start)
    return (parts[::2] + 1j * parts[1::2]).reshape(streams, antennas, tones).swapaxes(0, 1)


def _read(source: Source) -> Table:
    data = read_bytes(source.path, CSI_LIMIT)
    kind = "whole PicoScenes frame with CSI that is known here, from a QCA9300, IWL5300, AX200 or AX210"
    log = PacketLog(source, _packets(data), f"{kind}; --reader can use PicoScenes's own toolbox")
    check_size(2 * len(log.packets) * math.prod(log.shape[:3]), source)
    if log.shape[3] in (_AX200, _AX210):
        table = log.card_table("PicoScenes CSI", partial(_whole_numbers, data), Trust.GUESS)
    else:
        gains = dict(zip(log.packets, _through_csiread(data, log)))
        table = log.card_table("PicoScenes CSI", gains.__getitem__, Trust.GUESS)
    headers = [packet.mac_header for packet in log.packets]
    numbers = [int.from_bytes(header[22:], "little") >> 4 for header in headers]
    table.columns.append(log.column("802.11 sequence number", numbers, Trust.GUESS))
    table.columns.append(
        Column("mac", f"the senders of {source}", Cells([h[10:16].hex(":") for h in headers]))
    )
    return table


FORMAT = Format("picoscenes", _read, lambda head: head.data[4:8] == _MAGIC)
