import csv
import io

import numpy as np
import pytest

import jacd
from jacd.sweeps.rows import Rows, read_rows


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


def saved_rows(path):
    """Three schemes with the same rates, whose intervals would lie on top of each other."""
    link = {"rho": 0.95, "k_factor": 0.0, "sample_rate": 20.0, "doppler": 1.0, "own_levels": True}
    rates = {"secret_rate": 0.5, "secret_rate_low": 0.25, "secret_rate_high": 0.75}
    rows = [
        {**link, "snr_db": snr_db, "scheme": scheme, "levels": levels, **rates}
        for snr_db, levels in ((10.0, 2), (60.0, 4))
        for scheme in ("jacd", "=1;-2", "10")
    ]
    Rows(rows).to_csv(path)
    return rows


def test_the_figure_for_print(tmp_path):
    figure = jacd.plots(saved_rows(tmp_path / "rows.csv"))["secret_rate"]
    figure.savefig(io.BytesIO(), format="pdf")
    bound, axes = figure.axes
    curves = [line for line in axes.lines if np.isfinite(line.get_ydata()).all()]
    assert figure.get_figwidth() == 3.5 and len(curves) == 3  # the chosen levels split none
    assert len({line.get_marker() for line in curves}) == len({line.get_linestyle() for line in curves}) == 3
    places = [bars.get_transform().transform(bars.get_segments()[0])[0, 0] for bars in axes.collections]
    assert min(np.diff(places)) * 72 / figure.dpi > 2  # points
    assert bound.lines[0].get_ydata()[-1] == pytest.approx(-2 * np.log2(0.05), abs=0.01)


def test_it_is_redrawn_from_the_csv_however_that_was_saved(cli, refusal, tmp_path):
    rows, plot = saved_rows(path := tmp_path / "rows.csv"), tmp_path / "figure.svg"
    words = ["sweep", "--from-csv", path, "--plot", plot]
    read = cli(*words, "--quantity", "secret_rate", "--width", 7)["results"]
    assert all("gr-jacd" in row.pop("versions") for row in read) and read == rows
    assert 'width="504pt"' in plot.read_text()
    cells = list(csv.reader(path.read_text().splitlines()))
    with open(path, "w", encoding="utf-16", newline="") as file:
        csv.writer(file, delimiter=";").writerows([cell.replace(".", ",") for cell in row] for row in cells)
    assert [{name: row[name] for name in rows[0]} for row in read_rows(path)] == rows
    assert "no mean_run" in refusal(*words, "--quantity", "mean_run")
    assert "runs no sweep" in refusal(*words, "--rho", 0.5)
    for text, cause in (
        ("rho,x\n1,2\n", "no column snr_db"),
        ("rho,x\n1\n", "line 2"),
        ("rho\nx\n", "line 2"),
    ):
        path.write_text(text)
        assert cause in refusal(*words)
