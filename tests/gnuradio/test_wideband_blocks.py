"""Subcarriers and a K factor in the streams, the blocks, `jacd simulate` and the example."""

import ast
import json
import os
import re
import shutil
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, jacd

from support import PAPER_EDGES, ROOT, children, fading, naive_runs
from support.subcarriers import PROFILE, naive_labels, naive_totals


@pytest.mark.parametrize("most", [7, 100_000])
def test_vectors_through_the_blocks(most):
    flowgraph, bits = gr.top_block(), blocks.vector_sink_b(10)
    source = jacd.jakes_source(20, 1, 0.95, k_factor=0.5, **PROFILE)
    meter = jacd.kgr_meter(thresholds=PAPER_EDGES, samp_rate=20, doppler=1, subcarriers=5)
    ends = [jacd.quantizer(thresholds=PAPER_EDGES, subcarriers=5, bits=not port) for port in (0, 1)]
    for port, end in enumerate(ends):
        flowgraph.connect((source, port), blocks.head(40, 2000), end, (meter, port))
    flowgraph.connect((ends[0], 1), bits)
    flowgraph.run(most)
    gains = jacd.JakesChannel(jacd.Link(0.95, 1, 20, k_factor=0.5), 1, **PROFILE).generate(2000)
    alice, bob = map(naive_labels, gains)
    totals = meter.totals()["cumulative"]
    assert (totals["runs"], totals["p_same"]) == naive_totals(alice, bob)
    code = {-1: [255, 255], 0: [0, 0], 1: [0, 1], 2: [1, 1], 3: [1, 0]}
    assert bits.data() == [bit for label in alice.ravel() for bit in code[label]]


def test_every_block_follows_a_new_k_factor():
    expected = jacd.design_quantizer(jacd.Link(k_factor=5)).thresholds
    for build in (jacd.quantizer, jacd.run_detector, jacd.kgr_meter):
        block = build()
        assert block.set_k_factor(5) and not block.set_k_factor(-1)
        for each in (block, build(k_factor=5)):
            np.testing.assert_allclose(each.design.thresholds, expected, rtol=1e-7)
    flowgraph, source, sink = gr.top_block(), jacd.jakes_source(20, 1), blocks.vector_sink_c()
    assert source.set_k_factor(5)
    flowgraph.connect(source, blocks.head(8, 100), sink)
    flowgraph.run()
    np.testing.assert_allclose(sink.data(), np.sqrt(5 / 6) + fading(100)[0] / np.sqrt(6), atol=1e-5)


@pytest.mark.parametrize("profile", [(), ("--subcarriers", 8, "--taps", "0:0,4e-7:0,8e-7:-3")])
def test_simulate_matches_the_prediction(cli, profile):
    link = ("--k-factor", 4, "--snr-db", 25, "--doppler", 1, "--sample-rate", 20)
    result = cli("simulate", *link, *profile, "--samples", 1e6)
    measured, theory = result["measured"], result["theory"]
    assert measured["samples"] == 1_000_000
    tolerance = 5 / np.sqrt(min(measured["runs"]) / (8 if profile else 1)) + 0.005
    for name in ("mean_run", "p_same", "sample_kgr", "excursion_kgr"):
        np.testing.assert_allclose(measured[name], theory[name], rtol=tolerance)


def test_simulate_saves_subcarriers(cli, tmp_path):
    link = ("--doppler", 1, "--sample-rate", 20, "--rho", 0.95, "--subcarriers", 5, "--delay-spread", 3e-7)
    saved = cli("simulate", *link, "--samples", 3000, "--save", tmp_path / "x")["saved"]
    np.testing.assert_allclose(jacd.open_pair(*saved).envelopes(), np.abs(fading(3000, **PROFILE)), rtol=1e-6)
    assert json.loads((tmp_path / "x-bob.sigmf-meta").read_text())["global"]["jacd:delay_spread"] == 3e-7


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--delay-spread 1e-7", "--subcarriers"),
        ("--subcarriers 4 --taps 0,1", "list of taps"),
        ("--subcarriers 4 --delay-spread 50", "in seconds"),
        ("--k-factor -3", "k_factor"),
    ],
)
def test_bad_simulations(refusal, words, cause):
    assert cause in refusal("simulate", *words.split())


def test_a_recording_too_large_for_the_disk_is_refused_at_once(refusal, tmp_path):
    assert "the recordings" in refusal("simulate", "--samples", "1e17", "--save", tmp_path / "x")
    assert not list(tmp_path.iterdir())


# Runs the generated main() as it is, moves a slider, speeds the channel up, and presses Ctrl-C.
DRIVER = """
import os, signal, wideband
from PyQt5 import Qt

class Driven(wideband.wideband):
    def show(self):
        super().show()
        self.set_k_factor(3), self.set_samp_rate(20000), self.set_doppler(1000)
        self.poll()

    def poll(self):
        if self.meter.totals()["cumulative"]["samples"] > 40000:
            os.kill(os.getpid(), signal.SIGINT)
        else:
            Qt.QTimer.singleShot(50, self.poll)

wideband.main(Driven)
"""


@pytest.mark.slow
def test_the_example(tmp_path):
    settings = {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
    options = {"env": {**os.environ, **settings}, "cwd": tmp_path, "capture_output": True, "text": True}
    for words in ([shutil.which("grcc"), "-o", tmp_path, ROOT / "examples/wideband.grc"], ["-c", DRIVER]):
        printed = children.run([sys.executable, *words], check=True, timeout=150, **options).stdout
    assert "probes of 52 subcarriers" in printed
    measured, predicted = map(
        ast.literal_eval, re.search("run: measured (.*), predicted (.*)", printed).groups()
    )
    design = jacd.design_quantizer(jacd.Link(0.95, 1, 20, k_factor=3))
    np.testing.assert_allclose(
        predicted, jacd.predict(design)["mean_run"], atol=5e-4
    )  # printed to four digits
    np.testing.assert_allclose(measured, predicted, rtol=5 / np.sqrt(1000))  # the rarest bin's runs


@pytest.mark.parametrize(("most", "min_run"), [(7, 3), (100_000, 1)])
def test_the_detector_finds_each_subcarriers_runs(most, min_run):
    gains = np.array(jacd.JakesChannel(jacd.Link(0.95, 1, 20), 1, **PROFILE).generate(701))
    flowgraph, joint = gr.top_block(), blocks.vector_sink_s(5)
    detector = jacd.run_detector(thresholds=PAPER_EDGES, min_run=min_run, tags=True, subcarriers=5)
    for port, end in enumerate(gains):
        flowgraph.connect(blocks.vector_source_c(end.ravel().tolist(), False, 5), (detector, port))
    flowgraph.connect(detector, joint)
    flowgraph.run(most)
    alice, bob = map(naive_labels, gains)
    runs = [
        (*run, at) for at in range(5) for run in naive_runs(alice[:, at], bob[:, at]) if run[1] >= min_run
    ]
    assert detector.totals()["runs"] == np.bincount([run[2] for run in runs]).tolist()
    tags = [pmt.to_python(tag.value) for tag in joint.tags()]
    found = {(tag["start"], tag["length"], tag["bin"], tag["subcarrier"]) for tag in tags}
    assert found == {run for run in runs if run[0] + run[1] + min_run <= 701}


@pytest.mark.parametrize(
    ("k_source", "k_quantizer", "k_meter", "warns"), [(0, 0, 0, 0), (5, 5, 5, 0), (5, 0, 5, 1), (5, 0, 0, 1)]
)
def test_the_meter_warns_of_a_k_factor_that_was_not_told(k_source, k_quantizer, k_meter, warns, caplog):
    flowgraph, source = gr.top_block(), jacd.jakes_source(2e4, 100, 0.84, k_factor=k_source)
    meter = jacd.kgr_meter(k_factor=k_meter)
    for port in (0, 1):
        flowgraph.connect(
            (source, port), blocks.head(8, 400_000), jacd.quantizer(k_factor=k_quantizer), (meter, port)
        )
    flowgraph.run()
    assert bool(meter.warning) == warns == caplog.text.count("far from the prediction")
