import json

import numpy as np
import pytest
import scipy.io

import jacd
from jacd.recordings.formats.sigmf_files import sigmf_metadata
from support.wideband import AMPLITUDES, COUNT, GAINS, WIDTH, assert_amplitudes

RSSI = np.round(20 * np.log10(AMPLITUDES.mean(axis=2))) - 70
SEQ = np.arange(COUNT)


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


def test_measured_drone(traces):
    path = traces / "csi/drone/originalset.npy"
    stored = np.load(path)
    assert_amplitudes(jacd.open_pair(path), [stored[0, 1:, 1:], stored[1, :-1, 1:]])


def test_a_subcarrier_that_happens_to_be_real_is_kept(tmp_path):
    gains = GAINS.copy()
    gains[..., 0] = gains[..., 0].real
    np.savez(tmp_path / "both.npz", alice=gains[0], bob=gains[1])
    assert_amplitudes(jacd.open_pair(tmp_path / "both.npz"), np.abs(gains))
