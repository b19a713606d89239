"""What the dashboard draws."""

import numpy as np
import pytest

import jacd
from jacd.report.live.dashboard import Dashboard, readings
from support import PAPER_EDGES, fading, naive_label, naive_runs


def boxes(collection):
    """(left, right, low, high) of each rectangle."""
    return [tuple(path.get_extents().get_points().T.ravel()) for path in collection.get_paths()]


def stats(levels, **link):
    theory = jacd.predict(jacd.design_quantizer(jacd.Link(doppler=100, sample_rate=2e4, **link), levels))
    return {"theory": theory, "cumulative": jacd.KgrMeter(levels, 2e4).totals()}


@pytest.mark.parametrize("edges", [PAPER_EDGES, [0, 0.8, np.inf]])
def test_each_joint_run_is_shaded_across_its_bin(edges):
    ends, dashboard = np.abs(fading(400)), Dashboard(with_envelopes=True)
    alice, bob = (np.array([naive_label(value, edges) for value in end]) for end in ends)
    dashboard.show_envelopes(ends, np.where(alice == bob, alice, -1), edges)
    axes = dashboard.figure.axes[0]
    expected = [
        (start - 0.5, start + length - 0.5, edges[bin_], min(edges[bin_ + 1], axes.get_ylim()[1]))
        for start, length, bin_ in naive_runs(alice, bob)
    ]
    assert len(expected) > 20 and boxes(axes.collections[0]) == expected


def test_only_the_bins_in_use_are_drawn_and_the_legend_lists_what_is():
    dashboard = Dashboard(with_envelopes=False)
    dashboard.show_means(stats(8, rho=1))  # nothing counted yet
    later = stats(3, snr_db=20)
    later["cumulative"]["mean_run"] = [4.0, None, 500.0]
    dashboard.show_means(later)
    (axes,) = dashboard.figure.axes
    assert list(axes.get_xticks()) == [0, 1, 2] and axes.get_ylim()[1] > 500
    assert [high for *_, high in boxes(axes.collections[0])] == [4, 0, 500]
    assert {line.get_label(): list(line.get_ydata()) for line in axes.lines} == {
        "predicted": later["theory"]["mean_run"],
        "closed form": later["theory"]["closed_form"]["mean_run"],
    }
    assert [text.get_text() for text in axes.get_legend().texts] == ["measured", "predicted", "closed form"]


def test_readings_have_few_digits():
    measured = {"p_same": 0.629194, "sample_kgr": 25467.005859, "excursion_kgr": None}
    predicted = {"p_same": 0.635749, "sample_kgr": 25429.953125, "excursion_kgr": 22.8443}
    rows = readings({"cumulative": measured, "theory": predicted})
    assert list(rows.values()) == [("0.629", "0.636"), ("25500", "25400"), ("-", "22.8")]
