import json

import numpy as np
import pytest

import jacd
from support import kinds
from support.containers import IQ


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
