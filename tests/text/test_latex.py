import shutil

import pytest

from jacd.text.latex import escaped, latex_table
from jacd.text.table import Table
from support import children

NAMES = ["a_b&c%", r"\input{x}$#^~", "[1]", "*", '<λ>|"', "Görtz--é", "two\nlines", "!`"]


def test_text_runs_no_command():
    assert escaped("a_b&c%") == r"a\_b\&c\%"
    assert escaped(r"\input{x}") == r"\textbackslash{}input\{x\}"
    assert escaped("Görtz λ") == r"G\"{o}rtz U+03BB"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_any_name_compiles_without_a_package(tmp_path):
    table = Table(" ".join(NAMES), ["a long heading 50%", "x_y"], [[name, "-"] for name in NAMES])
    (tmp_path / "table.tex").write_text(latex_table(table, "p < 0.01"))
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    children.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True, check=True)
    assert (tmp_path / "paper.pdf").stat().st_size
