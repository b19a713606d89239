import numpy as np
import pytest
from matplotlib.figure import Figure

import jacd
from jacd.report.plots.key import schemes_plot
from support import fading


@pytest.fixture(scope="module")
def result():
    return jacd.measure(fading(5000), sample_rate=20)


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


def test_the_bound_leaves_the_schemes_their_own_scale():
    rows = [{"rho": rho, "scheme": "jacd", "secret_rate": rho} for rho in (0.5, 0.99)]
    bound, schemes = schemes_plot(rows, 1.0).axes
    assert schemes.get_ylim()[1] < 1.1 and bound.lines[0].get_ydata()[-1] == pytest.approx(13.29, abs=0.01)
