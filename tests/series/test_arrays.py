import numpy as np
import pytest

import jacd
from jacd.series.arrays import checked_samples

AMPLITUDES = np.random.default_rng(1).rayleigh(1e-3, (37, 3))
DBM = 20 * np.log10(AMPLITUDES)


@pytest.mark.parametrize(
    ("values", "unit"), [(DBM, None), (DBM, "db"), (-DBM, "neg-db"), (AMPLITUDES**2, "power")]
)
def test_levels_become_amplitudes(values, unit):
    assert np.allclose(checked_samples("x", values, unit), AMPLITUDES)
    assert np.allclose(jacd.RecordedPair.from_arrays(values, values, unit=unit).envelopes()[1], AMPLITUDES)


@pytest.mark.parametrize("clean", [AMPLITUDES, AMPLITUDES.astype("f4"), AMPLITUDES * 1j])
def test_a_clean_array_is_not_copied(clean):
    assert checked_samples("x", clean) is clean


def test_masked_entries_are_missing_whatever_lies_under_the_mask():
    samples = checked_samples("x", np.ma.masked_equal([3, -999, 4], -999))
    assert np.array_equal(samples, [3, np.nan, 4], equal_nan=True)


@pytest.mark.parametrize(
    ("values", "unit", "cause"),
    [
        ([-1, 2, 3], None, "both signs"),
        (["a"], None, "array of numbers"),
        ([[1, 2], [3]], None, "array of numbers"),
        (np.ones((2, 2, 2)), None, "probes by subcarriers"),
        ([1j], "db", "complex"),
        ([-9999, -60], None, "no decibel"),
    ],
)
def test_what_cannot_be_samples_is_refused(values, unit, cause):
    with pytest.raises(jacd.ParameterError, match=cause):
        checked_samples("x", values, unit)
