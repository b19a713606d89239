"""Whatever is published from holds the versions that made it."""

import csv
import re

import numba
import numpy as np
import pytest
import scipy
import sklearn

import jacd
from jacd.notices import kinds_of
from jacd.sweeps.resume import OLD_KEYS

LOADED = {"gr-jacd": jacd, "numpy": np, "scipy": scipy, "scikit-learn": sklearn, "numba": numba}
EXPECTED = {name: module.__version__ for name, module in LOADED.items()}


def has_versions(text):
    return all(f"{name} {version}" in text for name, version in EXPECTED.items())


def test_json_has_the_versions_of_the_libraries_in_use(cli):
    assert cli("design")["versions"].items() > EXPECTED.items()


def test_a_library_that_is_missing_is_none(monkeypatch):
    monkeypatch.setattr("jacd.provenance._LIBRARIES", ("no-such-library",))
    assert jacd.versions()["no-such-library"] is None


def test_saved_tables_have_them(tmp_path):
    table = jacd.compare(*jacd.JakesChannel(jacd.Link(0.9, 1, 4), 1).generate(200), scheme="auto", workers=1)
    for rows in (table, jacd.sweep(rho=[0.8, 0.9], samples=500, keys=False, workers=1)):
        rows.to_csv(tmp_path / "rows.csv")
        with open(tmp_path / "rows.csv", newline="") as file:
            cells = [row["versions"] for row in csv.DictReader(file)]
        assert len(cells) == len(rows) and all(has_versions(c) and not re.search("[,;]", c) for c in cells)
    table.to_latex(tmp_path / "table.tex")
    first = (tmp_path / "table.tex").read_text().splitlines()[0]
    assert first.startswith("% ") and has_versions(first)


@pytest.mark.slow
def test_a_report_has_them(cli, tmp_path):
    np.save(tmp_path / "both.npy", jacd.JakesChannel(jacd.Link(0.9, 1, 20), 1).generate(2000))
    cli("measure", tmp_path / "both.npy", "--report", tmp_path / "report.html")
    assert has_versions((tmp_path / "report.html").read_text("utf-8"))


def test_a_sweep_does_not_resume_keys_that_other_libraries_made(tmp_path, monkeypatch):
    grid = {"scheme": "auto", "samples": 200, "repeats": 1, "workers": 1, "resume": tmp_path / "trials"}
    assert not jacd.sweep(**grid).warnings and not jacd.sweep(**grid).warnings
    monkeypatch.setattr("jacd.provenance._installed", lambda library: "99.0")
    assert kinds_of(jacd.sweep(**grid).warnings) == [OLD_KEYS]
