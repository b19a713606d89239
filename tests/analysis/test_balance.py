"""Bins that are far from balanced, and the thresholds that `measure` gives instead."""

from functools import partial

import numpy as np
import pytest

import jacd
from support import kinds, naive_label, naive_runs

UNBALANCED = "unbalanced bins"


def gains(k_factor, count=20_011, rate=20, rho=0.95):
    return jacd.JakesChannel(jacd.Link(rho, 1, rate, k_factor=k_factor), seed=3).generate(count)


def labels_of(end, thresholds):
    return [naive_label(value, thresholds) for value in np.abs(end) / np.sqrt(np.mean(np.abs(end) ** 2))]


@pytest.mark.parametrize(
    ("rate", "rho", "levels"), [(3, 0.99, 4), (20, 0.84, 2), (57, 0.95, 8), (9, 0.6, 16)]
)
def test_rayleigh_fading_is_balanced_by_default(rate, rho, levels):
    result = jacd.measure(gains(0, rate=rate, rho=rho), partial(jacd.design_quantizer, levels=levels))
    assert UNBALANCED not in kinds(result) and "balanced" not in result


@pytest.mark.parametrize("k_factor", [8, 40])
def test_a_line_of_sight_gets_thresholds_that_balance_it(k_factor):
    ends = gains(k_factor)
    result = jacd.measure(ends)
    better = result["balanced"]
    runs = np.array(naive_runs(*(labels_of(end, better["thresholds"]) for end in ends)))
    means = np.bincount(runs[:, 2], runs[:, 1]) / np.bincount(runs[:, 2])
    assert UNBALANCED in kinds(result) and result["thresholds"][1] < 0.6
    assert better["mean_run"] == pytest.approx(means, rel=0.01) and means.max() < 1.1 * means.min()
    assert "balanced" not in jacd.measure(ends, jacd.Design(better["thresholds"], balance="measured"))


@pytest.mark.slow
def test_the_report_is_not_green_over_unbalanced_bins(cli, tmp_path):
    def page(*flags):
        cli("measure", tmp_path / "pair.npy", "--report", tmp_path / "page.html", *flags)
        return (tmp_path / "page.html").read_text()

    np.save(tmp_path / "pair.npy", np.array(gains(40)))
    crowded, sampled = page(), page("--balance", "sampled")
    assert "far from balanced" in crowded and "of the time" not in crowded
    assert 'class="verdict"' in sampled and 'class="verdict"' not in crowded


@pytest.mark.parametrize(("levels", "guard", "step"), [(4, 0, 0), (7, 0, 0), (3, 0.02, 0), (3, 0, 0.1)])
def test_equiprobable_fills_its_bins_equally_on_any_recording(levels, guard, step):
    level = 20 * np.log10(np.abs(gains(50)))
    ends = 10 ** ((np.round(level / step) * step if step else level) / 20)
    design = partial(jacd.design_quantizer, levels=levels, balance="equiprobable", guard=guard)
    edges = jacd.measure(ends, design)["thresholds"]
    labels = jacd.Quantizer(jacd.Design(edges, guard), np.mean(ends[0] ** 2))(ends[0])
    counts = np.bincount(labels[labels >= 0])
    assert counts / counts.mean() == pytest.approx(np.ones(levels), abs=0.1)


def test_design_suggests_two_probes_for_each_four_bin_jacd(cli):
    four = cli("design", "--rho", 0.95, "--doppler", 7)
    other = cli("design", "--rho", 0.95, "--doppler", 7, "--levels", 2, "--balance", "uniform")
    assert other["probe_rate"] == four["probe_rate"] == pytest.approx(2 / four["jacd"][0])
