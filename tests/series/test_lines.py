"""Spectral lines."""

import numpy as np

from jacd.series.lines import find_lines, roughness


def test_roughness_of_noise_has_unit_spread_and_stays_below_zero():
    rng, trials = np.random.default_rng(0), 200
    scores = [roughness(rng.normal(size=8192), 8192).score for _ in range(trials)]
    assert -1.5 < np.mean(scores) < 0 and abs(np.std(scores) - 1) < 4 / np.sqrt(2 * trials)


def test_lines_are_found_between_bins():
    rng, times = np.random.default_rng(0), np.arange(20_000)
    waves = np.cos(0.31234 * times) + 0.3 * np.sin(2.00017 * times)
    found = find_lines(waves + rng.normal(size=len(times)))
    assert found.count == 2 and np.std(found.waveform - waves) < 0.05
