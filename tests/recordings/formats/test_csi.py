import re
import struct
import sys

import numpy as np
import pytest

import jacd
from support.wideband import assert_amplitudes, channel


def bit_fields(data, widths):
    """Signed fields, the lowest bit first."""
    number, fields = int.from_bytes(data, "little"), []
    for width in widths:
        value, number = number & (1 << width) - 1, number >> width
        fields.append(value - (value >> width - 1 << width))
    return fields


def packed(fields, widths):
    number = 0
    for value, width in zip(fields[::-1], widths[::-1]):
        number = number << width | int(value) & (1 << width) - 1
    return number.to_bytes(-(-sum(widths) // 8), "little")


def intel_log(path, gains, ids, clock_start=0, numbered=True):
    """`gains` is packets by receiving antennas by sending antennas by 30."""
    _, receiving, sending, _ = gains.shape
    with open(path, "wb") as file:
        for at in ids:
            parts = np.ascontiguousarray(gains[at].transpose(2, 0, 1)).view(float).reshape(30, -1)
            body = packed(np.c_[np.zeros(30), parts].ravel(), ([3] + [8] * parts.shape[1]) * 30)
            clock = (clock_start + 100_000 * int(at)) % 2**32
            head = struct.pack(
                "<BIHHBB5xBH2x", 0xBB, clock, 0, at * numbered, receiving, sending, 0x24, len(body)
            )
            file.write(struct.pack(">H", 21 + len(body)) + head + body + b"\x00\x03\xc1xx")
    return path


def test_intel_antennas_are_matched_and_own_clocks_set(tmp_path):
    paths = np.round(12 * np.stack([channel(120, 30, 10 * path) for path in range(6)], axis=2))
    alice, bob = paths.reshape(2, 120, 3, 2, 30)
    heard = [np.delete(np.arange(120), lost) for lost in ([0, 1, 90], [100, 101, 102])]
    common = np.intersect1d(*heard)
    for numbered in (True, False):
        pair = jacd.open_pair(
            intel_log(tmp_path / "a.dat", alice, heard[0], 2**32 - 3_000_000, numbered),
            intel_log(tmp_path / "b.dat", bob.transpose(0, 2, 1, 3), heard[1], 123_456_789, numbered),
        )
        assert_amplitudes(pair, np.abs(paths[:, common]).reshape(2, -1, 180))
        assert pair.sample_rate == pytest.approx(10, rel=0.05)


def test_square_antenna_arrays_are_transposed_at_one_end(tmp_path):
    alice, bob = np.round(12 * np.stack([channel(60, 30, 10 * path) for path in range(4)], axis=2))
    hers = intel_log(tmp_path / "a.dat", alice.reshape(60, 2, 2, 30), range(60))
    his = intel_log(tmp_path / "b.dat", bob.reshape(60, 2, 2, 30).transpose(0, 2, 1, 3), range(60))
    assert_amplitudes(jacd.open_pair(hers, his), np.abs([alice, bob]).reshape(2, 60, 120))


def test_without_csiread_the_message_names_it(refusal, monkeypatch, tmp_path):
    path = intel_log(tmp_path / "a.dat", np.ones((3, 1, 1, 30), complex), range(3))
    monkeypatch.setitem(sys.modules, "csiread", None)
    assert "pip install csiread" in refusal("measure", path, path)


@pytest.mark.parametrize(("order", "mark"), [("<", b""), (">", b""), (">", b"\xff")])
def test_atheros_in_either_byte_order(tmp_path, order, mark):
    gains = np.round(40 * channel(20, 56)[0])
    records = b""
    for at, row in enumerate(gains):
        body = packed(np.c_[row.imag, row.real].ravel(), [10] * 112)
        head = struct.pack(f"{order}HQH2xB3xBBB4xH", 25 + 140 + 9000, 1000 * at, 140, at == 5, 56, 1, 1, 9000)
        records += head + body + bytes(9000)
    (path := tmp_path / "log.dat").write_bytes(mark + records[:-1])
    pair = jacd.open_pair(path, path)
    assert_amplitudes(pair, [np.abs(np.delete(gains, [5, 19], axis=0))] * 2)
    assert "2 of the 20 packets" in pair.remarks.warnings[0]


def test_nexmon_on_a_raspberry_pi(refusal, tmp_path):
    gains = np.round(300 * channel(20, 64)[0])

    def capture(chip):
        data = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
        for at, row in enumerate(gains):
            head = (
                bytes(36)
                + b"\x15\x7c"
                + bytes(4)
                + struct.pack("<HbB6xHHHH", 0x1111, -50, 8, at << 4, 0, 0, chip)
            )
            body = head + np.fft.ifftshift(row).view(float).astype("<i2").tobytes()
            data += struct.pack("<IIII", 1_700_000_000, 1000 * at, len(body), len(body)) + body
        (tmp_path / "log.pcap").write_bytes(data)
        return [tmp_path / "log.pcap"] * 2

    used = (abs(np.arange(-32, 32)) <= 28) & (np.arange(-32, 32) != 0)
    assert_amplitudes(jacd.open_pair(*capture(0x65)), [np.abs(gains) * used] * 2)
    assert "--format" in refusal("measure", *capture(0x7777))
    assert_amplitudes(jacd.open_pair(*capture(0x7777), format="nexmon-43455c0"), [np.abs(gains) * used] * 2)


def test_esp32_lines_among_boot_messages(tmp_path):
    gains = np.round(9 * channel(30, 64)[0]) + 0.0
    gains[:, :6] = gains[:, 59:] = 0
    rows = [
        f"CSI_DATA,STA,aa:bb:cc:00:11:22,-{50 + at}{',0' * 14},{10_000 * at},0,99,0,0,{at}.5,128,"
        f"[{' '.join(f'{gain.imag:.0f} {gain.real:.0f}' for gain in row)} ]"
        for at, row in enumerate(gains)
    ]
    (path := tmp_path / "log.txt").write_text(
        "\n".join(["I (31) boot: ESP-IDF v4.3", *rows[:9], "wifi: bcn timeout", *rows[9:]])
    )
    pair = jacd.open_pair(path, path)
    assert_amplitudes(pair, [np.abs(gains)] * 2)
    assert pair.sample_rate == pytest.approx(100)
    assert jacd.open_pair(path, path, columns="rssi").alice.amplitude()[10] == pytest.approx(1e-3)


def plain_intel(path):
    """Each packet's number, and its amplitudes as receiving antennas by sending antennas by subcarriers."""
    data, found = path.read_bytes(), []
    while data:
        size = int.from_bytes(data[:2], "big")
        record, data = data[3 : 2 + size], data[2 + size :]
        receiving, sending = record[8:10]
        parts = np.reshape(bit_fields(record[20:], ([3] + [8] * 2 * receiving * sending) * 30), (30, -1))[
            :, 1:
        ]
        by_chain = np.hypot(parts[:, ::2], parts[:, 1::2]).T.reshape(receiving, sending, 30)
        antennas = [record[15] >> 2 * chain & 3 for chain in range(receiving)]
        found.append((int.from_bytes(record[6:8], "little"), by_chain[np.argsort(antennas)].ravel()))
    return found


@pytest.mark.parametrize(("folder", "pairs"), [("intel5300-moving", 299), ("intel5300-static", 425)])
def test_measured_intel_pairs(traces, folder, pairs):
    paths = [traces / "csi" / folder / f"tmp_{end}.dat" for end in ("alice", "bob")]
    ends = [dict(plain_intel(path)) for path in paths]
    common = sorted(ends[0].keys() & ends[1].keys())
    assert len(common) == pairs
    assert_amplitudes(jacd.open_pair(*paths), [[end[at] for at in common] for end in ends])


def test_measured_intel_antennas(traces):
    path = traces / "csi/one-ended/sample_0x1_ap.dat"
    assert_amplitudes(jacd.open_pair(path, path), [[row for _, row in plain_intel(path)]] * 2)


def test_measured_atheros(traces):
    paths, ends = sorted((traces / "csi/atheros-static").iterdir()), []
    for path in paths:
        data, found = path.read_bytes(), {}
        while len(data) >= (size := 2 + int.from_bytes(data[:2], "little")):
            if data[18] == 114:
                parts = np.array(bit_fields(data[27:312], [10] * 228))
                found[int.from_bytes(data[2:10], "little")] = np.hypot(parts[::2], parts[1::2])
            data = data[size:]
        ends.append(found)
    pair = jacd.open_pair(*paths)
    assert len(pair) > 150 and np.abs(pair.alice.times - pair.bob.times).max() < 0.02
    expected = [
        [end[round(1e6 * time)] for time in trace.times] for end, trace in zip(ends, (pair.alice, pair.bob))
    ]
    assert_amplitudes(pair, expected)


def test_measured_nexmon(traces):
    """Chip 4358 packs a sign and 8 bits for each part, and a 5-bit exponent. A packet has its own scale."""
    path = traces / "csi/one-ended/example.pcap"
    words = np.frombuffer(path.read_bytes()[24:], "<u4").reshape(4, -1)[:, -256:].astype(np.int64)
    exponent = (words & 31) - 2 * (words & 16)
    plain = np.fft.fftshift(np.hypot(words >> 14 & 255, words >> 5 & 255) * 2.0**exponent, axes=1)
    ours = jacd.open_pair(path, path).alice.amplitude().reshape(4, 256)
    used = ours[0] > 0
    assert used.sum() == 242
    scales = np.median(ours[:, used] / plain[:, used], axis=1, keepdims=True)
    np.testing.assert_allclose(ours[:, used], scales * plain[:, used], atol=1.5)  # rounded to whole numbers


@pytest.mark.parametrize(
    ("name", "turn"), [("esp-csi.csv", 0), ("example_csi.csv", 0), ("example_data.csv", 32)]
)
def test_measured_esp32(traces, name, turn):
    path = traces / "csi/one-ended" / name
    parts = np.array(
        [re.findall(r"-?\d+", cell) for cell in re.findall(r"\[(.*)\]", path.read_text())], float
    )
    parts[:, :4] = 0
    assert_amplitudes(
        jacd.open_pair(path, path), [np.roll(np.hypot(parts[:, ::2], parts[:, 1::2]), turn, 1)] * 2
    )
