"""Nexmon's packets in each kind of capture, and PicoScenes frames."""

import lzma
import struct

import numpy as np
import pytest

import jacd
from support import ROOT

COOKED = ROOT / "tests" / "data" / "inputs" / "nexmon-any-interface" / "alice.pcap.xz"


def ip_packets():
    data, at = lzma.decompress(COOKED.read_bytes()), 24
    while at < len(data):
        seconds, micros, size, _ = struct.unpack_from("<4I", data, at)
        yield seconds * 10**6 + micros, data[at + 32 : at + 16 + size]
        at += 16 + size


def block(order, kind, body):
    body += bytes(-len(body) % 4)
    size = struct.pack(f"{order}I", len(body) + 12)
    return struct.pack(f"{order}I", kind) + size + body + size


@pytest.mark.parametrize(("link", "header"), [(1, 14), (101, 0), (113, 16), (276, 20)])
@pytest.mark.parametrize(("order", "exponent"), [("<", None), (">", 9)])
def test_pcapng(tmp_path, link, header, order, exponent):
    options = struct.pack(f"{order}HH5s3xHHB3x4x", 2, 5, b"wlan0", 9, 1, exponent) if exponent else b""
    data = block(order, 0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1))
    data += block(order, 1, struct.pack(f"{order}HHI", 127, 0, 0))
    data += block(order, 1, struct.pack(f"{order}HHI", link, 0, 0) + options)
    for micros, packet in ip_packets():
        ticks, frame = micros * (1000 if exponent else 1), bytes(header) + packet
        data += block(
            order, 6, struct.pack(f"{order}5I", 1, *divmod(ticks, 1 << 32), len(frame), len(frame)) + frame
        )
    (path := tmp_path / "a.pcapng").write_bytes(data)
    found, expected = (jacd.open_pair(each, each).alice for each in (path, COOKED))
    assert np.array_equal(found.fetch(0, 600), expected.fetch(0, 600))
    np.testing.assert_allclose(found.times, expected.times, rtol=0, atol=1e-6)


def segment(name, version, body):
    body = bytes([len(name) + 1]) + name + b"\0" + struct.pack("<H", version) + body
    return struct.pack("<I", len(body)) + body


def picoscenes_frame(at, device, gains):
    """`gains` is antennas by tones."""
    if device == 0x9300:  # ten bits each, the imaginary part first, and a tone's antennas together
        parts = [int(part) % 1024 for gain in gains.T.ravel() for part in (gain.imag, gain.real)]
        payload = sum(part << 10 * place for place, part in enumerate(parts)).to_bytes(
            10 * len(parts) // 8, "little"
        )
    else:
        payload = np.stack([gains.real, gains.imag], axis=-1).astype("<i2").tobytes()
    header = struct.pack("<HBbH20xHBBBHBhI", device, 68, 1, 20, 56, 1, len(gains), 0, 1, 0, 0, len(payload))
    body = segment(b"RxSBasic", 3, struct.pack("<HQ30x", device, 10_000 * at)) + segment(
        b"CSI", 4, header + payload
    )
    body = struct.pack("<IHB", 0x20150315, 1, 2) + body + bytes(22) + struct.pack("<H", at << 4) + bytes(8)
    return struct.pack("<I", len(body)) + body


@pytest.mark.parametrize("device", [0x9300, 0x2000])
def test_picoscenes(tmp_path, device):
    gains = np.random.default_rng(1).integers(-500, 500, (40, 2, 56, 2)) @ [1, 1j]
    data = b"".join(picoscenes_frame(at, device, probe) for at, probe in enumerate(gains))
    (path := tmp_path / "rx.csi").write_bytes(data + data[:100])
    pair = jacd.open_pair(path, path)
    assert np.array_equal(pair.alice.fetch(0, 40), gains.reshape(40, -1))
    assert pair.sample_rate == pytest.approx(100) and "1 of the 41 packets" in pair.remarks.warnings[0]
