import csv
import json

import pytest

import jacd
from jacd.cli import main


@pytest.mark.slow
def test_figures(tmp_path):
    assert main(["figures", "--out", str(tmp_path), "--samples", "1e6"]) == 0
    assert len(list(tmp_path.glob("*.png"))) == 2 and len(list(tmp_path.glob("*.csv"))) == 8
    assert json.loads((tmp_path / "versions.json").read_text()) == jacd.versions()
    for panel in ("2c", "2d", "3a", "3b", "3d"):
        with open(tmp_path / f"figure{panel}.csv") as file:
            points = [row for row in csv.DictReader(file) if row["simulated"]]
        assert len(points) >= 5
        for row in points:
            theory = float(row.get("sampled_theory", row["theory"]))
            # Two intervals are four standard errors; sampling at 200 f_m misses up to 2% of the crossings.
            assert abs(float(row["simulated"]) - theory) < 2 * float(row["ci95"]) + 0.02 * theory
