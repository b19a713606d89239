import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile

import jacd
from support import write_pair
from support.samples import DBM, IQ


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
