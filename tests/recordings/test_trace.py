"""A trace of many subcarriers behaves as each of its columns would alone."""

import numpy as np
import pytest

import jacd
from jacd.recordings.trace import Trace

GAINS = np.random.default_rng(0).normal(size=(90, 4, 2)).view(complex)[..., 0]


@pytest.mark.parametrize(
    "change",
    [
        lambda trace: trace.window(-3, 100),
        lambda trace: trace.rows(np.array([5, -1, 0, 7])),
        lambda trace: trace.averaged(7),
        lambda trace: trace.detrended(11),
    ],
)
def test_each_subcarrier_is_treated_as_one_envelope(change):
    wide = change(Trace.of("wide", GAINS))
    assert wide.width == 4 and wide.amplitude(2, 2).shape == (0, 4)
    columns = [change(Trace.of("one", column)).amplitude() for column in GAINS.T]
    np.testing.assert_allclose(wide.amplitude(), np.column_stack(columns))


def test_pairs_from_arrays():
    assert jacd.RecordedPair.from_arrays(GAINS, GAINS).width == 4
    assert jacd.RecordedPair.from_arrays(GAINS[:, :1], GAINS[:, 1:2]).envelopes()[0].shape == (90,)
    with pytest.raises(jacd.ParameterError, match="one shape"):
        jacd.RecordedPair.from_arrays(GAINS, GAINS[:, :3])
