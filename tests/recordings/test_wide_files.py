"""Frequency responses in arrays, tables and Wi-Fi tools' logs. Binary logs are checked by plain decoders."""

import json
import re
import struct
import sys

import numpy as np
import pytest
import scipy.io

import jacd
from jacd.recordings.sigmf_files import sigmf_metadata
from support import fading

COUNT, WIDTH = 200, 12


def channel(count=COUNT, width=WIDTH, seed=0):
    """Both ends' gains, from five taps."""
    taps = np.stack([fading(count, 10, 0.98, seed=seed + tap) for tap in range(5)], axis=-1).astype(complex)
    return taps @ np.exp(-2j * np.pi * np.outer(np.arange(5), np.arange(width)) / (1.5 * width))


GAINS = channel()
AMPLITUDES = np.abs(GAINS)
RSSI = np.round(20 * np.log10(AMPLITUDES.mean(axis=2))) - 70
SEQ = np.arange(COUNT)


def assert_amplitudes(pair, expected=AMPLITUDES):
    np.testing.assert_allclose(pair.envelopes(), expected, rtol=1e-5)


def table(path, *columns, header=""):
    np.savetxt(path, np.column_stack(columns), "%.10g", ",", header=header, comments="")


def names(pattern):
    return ",".join(map(pattern.format, range(WIDTH)))


def cell_rows(path, end):
    rows = (f'{at},"{row}"\n' for at, row in enumerate(AMPLITUDES[end].tolist()))
    path.write_text("seq,csi\n" + "".join(rows))


ONE_END = {
    "real.npy": lambda path, end: np.save(path, AMPLITUDES[end]),
    "complex.npy": lambda path, end: np.save(path, GAINS[end]),
    "time last.npy": lambda path, end: np.save(path, GAINS[end].T.copy()),
    "antennas.npy": lambda path, end: np.save(path, GAINS[end].reshape(-1, 2, 6).transpose(0, 2, 1)),
    "parts.npy": lambda path, end: np.save(path, np.stack([GAINS[end].real, GAINS[end].imag], -1)),
    "with rssi.npy": lambda path, end: np.save(path, np.c_[SEQ, AMPLITUDES[end], RSSI[end]]),
    "positive rssi.npy": lambda path, end: np.save(path, np.c_[-RSSI[end], AMPLITUDES[end]]),
    "log.npz": lambda path, end: np.savez(path, csi=GAINS[end], seq=SEQ, phase=np.angle(GAINS[end])),
    "log.mat": lambda path, end: scipy.io.savemat(path, {"H": GAINS[end].T, "t": SEQ / 9}),
    "bare.csv": lambda path, end: table(path, AMPLITUDES[end]),
    "decibels.csv": lambda path, end: table(path, SEQ / 9, 20 * np.log10(AMPLITUDES[end] / 1e4)),
    "pandas.csv": lambda path, end: table(path, SEQ, AMPLITUDES[end], header="," + names("{}")),
    "numbered.csv": lambda path, end: table(path, SEQ, AMPLITUDES[end], header="seq," + names("{}")),
    "named.csv": lambda path, end: table(path, SEQ % 3, AMPLITUDES[end], header="mcs," + names("sc{}")),
    "polar.csv": lambda path, end: table(
        path, AMPLITUDES[end], np.angle(GAINS[end]), header=names("amp_{}") + "," + names("phase_{}")
    ),
    "parts.csv": lambda path, end: table(path, GAINS[end].view(float), header=names("re{0},im{0}")),
    "complex.txt": lambda path, end: np.savetxt(path, GAINS[end]),
    "cells.csv": cell_rows,
    "lists.json": lambda path, end: path.write_text(json.dumps(AMPLITUDES[end].tolist())),
    "lines.jsonl": lambda path, end: path.write_text(
        "".join(json.dumps({"seq": at, "csi": row}) + "\n" for at, row in enumerate(AMPLITUDES[end].tolist()))
    ),
    "x.sigmf-data": lambda path, end: (
        GAINS[end].astype(np.complex64).tofile(path),
        path.with_suffix(".sigmf-meta").write_text(sigmf_metadata(10, "", {}, channels=WIDTH)),
    ),
}


@pytest.mark.parametrize("name", ONE_END)
def test_a_file_for_each_end(tmp_path, name):
    paths = [tmp_path / f"{end} {name}" for end in (0, 1)]
    for end, path in enumerate(paths):
        ONE_END[name](path, end)
    scale = 1e-4 if name == "decibels.csv" else 1
    pair = jacd.open_pair(*paths, eve=paths[0])
    assert_amplitudes(pair, scale * AMPLITUDES)
    np.testing.assert_array_equal(pair.eve[0].amplitude(), pair.alice.amplitude())
    assert_amplitudes(jacd.open_pair(paths[1], paths[1]), scale * AMPLITUDES[[1, 1]])


BOTH_ENDS = {
    "ends.npy": lambda path: np.save(path, np.concatenate([RSSI[..., None], AMPLITUDES], axis=2)),
    "complex.npy": lambda path: np.save(path, GAINS),
    "log.npz": lambda path: np.savez(path, bob=GAINS[1], alice=GAINS[0], eve=GAINS[0]),
    "log.mat": lambda path: scipy.io.savemat(path, {"H1": GAINS[0], "H2": GAINS[1]}),
    "log.csv": lambda path: table(path, *AMPLITUDES[::-1], header=names("bob_{}") + "," + names("alice_{}")),
    "long.csv": lambda path: table(
        path,
        np.tile([1, 2], COUNT),
        AMPLITUDES.transpose(1, 0, 2).reshape(-1, WIDTH),
        header="node," + names("h{}"),
    ),
    "log.json": lambda path: path.write_text(json.dumps(AMPLITUDES.tolist())),
}


@pytest.mark.parametrize("name", BOTH_ENDS)
def test_both_ends_in_one_file(tmp_path, name):
    BOTH_ENDS[name](tmp_path / name)
    assert_amplitudes(jacd.open_pair(tmp_path / name))


def test_choosing_subcarriers(refusal, tmp_path):
    BOTH_ENDS["ends.npy"](path := tmp_path / "ends.npy")
    assert "no subcarrier" in jacd.open_pair(path).remarks.notes[0]
    for choice in ("1-3,7", "1:4,7", [1, 2, 3, 7]):
        assert_amplitudes(jacd.open_pair(path, subcarriers=choice), AMPLITUDES[..., [0, 1, 2, 6]])
    assert_amplitudes(jacd.open_pair(path, subcarriers="2"), AMPLITUDES[..., 1])
    assert jacd.open_pair(path, subcarriers="0").alice.unit == "db"
    assert_amplitudes(jacd.open_pair(path, path, columns=[1]), AMPLITUDES[[1, 1]])
    assert "from 0 to 12" in refusal("measure", path, "--subcarriers", "5-13")

    table(path := tmp_path / "log.csv", SEQ, RSSI[0], AMPLITUDES[0], header="seq,rssi," + names("sc{}"))
    assert jacd.open_pair(path, path).width == 1
    for choice, columns in (("all", slice(None)), ("0:12:5", [0, 5, 10]), ("sc3,sc1", [3, 1])):
        assert_amplitudes(jacd.open_pair(path, path, subcarriers=choice), AMPLITUDES[[0, 0]][..., columns])

    table(path, GAINS[0].view(float))
    assert "--unit iq" in refusal("measure", path, path)
    assert_amplitudes(jacd.open_pair(path, path, unit="iq"), AMPLITUDES[[0, 0]])
    table(path, SEQ % 5, RSSI[0], SEQ % 7, np.full(COUNT, 868e6), RSSI[1])
    assert "--columns" in refusal("measure", path, path)


@pytest.mark.parametrize("lag", [1, -3, 0])
def test_subcarriers_without_a_counter_pair_by_their_lag(tmp_path, lag):
    agc = np.random.default_rng(1).uniform(1, 9, (2, COUNT, 1))
    alice, bob = AMPLITUDES * agc
    np.save(path := tmp_path / "ends.npy", [alice, np.roll(bob, lag, axis=0)])
    rows = slice(max(-lag, 0), COUNT - max(lag, 0))
    assert_amplitudes(jacd.open_pair(path), [alice[rows], bob[rows]])
    assert len(jacd.open_pair(path, lag=0)) == COUNT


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


def test_measured_drone(traces):
    path = traces / "csi/drone/originalset.npy"
    stored = np.load(path)
    assert_amplitudes(jacd.open_pair(path), [stored[0, 1:, 1:], stored[1, :-1, 1:]])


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
