import h5py
import numpy as np
import pytest
import scipy.io

import jacd
from support.containers import DBM, IQ, SEQ, A, B, assert_levels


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
