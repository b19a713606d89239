import io
import json
import pickle
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import jacd
from jacd.cli import main
from jacd.report.plots.key import schemes_plot
from jacd.text import digits
from support import fading


@pytest.fixture(scope="module")
def result():
    return jacd.measure(fading(5000), sample_rate=20)


def test_results_are_dicts_that_print_as_tables(result, capsys):
    theory = jacd.predict(jacd.design_quantizer(0.84))
    main(["design"])
    assert str(theory) in capsys.readouterr().out
    for each in (theory, result):
        assert isinstance(each, dict) and json.loads(json.dumps(each)) == each == pickle.loads(
            pickle.dumps(each)
        )
        assert "same-bin share" in repr(each) and "{" not in repr(each)
    del theory["thresholds"]
    assert repr(theory) == repr(dict(theory))


def test_a_row_has_one_notation(result):
    lines = [line for line in str(result).splitlines() if line.startswith(("raw", "same-bin"))]
    assert len(lines) == 4
    for line in lines:
        decimals = [len(each) for each in re.findall(r"\d\.(\d+)", line)]
        assert len(decimals) == 4 and len(set(decimals)) == 1 and max(decimals) <= 3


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


def test_a_recordings_plots(result):
    figures = jacd.plots(20 * np.log10(np.abs(fading(5000))), unit="db")
    assert len(figures) == 8 and all(isinstance(figure, Figure) for figure in figures.values())
    for durations in (figures["durations"], jacd.plots(result)["durations"]):
        assert [bar.get_height() for bar in durations.axes[0].patches] == pytest.approx(
            result["measured"]["mean_run"], rel=0.01
        )
    assert figures["durations"]._repr_png_().startswith(b"\x89PNG")


def test_a_keys_plot():
    keys = jacd.generate_key(*fading(2000, 4, 0.99))
    assert jacd.plots(keys)["budget"].axes[0].patches[-1].get_width() == keys[0].secret_bits > 0
    with pytest.raises(jacd.ParameterError, match="too short"):
        jacd.plots(jacd.KeyResult(reason="too short"))


def test_a_sweeps_plots():
    schemes = {"_$a^$": "jacd", "b": "acd"}
    rows = jacd.sweep(
        rho=[0.9, 0.5], scheme=schemes, levels=2, samples=1000, repeats=1, keys=False, workers=1
    )
    figure = jacd.plots(rows)["mean_run"]
    drawn = [line.get_xydata().tolist() for line in figure.axes[0].lines]
    for name in ("mean_run", "theory_mean_run"):
        assert [[row["rho"], row[name]] for row in (rows[2], rows[0])] in drawn
    assert len(figure.legends[0].texts) == 4
    figure.savefig(io.BytesIO(), format="svg")  # the first name is no valid mathematics
    assert jacd.plots(rows, against="scheme")["p_same"].axes[0].get_xlabel() == "scheme"


def test_the_bound_leaves_the_schemes_their_own_scale():
    rows = [{"rho": rho, "scheme": "jacd", "secret_rate": rho} for rho in (0.5, 0.99)]
    bound, schemes = schemes_plot(rows, 1.0).axes
    assert schemes.get_ylim()[1] < 1.1 and bound.lines[0].get_ydata()[-1] == pytest.approx(13.29, abs=0.01)
