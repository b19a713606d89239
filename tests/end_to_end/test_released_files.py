"""What users stored with release 2dca820 opens whole. That commit's own code wrote the files."""

import csv
import json
import os
import shutil
import sys

import numpy as np
import pytest
import yaml

import jacd
from jacd.notices import kinds_of
from jacd.sweeps.resume import OLD_KEYS
from jacd.sweeps.rows import read_rows
from support import ROOT, children

STORED = ROOT / "tests/data/written-by-2dca820"
FLOWGRAPHS = sorted((ROOT / "tests/data/flowgraphs-2dca820").glob("*.grc"))


def test_a_version_2_design():
    design, stored = (
        jacd.load_design(STORED / "design.json"),
        json.loads((STORED / "design.json").read_text()),
    )
    assert (list(design.thresholds), design.guard, design.balance) == (stored["thresholds"], 0.05, "jacd")
    assert design.link == jacd.Link(0.95, 10, 200, (20, 25), k_factor=3)


def test_a_simulation_with_version_1_1_of_the_sigmf_extension():
    paths = [STORED / f"run-{end}.sigmf-meta" for end in ("alice", "bob")]
    pair = jacd.open_pair(*paths)
    samples = [np.fromfile(path.with_suffix(".sigmf-data"), np.complex64).reshape(200, 3) for path in paths]
    np.testing.assert_array_equal(pair.envelopes(), np.abs(samples))
    assert (pair.sample_rate, pair.remarks.warnings) == (100, [])


def test_a_version_2_probe_log():
    log = STORED / "probes.csv"
    rows, pair = np.loadtxt(log, delimiter=",", skiprows=2), jacd.open_pair(log, log)
    np.testing.assert_array_equal(pair.alice.ids, rows[:, 0])
    np.testing.assert_array_equal(pair.alice.amplitude(), rows[:, -2:])  # the two sub-bands


@pytest.mark.slow
def test_a_version_1_sweep_keeps_its_trials_and_mixes_no_old_key_with_new_ones(tmp_path):
    grid = {"rho": 0.99, "sample_rate": 4, "levels": 2, "scheme": ["jacd", "auto"], "samples": 2000}
    kept = tmp_path / "sweep.jsonl"
    kept.write_bytes(stored := (STORED / "sweep.jsonl").read_bytes())
    rows = jacd.sweep(**grid, repeats=2, workers=1, resume=kept)
    assert rows == jacd.sweep(**grid, repeats=2, workers=1) and kinds_of(rows.warnings) == [OLD_KEYS]
    assert rows[0]["mean_run"] == pytest.approx(read_rows(STORED / "sweep.csv")[0]["mean_run"])
    assert kept.read_bytes().startswith(stored)
    assert not jacd.sweep(**grid, repeats=2, workers=1, resume=kept).warnings


def test_a_sweeps_csv_is_drawn():
    bound, rates = jacd.plots(STORED / "sweep.csv")["secret_rate"].axes
    with open(STORED / "sweep.csv", newline="") as file:
        stored = [float(row["secret_rate"]) for row in csv.DictReader(file)]
    assert list(rates.lines[0].get_ydata()) == stored and bound.lines[0].get_ydata()[0] > max(stored)


@pytest.mark.slow
@pytest.mark.gnuradio
def test_its_example_flowgraphs_compile_and_run(tmp_path):
    def python(*words):
        environment = {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(tmp_path)}
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
        return children.run([sys.executable, *words], check=True, **options).stdout

    python(shutil.which("grcc"), "-o", tmp_path, *FLOWGRAPHS)
    assert len(FLOWGRAPHS) == 16 and all((tmp_path / f"{path.stem}.py").exists() for path in FLOWGRAPHS)
    assert "100000 samples" in python("simulation.py", "--samples", 100_000)


@pytest.mark.slow
@pytest.mark.gnuradio
def test_its_example_flowgraphs_keep_every_connection_and_parameter(tmp_path, monkeypatch):
    """Companion drops, without an error, a parameter that a block no longer has."""
    from gnuradio import gr
    from gnuradio.grc.core.platform import Platform

    monkeypatch.setattr("gnuradio.grc.core.Constants.CACHE_FILE", str(tmp_path / "cache"))
    companion = Platform(version=gr.version(), prefs=gr.prefs())
    companion.build_library([*companion.config.block_paths, str(ROOT / "grc")])
    for path in FLOWGRAPHS:
        stored, flowgraph = yaml.safe_load(path.read_text()), companion.make_flow_graph()
        flowgraph.import_data(stored)
        assert sorted(map(list, flowgraph.export_data()["connections"])) == sorted(stored["connections"])
        for block in stored["blocks"]:
            if block["id"].startswith("jacd_"):
                assert block["parameters"].keys() <= flowgraph.get_block(block["name"]).params.keys(), path
