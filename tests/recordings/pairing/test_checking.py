"""A counter or a clock is checked against the levels along the whole recording."""

import numpy as np
import pytest

import jacd
from jacd.notices import kinds_of
from jacd.recordings.remarks import COUNTER, MISPAIRED
from support import fading


def logs(folder, seed, name, labels, change=None):
    """Two logs that lose 3% of a link's probes. Returns the pair, and the levels that belong together."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2000, 3000))
    levels = np.round(20 * np.log10(np.abs(fading(count, 8, 0.95, seed=seed)).astype(float)) - 60, 2)
    kept, labelled = rng.random((2, count)) > 0.03, np.array([labels(np.arange(count))] * 2)
    if change:
        change(rng, kept, labelled, levels)
    for end in (0, 1):
        rows = np.transpose([labelled[end], levels[end]])[kept[end]]
        np.savetxt(folder / f"{end}.csv", rows, "%.10g", ",", header=f"{name},rssi", comments="")
    return jacd.open_pair(folder / "0.csv", folder / "1.csv"), levels[:, kept.all(axis=0)]


def assert_paired(pair, expected):
    np.testing.assert_allclose(20 * np.log10(pair.envelopes()), expected)
    assert MISPAIRED not in kinds_of(pair.remarks.warnings)


@pytest.mark.parametrize("seed", range(6))
def test_outages_longer_than_the_counter_are_mended(tmp_path, seed):
    def outages(rng, kept, *_):
        for start in (rng.integers(200, 300), rng.integers(1200, 1300)):
            kept[rng.integers(2), start : start + rng.choice([256, 512]) + rng.integers(20, 100)] = False

    pair, expected = logs(tmp_path, seed, "seq", lambda probes: probes % 256, outages)
    assert_paired(pair, expected)
    assert COUNTER in kinds_of(pair.remarks.warnings)


@pytest.mark.parametrize("seed", range(6))
def test_a_sound_log_with_a_still_stretch_is_left_alone(tmp_path, seed):
    def still(rng, kept, labelled, levels):
        levels[:, 500:1500] = np.round(rng.normal(-62, 1, (2, 1000)))

    pair, expected = logs(tmp_path, seed, "seq", lambda probes: probes % 256, still)
    assert_paired(pair, expected)
    assert COUNTER not in kinds_of(pair.remarks.warnings)


@pytest.mark.parametrize("seed", range(4))
def test_clocks_that_count_from_their_own_start(tmp_path, seed):
    def booted(rng, kept, labelled, _):
        labelled += rng.integers(-40, 40, labelled.shape) + rng.integers(1000, 2_000_000, (2, 1))
        kept[1, : rng.integers(150)] = False

    assert_paired(*logs(tmp_path, seed, "millis", lambda probes: 500 * probes, booted))


@pytest.mark.parametrize(("name", "step"), [("seq", 1), ("time_ms", 500)])
def test_a_jump_at_one_end_is_named(tmp_path, name, step):
    def jump(rng, kept, labelled, _):
        labelled[1, 1400:] += 77 * step

    pair, _ = logs(tmp_path, 1, name, lambda probes: step * probes, jump)
    (warning,) = (each for each in pair.remarks.warnings if each.kind == MISPAIRED)
    assert abs(int(warning.split("about pair ")[1].split()[0]) - 1400 * 0.97**2) < 60
