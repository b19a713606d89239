import json
import tarfile
import zipfile

import numpy as np
import pytest
import sigmf

import jacd
from support import kinds
from support.samples import IQ, encoded


def write_sigmf(stem, datatype, data, **fields):
    data.tofile(f"{stem}.sigmf-data")
    info = {"core:datatype": datatype, "core:num_channels": 2, "core:sample_rate": 20, **fields}
    recording = sigmf.SigMFFile(data_file=f"{stem}.sigmf-data", global_info=info)
    recording.add_capture(0)
    recording.tofile(f"{stem}.sigmf-meta")
    return recording


@pytest.mark.parametrize("form", "cr")
@pytest.mark.parametrize(
    "name",
    ["i8", "u8", *(f"{t}_{e}" for t in ("f32", "f64", "i16", "i32", "u16", "u32") for e in ("le", "be"))],
)
def test_every_sigmf_datatype_with_two_channels(tmp_path, form, name):
    kind = (">" if name.endswith("be") else "<") + name[0] + str(int(name[1:].split("_")[0]) // 8)
    parts, step = encoded(kind, IQ.T if form == "c" else np.abs(IQ.T))
    write_sigmf(tmp_path / "x", form + name, parts if form == "c" else parts[..., 0])
    pair = jacd.open_pair(tmp_path / "x.sigmf-meta")
    np.testing.assert_allclose(pair.envelopes(), np.abs(IQ), atol=step)
    assert (pair.sample_rate, pair.remarks.warnings) == (20, [])


def test_sigmf_archives(tmp_path):
    write_sigmf(tmp_path / "x", "cf32_le", IQ.T).archive(tmp_path / "plain.sigmf")
    with (
        tarfile.open(tmp_path / "a.sigmf.gz", "w:gz") as tar,
        zipfile.ZipFile(tmp_path / "a.sigmf.zip", "w") as zipped,
    ):
        for name in ("x.sigmf-meta", "x.sigmf-data"):
            tar.add(tmp_path / name, name)
            zipped.write(tmp_path / name, name)
    for name in ("plain.sigmf", "a.sigmf.gz", "a.sigmf.zip", "x"):
        np.testing.assert_array_equal(jacd.open_pair(tmp_path / name).envelopes(), np.abs(IQ))


def test_sigmf_header_bytes_and_damage(cli, refusal, tmp_path):
    write_sigmf(tmp_path / "x", "cf32_le", IQ.T)
    meta, data = tmp_path / "x.sigmf-meta", tmp_path / "x.sigmf-data"
    clean, document = data.read_bytes(), json.loads(meta.read_text())
    data.write_bytes(clean[:-3])
    assert {"truncated", "checksum"} <= kinds(cli("measure", meta))

    data.write_bytes(b"head" + clean[:1600] + b"xy" + clean[1600:])
    document["captures"] = [
        {"core:sample_start": at, "core:header_bytes": size} for at, size in ((0, 4), (100, 2))
    ]
    meta.write_text(json.dumps(document))
    np.testing.assert_array_equal(jacd.open_pair(meta).envelopes(50, 150), np.abs(IQ[:, 50:150]))
    for text in ("{", "[]", "{}", '{"global": 3}', '{"global": {"core:datatype": "cf16"}}'):
        meta.write_text(text)
        assert "x.sigmf-meta" in refusal("measure", meta)


def test_a_collection_is_ordered_by_its_names_and_holds_eve(tmp_path):
    streams = {"eve": IQ[0] / 2, "bob": IQ[1], "alice": IQ[0]}
    for name, samples in streams.items():
        write_sigmf(tmp_path / name, "cf32_le", samples.astype("<c8"), **{"core:num_channels": 1})
    listed = {"collection": {"core:streams": [[name, "0" if name == "bob" else ""] for name in streams]}}
    (tmp_path / "all.sigmf-collection").write_text(json.dumps(listed))
    pair = jacd.open_pair(tmp_path / "all.sigmf-collection")
    found = [trace.fetch(0, len(pair)) for trace in (*pair.eve, pair.bob, pair.alice)]
    np.testing.assert_allclose(found, list(streams.values()), rtol=1e-6)
    assert ["bob.sigmf-meta was changed" in warning for warning in pair.remarks.warnings] == [True]
