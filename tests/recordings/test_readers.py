"""Every way of saving a recording gives the clean file's amplitudes, or a message that names the cause."""

import json
import tarfile
import wave
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
import sigmf

import jacd
from support import fading, kinds, write_pair

IQ = fading(400) / 4
DBM = np.round(20 * np.log10(np.abs(IQ).astype(float)) - 50, 1)


def table(separator=",", header=("id", "Alice RSSI", "Bob RSSI"), cell=str, ids=True):
    rows = [[str(at)] * ids + [cell(a), cell(b)] for at, (a, b) in enumerate(DBM.T.tolist())]
    return "".join(separator.join(row) + "\n" for row in [header] * bool(header) + rows)


def comma(value):
    return str(value).replace(".", ",")


SPELLINGS = {
    "clean": table().encode(),
    "bom": table().encode("utf-8-sig"),
    "utf-16": table("\t").encode("utf-16"),
    "utf-16 unmarked": table().encode("utf-16-be"),
    "windows-1252": ("Mesure d'\u00e9t\u00e9\n" + table()).encode("cp1252"),
    "crlf": table().replace("\n", "\r\n").encode(),
    "cr": table().replace("\n", "\r").encode(),
    "decimal commas": table(";", cell=comma).encode(),
    "quoted commas": table(cell=lambda value: f'"{comma(value)}"').encode(),
    "spaces": table("   ", ("id", "rssi_a", "rssi_b"), comma).encode(),
    "title": ("Run 7,,\nrate,10\n\n" + table()).encode(),
    "commented header": ("# " + table()).encode(),
    "sep line": ("sep=|\n" + table("|")).encode(),
    "no header": table(header=()).encode(),
    "no header or ids": table(header=(), ids=False).encode(),
    "blank rows": table().replace("\n1", "\n\n,,\n1").encode(),
    "upper case": table().upper().encode(),
    "units in cells": table(cell=lambda value: f"{value} dBm".replace("-", "\u2212")).encode(),
    "row of units": table().replace("\n", "\n-,dBm,dBm\n", 1).encode(),
    "trailing separator": table().replace("\n", ",\n").encode(),
    "header repeated": table().replace("\n200,", "\nid,Alice RSSI,Bob RSSI\n200,").encode(),
    "empty row of units": table().replace("\n", "\n,-,-\n", 1).encode(),
    "Bob first": ("Bob RSSI,Eve RSSI,Alice RSSI\n" + "".join(f"{b},-9,{a}\n" for a, b in DBM.T)).encode(),
    "seconds in cells": (
        "id,t,rssi a,rssi b\n" + "".join(f"{at},{at}.500 s,{a},{b}\n" for at, (a, b) in enumerate(DBM.T))
    ).encode(),
    "cut short": (table() + "400,-5").encode(),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_text_spellings(tmp_path, name):
    (tmp_path / "log.csv").write_bytes(SPELLINGS[name])
    np.testing.assert_allclose(jacd.open_pair(tmp_path / "log.csv").envelopes(), 10 ** (DBM / 20))


@pytest.mark.parametrize("header", ["rssi\n", ""])
def test_one_column_with_decimal_commas(tmp_path, header):
    path = tmp_path / "one.txt"
    path.write_text(header + "".join(comma(f"{value:g}") + "\n" for value in DBM[0]))
    np.testing.assert_allclose(jacd.open_pair(path, path).envelopes()[0], 10 ** (DBM[0] / 20))


@pytest.mark.parametrize(
    ("unit", "values"),
    [("amplitude", 10 ** (DBM / 20)), ("power", 10 ** (DBM / 10)), ("db", DBM), ("neg-db", -DBM)],
)
def test_units_in_npy_and_mat(tmp_path, unit, values):
    np.save(tmp_path / "rows.npy", values)
    np.save(tmp_path / "columns.npy", values.T)
    scipy.io.savemat(tmp_path / "log.mat", {"alice": values[0], "bob": values[1], "fs": 10, "note": "text"})
    for path in tmp_path.iterdir():
        np.testing.assert_allclose(jacd.open_pair(path, unit=unit).envelopes(), 10 ** (DBM / 20))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("rssi a,rssi b\n23,25\n30,28\n", "--unit neg-db"),
        ("a,b\n0.5,0.7\n0.2,0.1\n", "--unit"),
        ("a,b,c\n-1,-2,-3\n-7,-5,-6\n", "--columns"),
        ("rssi\n-50\n-60\n", "one end only"),
        (table().replace("\n7,", "\n7,oops"), "line 9"),
        (table().replace("\n0,", "\n0,oops"), "line 2"),
        (table().replace("\n7,", "\n7,1,"), "line 9"),
        (table().replace("\n7,", '\n7,"'), "log.csv"),
        ('power a,power b\n"1,234",5\n999,6\n7,8\n', "thousands"),
    ],
)
def test_ambiguous_or_damaged_text(refusal, tmp_path, content, cause):
    (tmp_path / "log.csv").write_text(content)
    assert cause in refusal("measure", tmp_path / "log.csv")


def encoded(kind, iq):
    """Components of the numpy type `kind`, and the amplitude of one step."""
    parts, dtype = np.stack([iq.real, iq.imag], axis=-1).astype(float), np.dtype(kind)
    if dtype.kind == "f":
        return parts.astype(dtype), 1e-6
    full = 2.0 ** (8 * dtype.itemsize - 1)
    return np.round(parts * full + full * (dtype.kind == "u")).astype(dtype), max(2 / full, 1e-6)


@pytest.mark.parametrize(
    ("suffix", "kind"), [("cf32", "<f4"), ("cf64", "<f8"), ("ci16", "<i2"), ("ci8", "i1"), ("cu8", "u1")]
)
def test_raw_formats_cut_mid_sample(tmp_path, suffix, kind):
    (parts, step), path = encoded(kind, IQ[0]), tmp_path / f"x.{suffix}"
    path.write_bytes(parts.tobytes()[:-1])
    pair = jacd.open_pair(path, path)
    np.testing.assert_allclose(pair.envelopes()[0], np.abs(IQ[0, :-1]), atol=step)
    assert "truncated" in pair.remarks.warnings[0]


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


@pytest.mark.parametrize("kind", ["u1", "<i2", "<i4", "<f4", "24-bit"])
def test_wav(tmp_path, kind):
    path, (parts, step) = tmp_path / "x.wav", encoded(kind.replace("24-bit", "<i4"), IQ[0])
    if kind == "24-bit":
        with wave.open(str(path), "wb") as file:
            file.setparams((2, 3, 8000, 0, "NONE", ""))
            file.writeframes(parts.view("u1").reshape(-1, 4)[:, 1:].tobytes())
    else:
        scipy.io.wavfile.write(path, 8000, parts)
    path.write_bytes(path.read_bytes()[:-1])
    pair = jacd.open_pair(path, path)
    np.testing.assert_allclose(pair.envelopes()[0], np.abs(IQ[0, :-1]), atol=step)
    assert pair.sample_rate == 8000 and "truncated" in pair.remarks.warnings[0]


def test_complex_npy_and_real_f32(tmp_path):
    np.save(tmp_path / "iq.npy", IQ.T.copy())
    np.testing.assert_array_equal(jacd.open_pair(tmp_path / "iq.npy").envelopes(), np.abs(IQ))
    np.abs(IQ[0]).tofile(path := tmp_path / "envelope.f32")
    np.testing.assert_array_equal(jacd.open_pair(path, path).envelopes()[1], np.abs(IQ[0]))


def test_refusals(refusal, tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}, {}]), allow_pickle=True)
    assert "pickled" in refusal("measure", tmp_path / "objects.npy")
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(257 << 20)
    assert "256 MiB" in refusal("measure", tmp_path / "huge.csv")
    for name in ("x.bin", "x.mat", "x.npy", "x.wav", "x.sigmf", "x.csv"):
        (tmp_path / name).write_bytes(IQ.tobytes())
        assert name in refusal("measure", tmp_path / name)
    assert "not a regular file" in refusal("measure", tmp_path)
    assert "no signal" in refusal("measure", *write_pair(tmp_path, [IQ[0] * np.nan, IQ[1]]))


def test_averaging_and_detrending_against_loops(tmp_path):
    paths, power = write_pair(tmp_path, IQ), np.abs(IQ[0]).astype(float) ** 2
    averaged = jacd.open_pair(*paths, average=7, sample_rate=70)
    np.testing.assert_allclose(
        averaged.envelopes()[0] ** 2, [power[at : at + 7].mean() for at in range(0, 399, 7)]
    )
    assert averaged.sample_rate == 10
    expected = [power[at] / power[max(at - 5, 0) : at + 6].mean() for at in range(400)]
    flat = jacd.open_pair(*paths, detrend=11)
    np.testing.assert_allclose(
        np.concatenate([flat.envelopes(0, 123)[0], flat.envelopes(123)[0]]) ** 2, expected
    )
