import pickle
import shutil
import tarfile
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import yaml

import jacd
from jacd.recordings.formats.registry import BY_NAME
from support import ROOT
from support.containers import DBM, RELEASED, SEQ, A, B, assert_levels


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
    assert "has 2.0 MiB free" in refusal("measure", tmp_path / "x.sigmf.zip")
    usage = usage._replace(free=10)
    said = refusal("simulate", "--samples", 100, "--save", tmp_path / "x")
    assert "would take 1,600 bytes" in said and "has 10 bytes free" in said

    monkeypatch.setattr("jacd.recordings.table.columns.ARRAY_LIMIT", 1 << 20)
    scipy.io.savemat(tmp_path / "x.mat", {"s": {"x": np.zeros(1 << 18)}}, do_compression=True)
    np.savez_compressed(tmp_path / "x.npz", np.zeros(1 << 18, np.int8))
    assert all("1 MiB limit" in refusal("measure", tmp_path / name) for name in ("x.mat", "x.npz"))


def test_what_the_first_release_wrote():
    paths = [RELEASED / f"simulated-{end}.sigmf-meta" for end in ("alice", "bob")]
    pair = jacd.open_pair(*paths)
    samples = [np.fromfile(path.with_suffix(".sigmf-data"), np.complex64) for path in paths]
    np.testing.assert_array_equal(pair.envelopes(), np.abs(samples))
    assert (len(pair), pair.sample_rate, pair.remarks.warnings) == (200, 2000, [])

    log = RELEASED.parent / "bursts-v1.csv"
    pair, rows = jacd.open_pair(log, log), np.loadtxt(log, delimiter=",", skiprows=2)
    np.testing.assert_array_equal([pair.alice.ids, pair.alice.amplitude()], rows[:, [0, 2]].T)


def test_companion_offers_only_formats_of_the_registry():
    block = yaml.safe_load((ROOT / "grc" / "jacd_recording_source.block.yml").read_text())
    (offered,) = (each["options"] for each in block["parameters"] if each["id"] == "format")
    assert {option.strip("'") for option in offered[1:]} <= BY_NAME.keys()
