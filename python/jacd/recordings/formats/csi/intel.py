"""Logs of the Linux 802.11n CSI Tool for Intel's 5300 card."""

from __future__ import annotations

import struct
from collections.abc import Iterator

import numpy as np

from ....files import read_bytes
from ...source import Source
from ...table.columns import Table
from ...trace import Trust
from ..format import Format
from .packets import CSI_LIMIT, MAX_CHAINS, Packet, PacketLog, length_prefixed

_CODE = 0xBB  # of a record that holds CSI
_HEADER = struct.Struct("<BIHHBB5xBH2x")  # code, clock, count, spare, antennas (2), their order, size


def _packets(data: bytes) -> Iterator[Packet | None]:
    for start, stop in length_prefixed(data, ">"):
        if stop > len(data):
            yield None
        elif data[start] == _CODE:
            fields = _HEADER.unpack(data[start : start + 21].ljust(21, b"\0"))
            _, clock, _, spare, receiving, sending, order, size = fields
            used = {order >> 2 * chain & 3 for chain in range(receiving)} - {3}
            sound = 0 < len(used) == receiving and 0 < sending <= MAX_CHAINS
            whole = size == 60 * receiving * sending + 12 <= stop - start - _HEADER.size
            yield Packet(start, stop, (receiving, sending), clock, spare, order) if sound and whole else None


def _read(source: Source) -> Table:
    data = read_bytes(source.path, CSI_LIMIT)
    log = PacketLog(source, _packets(data), "Intel 5300 CSI record")
    receiving, sending = log.shape
    parser = log.csiread.Intel(None, MAX_CHAINS, sending, if_report=False)

    def decode(packet: Packet) -> np.ndarray:
        parser.pmsg(data[packet.start : packet.stop])
        used = sorted(packet.chain >> 2 * chain & 3 for chain in range(receiving))
        return parser.csi[0][:, used].transpose(1, 2, 0)

    table = log.card_table("Intel 5300 CSI", decode, Trust.GUESS)
    # The tool leaves 16 bits spare, and some testbeds keep their probe's number there.
    spare = np.array([packet.sequence for packet in log.packets])
    if len(spare) > 1 and np.mean((np.diff(spare) > 0) & (np.diff(spare) < 16)) > 0.9:
        table.columns.append(log.column("seq", spare))
    return table


FORMAT = Format("intel5300", _read, lambda head: not head.is_text and any(_packets(head.data[: 1 << 14])))
