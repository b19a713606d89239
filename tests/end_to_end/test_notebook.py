"""The example notebook runs in a real kernel, and makes what it says."""

import csv

import nbformat
import pytest
from nbclient import NotebookClient

from support import ROOT


@pytest.mark.slow
def test_the_notebook_goes_from_a_link_to_a_table_and_a_figure(tmp_path):
    notebook = nbformat.read(ROOT / "examples/compare_schemes.ipynb", as_version=4)
    nbformat.validate(notebook)
    NotebookClient(notebook, timeout=200, resources={"metadata": {"path": str(tmp_path)}}).execute()
    shown = [each.get("data", {}) for cell in notebook.cells for each in cell.get("outputs", ())]
    assert sum("image/png" in each for each in shown) == 2
    assert any("Eve's KDR" in each.get("text/plain", "") for each in shown)
    for name, rows, figure in (("table.csv", 4, "secret_bits"), ("rows.csv", 6, "secret_rate")):
        with open(tmp_path / name, newline="") as file:
            assert [float(row[figure]) > 0 for row in csv.DictReader(file)] == [True] * rows
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    assert "halves &" in (tmp_path / "table.tex").read_text()
