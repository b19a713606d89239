import bz2
import gc
import gzip
import lzma
import tempfile
import zipfile

import numpy as np
import pytest

import jacd
from support import ROOT, fading

CLEAN = ROOT / "tests" / "data" / "inputs" / "clean.csv"


def zipped(path, *members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in members:
            archive.write(CLEAN, name)
    return path


@pytest.mark.parametrize("name", ["log.csv.gz", "log.csv.xz", "log.bz2", "log.zip", "misnamed.csv"])
def test_a_compressed_log_is_the_clean_one(tmp_path, name):
    path = tmp_path / name
    if path.suffix == ".zip":
        zipped(path, "logs/log.csv", "__MACOSX/logs/._log.csv")
    else:
        path.write_bytes({".xz": lzma, ".bz2": bz2}.get(path.suffix, gzip).compress(CLEAN.read_bytes()))
    pair = jacd.open_pair(path)
    assert np.array_equal(pair.envelopes(), jacd.open_pair(CLEAN).envelopes())
    assert str(path) in pair.alice.name


def test_unpacked_samples_last_as_long_as_the_pair(monkeypatch, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    gains = fading(300).astype(np.complex64)
    for end, samples in enumerate(gains):
        (tmp_path / f"{end}.cf32.gz").write_bytes(gzip.compress(samples.tobytes()))
    pair = jacd.open_pair(tmp_path / "0.cf32.gz", tmp_path / "1.cf32.gz")
    gc.collect()
    assert np.array_equal(pair.bob.fetch(0, 300), gains[1])
    del pair
    gc.collect()
    assert not list(scratch.iterdir())


def test_a_cut_file_is_read_as_far_as_it_goes(tmp_path):
    (tmp_path / "log.gz").write_bytes(gzip.compress(CLEAN.read_bytes())[:-400])
    pair = jacd.open_pair(tmp_path / "log.gz")
    assert 300 < len(pair) < 600 and "ends early" in pair.remarks.warnings[0]


def test_refusals(refusal, monkeypatch, tmp_path):
    assert "holds 2 files" in refusal("measure", zipped(tmp_path / "two.zip", "a.csv", "b.csv"))
    (tmp_path / "twice.gz").write_bytes(gzip.compress(gzip.compress(CLEAN.read_bytes())))
    assert "twice" in refusal("measure", tmp_path / "twice.gz")
    monkeypatch.setattr("jacd.recordings.formats.compressed.TEXT_LIMIT", 1 << 20)
    (tmp_path / "huge.gz").write_bytes(gzip.compress(b"-61\n" * (1 << 19)))
    assert "1 MiB limit" in refusal("measure", tmp_path / "huge.gz")
