import numpy as np
import pytest

from jacd.series import wraps


@pytest.mark.parametrize("modulus", [256, 1000, 4096, 1 << 16])
def test_two_logs_of_a_wrapping_counter_come_on_one_scale(modulus):
    rng = np.random.default_rng(modulus)
    counts = modulus - 5 + np.arange(3 * modulus + rng.integers(50))
    first, second = (counts[start:][rng.random(len(counts) - start) > 0.02] for start in (0, 11))
    reference, other = wraps.unwrapped_together(first % modulus, second % modulus)
    assert np.array_equal(reference, first)
    assert np.array_equal(other, second)


def test_distances_agree_with_counting_by_hand():
    for start in range(16):
        for step in range(-8, 8):
            end = (start + step) % 16
            assert wraps.signed_steps(start, end, 16) == step
            assert wraps.steps_forward(start, end, 16) == (step if step >= 0 else 16 + step)


def test_a_wrap_is_told_from_a_restart():
    assert [wraps.count_on(256 + 250, number, 256, reach=10) for number in (255, 3, 5, 250)] == [
        511,
        515,
        None,
        None,
    ]


def test_only_shifts_that_overlap_are_offered():
    assert wraps.overlapping_wraps(np.arange(90, 310), np.arange(50), 100, most=2) == [100, 200]


@pytest.mark.parametrize("lost", [1, 100, 191, 192, 210, 240])
@pytest.mark.parametrize("start", [20, 250, 700])
def test_an_outage_of_a_byte_counter_is_told_from_late_packets(start, lost):
    counts = np.delete(np.arange(1500), np.arange(start, start + lost))
    counts[[1000, 1030]] = counts[[1030, 1000]]
    assert np.array_equal(wraps.unwrapped(counts % 256), counts)
