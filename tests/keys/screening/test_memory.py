"""A stream of keys from one Alice, who remembers."""

import numpy as np
import pytest

from jacd.keys.screening import memory as memory_module
from jacd.keys.screening.memory import Memory
from support import fading
from support.public_cases import fixed_paths, stream_of_keys
from support.secrecy_cases import received


def bits(results):
    return [result.secret_bits for result in results]


def test_a_fresh_stream_keeps_making_keys_that_share_no_fade():
    results = stream_of_keys(*fading(9000, 4, 0.99), size=3000)
    assert min(bits(results)) > 0.7 * max(bits(results)) > 0
    first, *others = (result.report["active_samples"] for result in results)
    assert all(first - 100 < active <= first - 16 for active in others)


@pytest.mark.parametrize("size", [4000, 2713])
def test_a_recording_that_is_played_again_makes_no_more(size):
    gain = fading(4000, 4, 1)[0]
    ends = received(np.random.default_rng(0), np.tile(gain, 3))
    (once,), results = stream_of_keys(*ends[:, :4000], size=4000), stream_of_keys(*ends, size=size)
    assert 0.6 * once.secret_bits < sum(bits(results)) <= once.secret_bits
    assert results[-1].reason.startswith("replay")


@pytest.mark.slow
def test_fixed_paths_show_across_keys():
    case = fixed_paths(1, 200, 60_000, stated=False)
    results = stream_of_keys(case.alice, case.bob, size=10_000)
    assert 0 < sum(bits(results)) <= case.ceiling and results[-1].reason.startswith("few paths")


def test_stated_paths_hold_the_whole_stream():
    results = stream_of_keys(*fading(9000, 4, 1, snr_db=25), size=3000, paths=100)
    most = 100 * np.log2(10**2.5 * 9000 / 100 / 2)
    assert 0.7 * most < sum(bits(results)) <= most
    assert all(result.report["least_paths"] <= 100 for result in results)


def test_memory_is_bounded_and_a_loop_does_not_push_its_original_out(monkeypatch):
    monkeypatch.setattr(memory_module, "REMEMBERED_ROWS", 5000)
    memory, everywhere = Memory(), np.ones(2000, bool)
    first, *others = np.abs(fading(8000, 4)[0]).reshape(4, -1, 1)

    def repeated(window):
        return np.mean(memory.examine(window, everywhere, 1).lags > 0)

    assert [round(repeated(first)) for _ in range(5)] == [0, 1, 1, 1, 1]
    assert [repeated(window) for window in others] == [0, 0, 0]
    assert repeated(first) == 0
