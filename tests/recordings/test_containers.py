"""Workbooks, archives of arrays, and streams with metadata, each written by the usual tool."""

import json
import pickle
import shutil
import tarfile
import zipfile
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

import jacd
from support import ROOT, fading, kinds

IQ = fading(400, 10)
DBM = np.round(20 * np.log10(np.abs(IQ).astype(float)) - 60, 1)
A, B = DBM
SEQ = np.arange(400)
RELEASED = ROOT / "tests" / "data" / "recordings"


def assert_levels(pair):
    np.testing.assert_allclose(20 * np.log10(pair.envelopes()), DBM, atol=1e-4)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on run", 7])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def test_a_sheet_with_a_title_dates_and_a_footer(tmp_path):
    times = [datetime(2024, 3, 5, 23, 59) + timedelta(seconds=at / 4) for at in range(400)]
    rows = [(None, "Indoor"), (), (None, "When", "Bob (dBm)", "Alice (dBm)"), *zip([None] * 400, times, B, A)]
    pair = jacd.open_pair(workbook(tmp_path / "log.xlsx", Data=[*rows, (None, "Mean", B.mean(), A.mean())]))
    assert_levels(pair)
    assert pair.sample_rate == pytest.approx(4) and "footer" in pair.remarks.warnings[0]


def test_a_sheet_for_each_end(tmp_path):
    bob = [("seq", "rssi"), (-1, -50), *zip(SEQ, B)]
    assert_levels(
        jacd.open_pair(workbook(tmp_path / "log.xlsx", Bob=bob, Alice=[("seq", "rssi"), *zip(SEQ, A)]))
    )
    assert_levels(jacd.open_pair(workbook(tmp_path / "rows.xlsx", Data=[("alice", *A), ("bob", *B)])))


def test_an_old_workbook():
    pair = jacd.open_pair(RELEASED / "old.xls")
    np.testing.assert_allclose(20 * np.log10(pair.envelopes()), [[-60, -62, -71, -65], [-61, -64, -70, -66]])
    assert pair.sample_rate == pytest.approx(2, rel=1e-3)


def records(**fields):
    array = np.empty(400, [(name, object) for name in fields])
    for name, values in fields.items():
        array[name] = values
    return array


def cells(*arrays):
    array = np.empty(len(arrays), object)
    array[:] = arrays
    return array


MATLAB = {
    "nested structs": {"run": {"bob": {"rssi": B[::-1], "seq": SEQ[::-1]}, "alice": {"rssi": A, "seq": SEQ}}},
    "struct named rssi": {"rssi": {"time_s": SEQ / 2, "alice": A, "bob": B, "note": "x", "gains": [1, 2, 3]}},
    "struct array": {"log": records(seq=SEQ, rssi_a=A, rssi_b=B)},
    "cell array": {"ends": cells(A, np.append(B, -60))},
    "unequal, unnamed": {"x": np.append(A, [-60] * 90), "y": B, "edges": [1, 2]},
    "a struct and a mask beside": {"x": A, "y": B, "ok": A > -60, "settings": {"window": np.ones(400)}},
}


@pytest.mark.parametrize("name", MATLAB)
def test_matlab(tmp_path, name):
    scipy.io.savemat(tmp_path / "log.mat", MATLAB[name], do_compression=True)
    assert_levels(jacd.open_pair(tmp_path / "log.mat"))


def test_a_matlab_element_of_no_known_type(refusal, tmp_path):
    scipy.io.savemat(path := tmp_path / "log.mat", {"x": A})
    path.write_bytes(path.read_bytes().replace(b"\x09\0\0\0\x80\x0c", b"\x63\0\0\0\x80\x0c"))
    assert "damaged" in refusal("measure", path)


def test_matlab_7_3(tmp_path):
    with h5py.File(tmp_path / "log.mat", "w", userblock_size=512) as file:
        for name, values in (("data/bob", IQ[1]), ("data/alice", IQ[0])):
            file[name] = values.view([("real", "<f4"), ("imag", "<f4")])[None]
            file[name].attrs["MATLAB_class"] = np.bytes_("single")
        file["comment"] = np.full((400, 1), 65, np.uint16)
        file["comment"].attrs["MATLAB_class"] = np.bytes_("char")
    with open(tmp_path / "log.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    np.testing.assert_allclose(jacd.open_pair(tmp_path / "log.mat").envelopes(), np.abs(IQ))


def test_hdf5(tmp_path):
    with h5py.File(tmp_path / "groups.h5", "w") as file:
        file.update(
            {"alice/rssi": A, "alice/seq": SEQ, "bob/rssi": np.append(-50, B), "bob/seq": np.arange(-1, 400)}
        )
        file["elsewhere"] = h5py.ExternalLink("table.hdf5", "/log")
    with h5py.File(tmp_path / "table.hdf5", "w") as file:
        file["log"] = np.rec.fromarrays([SEQ, A, B], names="seq,rssi_a,rssi_b")
    with h5py.File(tmp_path / "pandas.dat", "w") as file:
        file.update({"df/axis1": SEQ, "df/block0_items": [b"bob", b"alice"], "df/block0_values": DBM[::-1].T})
    for path in tmp_path.iterdir():
        assert_levels(jacd.open_pair(path))


def test_npz(refusal, tmp_path):
    np.savez_compressed(tmp_path / "unnamed.npz", A, B)
    np.savez(tmp_path / "matrix.npz", rssi=DBM, time_s=SEQ / 2, seed=1)
    np.savez(tmp_path / "mixed.npz", bob=B, alice=A, settings={"sf": 7})
    for path in tmp_path.iterdir():
        assert_levels(jacd.open_pair(path))
    np.savez(tmp_path / "objects.npz", log={"alice": A})
    assert "never loaded" in refusal("measure", tmp_path / "objects.npz")


@pytest.mark.parametrize(("name", "protocol"), [("log.pkl", 0), ("log.dat", 2), ("log.npy", 4), ("log", 5)])
def test_pickles_under_any_name(refusal, tmp_path, name, protocol):
    (tmp_path / name).write_bytes(pickle.dumps({"alice": A}, protocol))
    assert "pickles are never loaded" in refusal("measure", tmp_path / name)


@pytest.mark.parametrize("name", ["x.csv", "x.cf32", "x.sigmf", "x.sigmf-meta", "x.xlsx"])
def test_lfs_pointers_under_any_name(refusal, tmp_path, name):
    shutil.copy(ROOT / "tests/data/inputs/lfs-pointer/both.mat", tmp_path / name)
    assert "Git LFS pointer" in refusal("measure", tmp_path / name)


def test_what_would_unpack_too_far_is_refused(refusal, monkeypatch, tmp_path):
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("rssi", (1 << 40,), "i1", chunks=(1024,))
    assert "1024 MiB limit" in refusal("measure", tmp_path / "huge.h5")

    member = tarfile.TarInfo("x.sigmf-data")
    member.size = 1 << 40
    with tarfile.open(tmp_path / "huge.sigmf.gz", "w:gz") as tar:
        tar.fileobj.write(member.tobuf())
    assert "4096 MiB limit" in refusal("measure", tmp_path / "huge.sigmf.gz")

    with zipfile.ZipFile(tmp_path / "x.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as zipped:
        zipped.writestr("x.sigmf-data", bytes(3 << 20))
    usage = shutil.disk_usage(tmp_path)._replace(free=2 << 20)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert "has 2 MiB free" in refusal("measure", tmp_path / "x.sigmf.zip")

    monkeypatch.setattr("jacd.recordings.table.ARRAY_LIMIT", 1 << 20)
    scipy.io.savemat(tmp_path / "x.mat", {"s": {"x": np.zeros(1 << 18)}}, do_compression=True)
    np.savez_compressed(tmp_path / "x.npz", np.zeros(1 << 18, np.int8))
    assert all("1 MiB limit" in refusal("measure", tmp_path / name) for name in ("x.mat", "x.npz"))


def meta_sink(path, samples, detached, times=(), width=1):
    """Records with GNU Radio itself, at 100 Hz. `times` holds (sample, seconds) for rx_time tags."""
    pmt = pytest.importorskip("pmt", reason="GNU Radio writes the file")
    from gnuradio import blocks, gr

    def tag(offset, seconds):
        value = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
        return gr.tag_utils.python_to_tag((offset, pmt.intern("rx_time"), value, pmt.PMT_F))

    is_complex, graph = np.iscomplexobj(samples), gr.top_block()
    make = blocks.vector_source_c if is_complex else blocks.vector_source_f
    source = make(samples.ravel().tolist(), False, width, [tag(*each) for each in times])
    extra = pmt.dict_add(pmt.make_dict(), pmt.intern("place"), pmt.intern("lab"))
    size = samples.itemsize * width
    sink = blocks.file_meta_sink(
        size, str(path), 100, 1, blocks.GR_FILE_FLOAT, is_complex, 37, extra, detached
    )
    graph.connect(source, sink)
    graph.run()
    sink.close()
    return path


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink_with_many_segments(tmp_path, detached):
    paths = [meta_sink(tmp_path / f"{end}.dat", np.abs(IQ[end]), detached) for end in (0, 1)]
    pair = jacd.open_pair(*paths)
    np.testing.assert_array_equal(pair.envelopes(), np.abs(IQ))
    assert (pair.sample_rate, pair.remarks.warnings) == (100, [])

    # Bob starts 10 samples late, and his radio drops 25.
    heard = np.r_[10:150, 175:400]
    alice = meta_sink(tmp_path / "a.cfile", IQ[0], detached, [(0, 1.7e9)])
    bob = meta_sink(tmp_path / "b.cfile", IQ[1, heard], detached, [(0, 1.7e9 + 0.1), (140, 1.7e9 + 1.75)])
    pair = jacd.open_pair(alice, bob)
    np.testing.assert_array_equal(pair.envelopes(), np.abs(IQ[:, heard]))
    assert pair.gaps.tolist() == [140]

    bob.write_bytes(bob.read_bytes()[:-21])
    assert "truncated" in jacd.open_pair(alice, bob).remarks.warnings[0]
    vectors = meta_sink(tmp_path / "v.dat", IQ[0], detached, width=8)
    np.testing.assert_array_equal(
        jacd.open_pair(vectors, vectors).envelopes()[0], np.abs(IQ[0]).reshape(-1, 8)
    )


def sigmf(path, samples, captures):
    samples.tofile(f"{path}.sigmf-data")
    info = {"core:datatype": "cf32_le", "core:sample_rate": 100}
    captures = [{"core:sample_start": start, f"core:{key}": value} for start, key, value in captures]
    path.with_suffix(".sigmf-meta").write_text(json.dumps({"global": info, "captures": captures}))
    return path


@pytest.mark.parametrize(
    ("key", "spell"),
    [("global_index", lambda at: 5000 + at), ("datetime", lambda at: f"2024-03-05T12:00:{at / 100:09.6f}Z")],
)
def test_sigmf_captures_align_the_ends_and_eve(tmp_path, key, spell):
    def recording(name, samples, *spans):
        starts = np.cumsum([0] + [len(span) for span in spans]).tolist()
        captures = [(start, key, spell(span[0])) for start, span in zip(starts, spans)]
        return sigmf(tmp_path / name, samples[np.concatenate(spans)], captures)

    alice = recording("a", IQ[0], range(20, 100), range(100, 200), range(230, 400))
    bob = recording("b", IQ[1], range(220), range(300, 390))
    pair = jacd.open_pair(alice, bob, eve=recording("e", IQ[0], range(50, 320)))
    common = np.r_[20:200, 300:390]
    np.testing.assert_array_equal(pair.envelopes(), np.abs(IQ[:, common]))
    np.testing.assert_array_equal(pair.envelopes(170, 190), np.abs(IQ[:, common[170:190]]))
    assert pair.gaps.tolist() == [180]
    hers = np.where((common >= 50) & (common < 320), np.abs(IQ[0, common]), np.nan)
    np.testing.assert_array_equal(pair.eve[0].amplitude(), hers)
    assert np.isnan(jacd.open_pair(bob, bob).envelopes()[0]).nonzero()[0].tolist() == [*range(220, 300)]


@pytest.mark.parametrize("late", ["2024-03-05T12:00:00.35Z", "2025-01-01T00:00:00Z"])
def test_start_times_that_the_samples_contradict(cli, tmp_path, late):
    starts = ("2024-03-05T12:00:00.00Z", late)
    result = cli(
        "measure", *(sigmf(tmp_path / str(end), IQ[end], [(0, "datetime", starts[end])]) for end in (0, 1))
    )
    assert result["measured"]["samples"] == 400 and "start" in kinds(result)


def test_what_the_first_release_wrote():
    paths = [RELEASED / f"simulated-{end}.sigmf-meta" for end in ("alice", "bob")]
    pair = jacd.open_pair(*paths)
    samples = [np.fromfile(path.with_suffix(".sigmf-data"), np.complex64) for path in paths]
    np.testing.assert_array_equal(pair.envelopes(), np.abs(samples))
    assert (len(pair), pair.sample_rate, pair.remarks.warnings) == (200, 2000, [])

    log = RELEASED.parent / "bursts-v1.csv"
    pair, rows = jacd.open_pair(log, log), np.loadtxt(log, delimiter=",", skiprows=2)
    np.testing.assert_array_equal([pair.alice.ids, pair.alice.amplitude()], rows[:, [0, 2]].T)
