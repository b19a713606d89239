"""Logs of the Atheros CSI Tool."""

from __future__ import annotations

import struct
from collections.abc import Iterator

import numpy as np

from ....files import read_bytes
from ...source import Source
from ...table.columns import Table
from ...trace import Trust
from ..format import Format
from .packets import CLOCK_WRAP, CSI_LIMIT, MAX_CHAINS, Packet, PacketLog, length_prefixed

_HEADER = "QH2xB3xBBB4xH"  # clock, CSI bytes, error, tones, antennas (2), payload bytes
_HEADER_SIZE = 25


def _packets(data: bytes, order: str) -> Iterator[Packet | None]:
    header = struct.Struct(order + _HEADER)
    for start, stop in length_prefixed(data, order):
        if stop > len(data) or stop - start < _HEADER_SIZE:
            yield None
            continue
        clock, size, error, tones, receiving, sending, payload = header.unpack_from(data, start)
        sound = tones in (56, 114) and 0 < receiving <= MAX_CHAINS and 0 < sending <= MAX_CHAINS
        whole = 20 * tones * receiving * sending <= 8 * size and _HEADER_SIZE + size + payload == stop - start
        shape = (receiving, sending, tones)
        yield Packet(start, stop, shape, clock % CLOCK_WRAP) if sound and whole and not error else None


def _framing(data: bytes) -> tuple[int, str] | None:
    """Where the records begin, and their byte order. Newer versions put a byte before them to tell that."""
    for skip, order in ((0, "<"), (0, ">"), (1, "<"), (1, ">")):
        if any(_packets(data[skip : skip + (1 << 14)], order)):
            return skip, order
    return None


def _read(source: Source) -> Table:
    data = read_bytes(source.path, CSI_LIMIT)
    skip, order = _framing(data) or (0, "<")
    data = data[skip:]
    log = PacketLog(source, _packets(data, order), "Atheros CSI record")
    receiving, sending, tones = log.shape
    parser = log.csiread.Atheros(None, receiving, sending, tones=tones, if_report=False)

    def decode(packet: Packet) -> np.ndarray:
        # csiread takes the bits two bytes at a time, and may look one past the last.
        parser.pmsg(data[packet.start : packet.stop] + b"\0\0", "little" if order == "<" else "big")
        return parser.csi[0].transpose(1, 2, 0)

    # A station sets its card's clock by its access point's.
    return log.card_table("Atheros CSI", decode, Trust.LOCAL)


FORMAT = Format("atheros", _read, lambda head: not head.is_text and _framing(head.data))
