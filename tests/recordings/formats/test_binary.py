import wave

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile

import jacd
from support.samples import IQ, encoded


@pytest.mark.parametrize(
    ("suffix", "kind"), [("cf32", "<f4"), ("cf64", "<f8"), ("ci16", "<i2"), ("ci8", "i1"), ("cu8", "u1")]
)
def test_raw_formats_cut_mid_sample(tmp_path, suffix, kind):
    (parts, step), path = encoded(kind, IQ[0]), tmp_path / f"x.{suffix}"
    path.write_bytes(parts.tobytes()[:-1])
    pair = jacd.open_pair(path, path)
    np.testing.assert_allclose(pair.envelopes()[0], np.abs(IQ[0, :-1]), atol=step)
    assert "truncated" in pair.remarks.warnings[0]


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
