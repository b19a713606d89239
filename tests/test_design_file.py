import json

import numpy as np
import pytest

import jacd
from support import PAPER_EDGES, ROOT


def test_design_file_serves_every_command(cli, tmp_path):
    path = tmp_path / "design.json"
    saved = cli(
        "design", "--levels", 3, "--guard", 0.1, "--rho", 0.97, "--sample-rate", 20, "--save-design", path
    )
    assert cli("design", "--design", path) == saved
    run = cli("simulate", "--design", path, "--samples", 1e5, "--save", tmp_path / "run")
    assert {**run["theory"], "versions": run["versions"], "probe_rate": saved["probe_rate"]} == saved
    assert cli("measure", *run["saved"], "--design", path)["thresholds"] == saved["thresholds"]
    assert cli("keygen", *run["saved"], "--design", path)["settings"]["levels"] == 3


def test_version_1_design_files_load(tmp_path):
    design = jacd.load_design(ROOT / "tests/data/design-v1.json")
    assert design == jacd.Design([0, 1, np.inf], 0.1, "given", jacd.Link(0.9, (10, 10), 1000, (20, None)))
    (tmp_path / "windows.json").write_text((ROOT / "tests/data/design-v1.json").read_text(), "utf-16")
    jacd.save_design(jacd.load_design(tmp_path / "windows.json"), tmp_path / "again.json")
    assert jacd.load_design(tmp_path / "again.json") == design


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 3}, "version 3"),
        ({"version": 2, "link": {"k_factor": -1}}, "k_factor"),
        ({"thresholds": [1, 0, 2]}, "increase"),
        ({"gaurd": 1}, "gaurd"),
        ({"format": 0}, "not a design"),
    ],
)
def test_bad_design_files(refusal, tmp_path, change, cause):
    document = {"format": "gr-jacd design", "version": 1, "thresholds": PAPER_EDGES, **change}
    (tmp_path / "bad.json").write_text(json.dumps(document))
    assert cause in refusal("design", "--design", tmp_path / "bad.json")


def test_only_a_k_factor_needs_version_2_of_the_design_file(cli, tmp_path):
    path = tmp_path / "design.json"
    for k, version in ((0, 1), (3, 2)):
        saved = cli("design", "--k-factor", k, "--save-design", path)
        document = json.loads(path.read_text())
        assert document["version"] == version and document["link"].get("k_factor") == (k or None)
        assert jacd.load_design(path).link.k_factor == k and cli("design", "--design", path) == saved
    np.testing.assert_allclose(saved["jacd"], jacd.RicePair(3).jacd(jacd.load_design(path).bins))
