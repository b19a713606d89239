"""What the readers of CSI logs share.

csiread decodes each packet. It trusts the lengths in a file, so the records are found and checked here.
"""

from __future__ import annotations

import struct
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....errors import FileError
from ....files import MIB
from ...remarks import LEFT_OUT
from ...source import Source
from ...table.columns import Column, Table, check_size
from ...trace import Trust
from ..libraries import load_library, parsing

CSI_LIMIT = 256 * MIB
CLOCK_WRAP = 2**32  # the cards count microseconds
MAX_CHAINS = 3  # of Intel's and Atheros's cards


class Packet(NamedTuple):
    start: int
    stop: int
    shape: tuple[int, ...]  # packets of one shape can share a table
    time: float
    sequence: int = 0
    chain: int = 0  # Intel: the order of the antennas. Nexmon: the core and the stream
    mac_header: bytes = b""


def length_prefixed(data: bytes, order: str) -> Iterator[tuple[int, int]]:
    """Where each record lies, in a file that puts its 16-bit length before it. The last may be cut."""
    at = 0
    while at + 2 <= len(data):
        stop = at + 2 + struct.unpack_from(f"{order}H", data, at)[0]
        if stop == at + 2:
            return
        yield at + 2, stop
        at = stop


class PacketLog:
    """A file's `packets` of the commonest `shape`. None among those that are `found` is a damaged one."""

    def __init__(self, source: Source, found: Iterator[Packet | None], kind: str) -> None:
        every = list(found)
        shapes = Counter(packet.shape for packet in every if packet)
        if not shapes:
            raise FileError(f"{source} holds no {kind}")
        self.source, (self.shape, count) = source, shapes.most_common(1)[0]
        self.packets = [packet for packet in every if packet and packet.shape == self.shape]
        self.csiread = load_library("csiread", "Intel 5300, Atheros, Nexmon and PicoScenes logs")
        if count < len(every):
            odd = "are cut short, damaged, or differ from the rest in bandwidth or antennas"
            source.warn(LEFT_OUT, f"{len(every) - count} of the {len(every)} packets of {source} {odd}")

    def gains(self, decode: Callable[[Packet], np.ndarray]) -> np.ndarray:
        with parsing(self.source, "CSI log"):
            width = decode(self.packets[0]).size
            check_size(len(self.packets) * width, self.source)
            gains = np.empty((len(self.packets), width), np.complex64)
            for row, packet in enumerate(self.packets):
                gains[row] = decode(packet).ravel()
                self.source.advance(packet.stop - packet.start)
        return gains

    def column(self, name: str, data: ArrayLike, trust: Trust | None = None) -> Column:
        where = f"the {name.replace('csi', 'CSI')} of {self.source}"
        return Column(name, where, np.asarray(data) + 0.0, trust=trust)

    def card_table(self, kind: str, decode: Callable[[Packet], np.ndarray], clock_trust: Trust) -> Table:
        """For a card whose `shape` begins with its receiving and sending antennas."""
        csi = replace(self.column("csi", self.gains(decode)), antennas=(self.shape[0], self.shape[1]))
        seconds = np.unwrap([float(packet.time) for packet in self.packets], period=CLOCK_WRAP) / 1e6
        columns = [csi, self.column("card's time (s)", seconds, clock_trust)]
        return Table(f"{kind}, {self.shape[0]} x {self.shape[1]} antennas", columns, preferred=[csi])
