import numpy as np
import pytest

from jacd.text import digits


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (32.7912, 0.5, "32.8"),
        (32.7912, 0.12, "32.79"),
        (25467.005859, 300, "25467"),
        (1.64e-5, 4e-7, "0.0000164"),
        (2.13, 4, "2.1"),
        (0.123456789, 1e-9, "0.12346"),
        (0.99996, None, "1.00"),
        (np.inf, None, "inf"),
    ],
)
def test_digits_follow_the_uncertainty(value, uncertainty, text):
    assert digits.fixed(value, digits.decimals_within(value, uncertainty)) == text


def test_other_numbers():
    assert list(map(digits.correlation, (0.87896, 0.99714, 1.0, -0.001))) == [
        "0.88",
        "0.9971",
        "1.00",
        "0.00",
    ]
    assert list(map(digits.figure, (25467.005859, 100.0, 0.3, 1e-10, 0.0))) == [
        "25467",
        "100",
        "0.3",
        "1e-10",
        "0",
    ]
