"""Captures of the UDP packets in which Nexmon's firmware reports CSI."""

from __future__ import annotations

import struct
from collections.abc import Iterator

import numpy as np

from ....errors import FileError
from ....files import read_bytes
from ...source import Source
from ...table.cells import Cells
from ...table.columns import Column, Table, check_size
from ...trace import Trust
from ..format import Format
from .captures import CAPTURE_MAGICS, captured_frames
from .packets import CSI_LIMIT, Packet, PacketLog

_HEADER = 18  # bytes
_CHIPS = {
    "4339": (0x0001,),
    "43455c0": (0x0065, 0xA6DC),
    "4358": (0x0003, 0xDEAD),
    "4366c0": (0x006A, 0xE834),
}
# For each FFT size, the megahertz and the innermost and outermost subcarriers that 802.11ac uses.
_TONE_PLANS = {64: (20, 1, 28), 128: (40, 2, 58), 256: (80, 2, 122)}


def _packets(data: bytes) -> Iterator[Packet | None]:
    for frame in captured_frames(data):
        start, at = frame.udp_payload, frame.stop
        if data[start - 6 : start - 4] != b"\x15\x7c" or data[start : start + 2] != b"\x11\x11":  # port 5500
            continue
        tones = max((n for n in _TONE_PLANS if start + _HEADER + 4 * n <= at), default=0)
        if at > len(data) or not tones:
            yield None
            continue
        sequence, chain, _, chip = struct.unpack_from("<HHHH", data, start + 10)
        chain = chain >> 8 if chain > 0x3F else chain  # some routers swap its bytes
        yield Packet(start, at, (tones, chip), frame.time, sequence >> 4, chain & 0x3F)


def _frames(packets: list[Packet], gains: np.ndarray, source: Source) -> tuple[list[Packet], np.ndarray]:
    """One row a Wi-Fi frame: Nexmon sends a packet for each of its cores and streams."""
    chains = sorted({packet.chain for packet in packets}, key=lambda chain: (chain & 7, chain >> 3))
    firsts: list[Packet] = []
    rows: list[int] = []
    seen: set[int] = set()
    for packet in packets:
        if not firsts or packet.chain in seen or packet.sequence != firsts[-1].sequence:
            firsts.append(packet)
            seen = set()
        seen.add(packet.chain)
        rows.append(len(firsts) - 1)
    check_size(len(firsts) * len(chains) * gains.shape[1], source)
    frames = np.full((len(firsts), len(chains), gains.shape[1]), np.nan, np.complex64)
    frames[rows, [chains.index(packet.chain) for packet in packets]] = gains
    return firsts, frames.reshape(len(firsts), -1)


def _read(source: Source) -> Table:
    data = read_bytes(source.path, CSI_LIMIT)
    if not data.startswith(CAPTURE_MAGICS):
        raise FileError(f"{source} is not a pcap or pcapng file")
    kind = "Nexmon CSI packet; export other captures' signal levels with tshark -T fields"
    log = PacketLog(source, _packets(data), kind)
    tones, code = log.shape
    named = (source.options.format or "").partition("-")[2]
    chip = named or next((chip for chip, codes in _CHIPS.items() if code in codes), None)
    if chip is None:
        choices = ", ".join(f"nexmon-{chip}" for chip in _CHIPS)
        raise FileError(f"{source} is from an unknown chip, {code:#06x}: give --format, one of {choices}")
    bandwidth, inner, outer = _TONE_PLANS[tones]
    offsets = np.abs(np.arange(tones) - tones // 2)
    is_used = (inner <= offsets) & (offsets <= outer)  # the others hold leakage, or the chip's own data
    parser = log.csiread.Nexmon(None, chip, bandwidth, if_report=False)

    def decode(packet: Packet) -> np.ndarray:
        parser.pmsg(b"\x11" * 4 + data[packet.start + 4 : packet.stop])  # newer firmware has the RSSI there
        return np.fft.fftshift(parser.csi[0]) * is_used

    firsts, frames = _frames(log.packets, log.gains(decode), source)
    csi = log.column("csi", frames)
    senders = Cells([data[packet.start + 4 : packet.start + 10].hex(":") for packet in firsts])
    columns = [
        csi,
        log.column("capture time (s)", [packet.time for packet in firsts], Trust.LOCAL),
        log.column("802.11 sequence number", [packet.sequence for packet in firsts], Trust.GUESS),
        Column("mac", f"the senders of {source}", senders),
    ]
    description = f"Nexmon CSI, chip {chip}, {bandwidth} MHz, {csi.width // tones} x {tones} subcarriers"
    return Table(description, columns, preferred=[csi])


FORMAT = Format(
    "nexmon",
    _read,
    lambda head: head.starts(*CAPTURE_MAGICS),
    aliases=tuple(f"nexmon-{chip}" for chip in _CHIPS),
)
