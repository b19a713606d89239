import csv
import json

import numpy as np
import pytest

import jacd
from jacd.keys.nist import sp800_22
from jacd.keys.schemes.registry import BUILT_IN
from support import ROOT, fading, write_pair

ENDS = fading(4001, 4, 0.99, eve_rho=0.3)


def guarded(envelope):
    return np.where(np.abs(envelope - 0.83) > 0.15, envelope > 0.83, -1)


@pytest.fixture(scope="module")
def rows():
    schemes = {"=auto": "auto", "a_b&c%": guarded}
    return jacd.compare(*ENDS[:2], eve=[ENDS[2]], scheme=schemes, sample_rate=4, workers=1)


@pytest.mark.slow
def test_the_figures_are_those_of_the_raw_bits_and_of_generate_key(rows):
    for row, scheme in zip(rows, ("auto", guarded)):
        alice, bob, eve = rows.bits[row["scheme"]]
        key = jacd.generate_key(*ENDS[:2], eve=[ENDS[2]], scheme=scheme)[0]
        assert (row["secret_bits"], row["leaked_bits"]) == (key.secret_bits, key.report["leaked_bits"])
        assert row["raw_bits"] == len(alice) == key.report["budget"]["raw_bits"]
        assert row["raw_kgr"] == pytest.approx(len(alice) / (4001 / 4))
        assert row["kdr"] == np.mean(alice != bob) == pytest.approx(key.report["bit_error_rate"])
        assert 3 * row["kdr"] < row["eve_kdr"] == np.mean((alice != eve)[eve >= 0]) < 0.5
        assert 0 < row["min_entropy"] < row["entropy"] <= 1
        assert row["nist"]["raw"]["runs"] == sp800_22.runs(alice)
        assert 0 < row["secret_bits"] / 4001 < row["shared_information"]["given_eve"]
    assert json.loads(json.dumps(rows, allow_nan=False)) == rows


def test_only_the_raw_bits_fail(rows):
    found = rows[1]["nist"]  # neighbouring samples are alike
    assert found["raw"]["runs"] < 1e-3 and found["key"]["frequency"] > 1e-6 and "<.001*" in str(rows)


def test_the_files(rows, tmp_path):
    rows.to_csv(tmp_path / "table.csv")
    with open(tmp_path / "table.csv", newline="") as file:
        saved = list(csv.DictReader(file))
    assert [row["scheme"] for row in saved] == ["'=auto", "a_b&c%"]
    assert float(saved[1]["kdr"]) == rows[1]["kdr"]
    assert float(saved[1]["nist_raw_serial_2"]) == rows[1]["nist"]["raw"]["serial 2"]
    rows.to_latex(tmp_path / "table.tex")
    line = next(line for line in (tmp_path / "table.tex").read_text().splitlines() if line.startswith("a"))
    assert line.startswith(r"a\_b\&c\% & 2 & ") and f" & {rows[1]['secret_bits']} & " in line


def test_a_link_without_a_key_still_has_its_table(tmp_path):
    rows = jacd.compare(*fading(3000, 4, rho=0), workers=1)
    assert [row["scheme"] for row in rows] == [*list(BUILT_IN)[1:], "auto"]
    assert {(row["kdr"], row["secret_bits"], row["secret_rate"]) for row in rows} == {(None, 0, None)}
    assert "No key (no reciprocity)" in str(rows) and "bit/probe" in str(rows)
    rows.to_csv(tmp_path / "table.csv"), rows.to_latex(tmp_path / "table.tex")


@pytest.mark.slow
def test_the_command_gives_pythons_rows(cli, tmp_path):
    alice, bob, eve = write_pair(tmp_path, ENDS)
    own = f"a_b&c%={ROOT}/examples/my_quantizer.py:swings"
    words = ["--sample-rate", 4, "--workers", 1, "--scheme", own, "--latex", tmp_path / "table.tex"]
    result = cli("compare", alice, bob, "--eve", eve, *words)
    rows = jacd.compare(*ENDS[:2], eve=[ENDS[2]], scheme=["cqa", own], sample_rate=4, workers=1)
    printed = {row["scheme"]: row for row in result["results"]}
    for row in json.loads(json.dumps(rows)):
        del row["nist"]["key"], printed[row["scheme"]]["nist"]["key"]  # of a fresh hash
        assert printed[row["scheme"]] == row
    assert result["shared_information"] == rows[0]["shared_information"]
    assert r"a\_b\&c\%" in (tmp_path / "table.tex").read_text()


def test_bad_input(refusal, tmp_path):
    alice, bob = write_pair(tmp_path, ENDS[:2])
    assert "one of the inputs" in refusal("compare", alice, bob, "--csv", bob)
    assert "of their own" in refusal("compare", "--csv", tmp_path / "x", "--latex", tmp_path / "x")
    assert "--eve-rho" in refusal("compare", alice, bob, "--eve-rho", 0.1)
    assert "levels" in refusal("compare", alice, bob, "--levels", 9)


def test_public_steps_of_power_are_not_shared_information():
    rng = np.random.default_rng(1)
    power = 2.0 * rng.integers(0, 8, 3000)
    ends = 10 ** ((power + rng.normal(0, 0.4, (2, 3000))) / 20)
    (row,) = jacd.compare(*ends, scheme="auto", public=[power])
    assert row["shared_information"]["bits_per_probe"] < 0.02 and row["secret_bits"] == 0
    assert jacd.shared_information(*ends)["bits_per_probe"] > 2
