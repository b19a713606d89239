"""The frames of a packet capture, in pcap or pcapng."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import NamedTuple

# Each magic number's byte order, and the seconds in a tick of its clock.
_PCAP = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e-6),
    b"\xa1\xb2\xc3\xd4": (">", 1e-6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e-9),
    b"\xa1\xb2\x3c\x4d": (">", 1e-9),
}
_SECTION = b"\x0a\x0d\x0d\x0a"
CAPTURE_MAGICS = (*_PCAP, _SECTION)
_INTERFACE, _ENHANCED_PACKET, _TICK_OPTION = 1, 6, 9
# Bytes before the IP header, by link type: Ethernet, raw IP twice, and the two forms of Linux's "any".
_LINK_HEADERS = {1: 14, 101: 0, 228: 0, 113: 16, 276: 20}
_IP_AND_UDP = 28  # bytes


class Frame(NamedTuple):
    """`stop` lies past the data's end if the capture was cut short."""

    start: int
    stop: int
    link_type: int
    time: float

    @property
    def udp_payload(self) -> int:
        """Where it begins, if this is UDP over IPv4."""
        return self.start + _LINK_HEADERS.get(self.link_type, _LINK_HEADERS[1]) + _IP_AND_UDP


def _pcap_frames(data: bytes) -> Iterator[Frame]:
    (order, tick), at = _PCAP[data[:4]], 24
    while at + 16 <= len(data):
        seconds, ticks, size, _ = struct.unpack_from(f"{order}IIII", data, at)
        link_type = struct.unpack_from(f"{order}I", data, 20)[0] & 0xFFFF
        yield Frame(at + 16, at + 16 + size, link_type, seconds + ticks * tick)
        at += 16 + size


def _ticks_a_second(options: bytes, order: str) -> int:
    at = 0
    while at + 5 <= len(options):
        code, size, exponent = struct.unpack_from(f"{order}HHB", options, at)
        if code == _TICK_OPTION:
            return 2 ** (exponent & 0x7F) if exponent & 0x80 else 10**exponent
        at += 4 + size + -size % 4
    return 10**6


def _pcapng_frames(data: bytes) -> Iterator[Frame]:
    at, order, size = 0, "<", 12
    interfaces: list[tuple[int, int]] = []
    while at + 28 <= len(data) and size >= 12:
        if data[at : at + 4] == _SECTION:
            order, interfaces = ">" if data[at + 8] == 0x1A else "<", []
        kind, size, number, high, low, captured = struct.unpack_from(f"{order}6I", data, at)
        if kind == _INTERFACE:
            link_type = struct.unpack_from(f"{order}H", data, at + 8)[0]
            interfaces.append((link_type, _ticks_a_second(data[at + 16 : at + size - 4], order)))
        elif kind == _ENHANCED_PACKET and number < len(interfaces):
            link_type, rate = interfaces[number]
            yield Frame(at + 28, at + 28 + captured, link_type, (high << 32 | low) / rate)
        at += size


def captured_frames(data: bytes) -> Iterator[Frame]:
    return _pcapng_frames(data) if data.startswith(_SECTION) else _pcap_frames(data)
