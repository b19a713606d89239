"""Every example compiles with grcc, and those without a radio run."""

import ast
import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
import yaml

import jacd
from jacd.cli import main
from jacd.cli.companion import example_names
from support import ROOT, children, free_ports
from support.examples import compile_examples, grcc, running, virtual_display

pytestmark = pytest.mark.gnuradio


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = compile_examples(tmp_path_factory.mktemp("examples"), *example_names())
    assert main(["simulate", "--samples", "2e6", "--save", str(folder / "run")]) == 0
    return folder


@pytest.fixture(scope="module")
def display():
    with virtual_display() as name:
        yield name


@pytest.fixture
def start(built):
    def launch(*words, **environment):
        options = {"cwd": built, "env": {**os.environ, "HOME": str(built), **environment}, "text": True}
        return stack.enter_context(
            children.started([sys.executable, "-u", *words], stdout=subprocess.PIPE, **options)
        )

    with ExitStack() as stack:
        yield launch


def output(process):
    text = process.communicate(timeout=150)[0]
    assert process.returncode == 0
    return text


def printed(text, name):
    return [
        ast.literal_eval(part) for part in re.search(rf"{name}: measured (.*), predicted (.*)", text).groups()
    ]


@pytest.mark.parametrize("name", example_names())
def test_compiles(built, name):
    assert "jacd." in ast.unparse(ast.parse((built / f"{name}.py").read_text()))


@pytest.mark.parametrize(("name", "samples"), [("simulation", 50_000_000), ("recorded_iq", 2_000_000)])
@pytest.mark.slow
def test_measuring_examples(start, name, samples):
    text = output(start(f"{name}.py"))
    assert f"{samples} samples" in text
    np.testing.assert_allclose(printed(text, "p_same"), 0.641, atol=0.01)
    np.testing.assert_allclose(*printed(text, "mean_run"), rtol=5 / np.sqrt(samples / 1300) + 0.005)


# Runs the generated main() as it is, and acts on the flowgraph from a timer inside its event loop.
DRIVER = """
import os, signal, sys, importlib
from PyQt5 import Qt
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
example = importlib.import_module(sys.argv.pop(1))

class Driven(getattr(example, example.__name__)):
    def show(self):
        super().show()
        Qt.QTimer.singleShot(0, self.move_sliders)

    def move_sliders(self):
        self.set_levels(3)
        if hasattr(self, "set_rho"):
            self.set_rho(0.95), self.set_doppler(1000), self.set_snr_db(15)
        self.poll()

    def poll(self):
        axes = self.view.widget.findChild(FigureCanvasQTAgg).figure.axes
        if len(axes[1].get_xticks()) == 3 and self.meter.totals()["cumulative"]["samples"] > 60000:
            self.grab()
            print(len(axes[0].collections[0].get_paths()), "runs shaded")
            os.kill(os.getpid(), signal.SIGINT)
        else:
            Qt.QTimer.singleShot(50, self.poll)

example.main(Driven)
"""


@pytest.mark.parametrize(("name", "runs"), [("dashboard", 2000), ("replay", 120)])
@pytest.mark.slow
def test_dashboards_follow_their_sliders_and_stop_on_ctrl_c(start, display, name, runs):
    text = output(start("-c", DRIVER, name, DISPLAY=display))
    measured, predicted = printed(text, "mean_run")
    assert int(re.search(r"(\d+) runs shaded", text)[1]) > 0
    assert len(measured) == 3 and (predicted[0] < 5) == (name == "dashboard")
    np.testing.assert_allclose(measured, predicted, rtol=5 / np.sqrt(runs))


@pytest.mark.slow
def test_probing_to_matching_keys(start):
    text = output(start("probing.py", "--address", free_ports(1)[0]))
    assert int(re.search(r"(\d+) pairs", text)[1]) > 4950
    assert int(re.search(r"(\d+) secret bits; keys match: True", text)[1]) >= 128


def addresses():
    return [
        word
        for flag, port in zip(("--address", "--uplink", "--downlink"), free_ports(3))
        for word in (flag, f"tcp://127.0.0.1:{port}")
    ]


@pytest.mark.slow
def test_two_flowgraphs_in_two_processes(built, start):
    flags = addresses()
    for process in [
        start(f"{role}_zmq.py", *flags, "--log-file", f"{role}.csv") for role in ("alice", "bob")
    ]:
        assert "secret bits" in output(process)
    key = (built / "alice.key").read_bytes()
    assert len(key) >= 16 and key == (built / "bob.key").read_bytes()
    link = jacd.measure(jacd.open_pair(built / "alice.csv", built / "bob.csv"))["link"]
    assert link["doppler"] == pytest.approx(10, rel=0.05) and link["rho"] > 0.9


@pytest.mark.parametrize("name", ["simulation", "probing", "alice_zmq", "bob_zmq"])
@pytest.mark.slow
def test_ctrl_c(start, name):
    flags = {"simulation": ["--samples", 10**12], "probing": ["--probes", 10**6, *addresses()[:2]]}
    announce = (
        f"import {name} as example\n"
        f"class Announced(example.{name}):\n"
        "    def start(self): super().start(); print('started')\n"
        "example.main(Announced)"
    )
    process = start("-c", announce, *flags.get(name, [*addresses(), "--key-file", "unused.key"]))
    assert "started\n" in iter(process.stdout.readline, "")
    process.send_signal(signal.SIGINT)
    assert "secret bits" not in process.communicate(timeout=150)[0]
    assert process.returncode in {"simulation": [0], "probing": [0, 4]}.get(name, [4])  # 4: nobody was heard


def test_block_definitions_match_the_blocks():
    for path in (ROOT / "grc").glob("*.block.yml"):
        definition = yaml.safe_load(path.read_text())
        block = getattr(jacd, definition["id"].removeprefix("jacd_"))
        assert all(
            hasattr(block, call.split("(")[0]) for call in definition["templates"].get("callbacks", [])
        )


@pytest.mark.parametrize(
    ("block", "parameters", "compiles"),
    [
        (
            "quantize_bob",
            {"mode": "given", "thresholds": "[0, 0.4, 1, 1.6, 3]", "power_from": "tracked"},
            True,
        ),
        ("meter", {"mode": "file", "design": str(ROOT / "tests/data/design-v1.json")}, True),
        ("source", {"eve": "True", "snr_db": "(20, 10)", "doppler": "(100, 100.1)"}, True),
        ("source", {"rho": "1.5"}, False),
        ("quantize_bob", {"mode": "given", "thresholds": "[0, 2, 1]"}, False),
    ],
)
@pytest.mark.slow
def test_other_settings_in_companion(tmp_path, start, block, parameters, compiles):
    flowgraph = yaml.safe_load((ROOT / "examples/simulation.grc").read_text())
    next(each for each in flowgraph["blocks"] if each["name"] == block)["parameters"].update(parameters)
    (tmp_path / "changed.grc").write_text(yaml.safe_dump(flowgraph))
    assert (grcc(tmp_path, tmp_path / "changed.grc").returncode == 0) == compiles
    assert not compiles or "100000 samples" in output(start(tmp_path / "simulation.py", "--samples", 100_000))


@pytest.mark.slow
def test_released_flowgraphs_still_compile_and_run(built, start):
    folder, stored = built / "released", sorted((ROOT / "tests/data/flowgraphs-3375bd5").glob("*.grc"))
    folder.mkdir()
    assert len(stored) == 9 and grcc(folder, *stored).returncode == 0
    assert "100000 samples" in output(start(folder / "simulation.py", "--samples", 100_000))
    flags = addresses()
    for process in [
        start(folder / f"{role}_zmq.py", *flags, "--key-file", folder / f"{role}.key")
        for role in ("alice", "bob")
    ]:
        assert "secret bits" in output(process)
    assert (folder / "alice.key").read_bytes() == (folder / "bob.key").read_bytes()


@pytest.mark.slow
def test_from_a_recording_to_a_key(tmp_path, display):
    flags = ["--dir", tmp_path, "--run", "--speed", "10", "--address", f"tcp://127.0.0.1:{free_ports(1)[0]}"]
    command = [sys.executable, "-m", "jacd", "companion", "recorded_key", *flags]
    with running(command, tmp_path, DISPLAY=display) as program:
        program.prints("keys match: True")
        assert int(re.search(r"(\d+) secret bits", program.text)[1]) > 1500  # a bit for each Doppler period
        assert program.exit_code(signal.SIGINT) == 0


@pytest.mark.parametrize("mode", ["design", "file", "function"])
@pytest.mark.slow
def test_a_key_partys_own_quantizer_in_companion(tmp_path, start, mode):
    own = ROOT / "examples/my_quantizer.py"
    jacd.save_design(jacd.Design([0, 0.83, 3], guard=0.2), tmp_path / "design.json")
    settings = {"design": str(tmp_path / "design.json"), "function_file": f"{own}:swings"}
    flowgraph = yaml.safe_load((ROOT / "examples/probing.grc").read_text())
    for block in flowgraph["blocks"]:
        if block["id"] == "jacd_key_party":
            block["parameters"].update(settings, mode=mode, function="mine.swings")
        elif block["id"] == "snippet":
            block["parameters"]["code"] = 'print("used", self.key_alice.result.report["settings"]["scheme"])'
    module = {"name": "mine", "id": "epy_module", "parameters": {"source_code": own.read_text()}}
    flowgraph["blocks"].append({**module, "states": flowgraph["options"]["states"]})
    (tmp_path / "changed.grc").write_text(yaml.safe_dump(flowgraph))
    assert (done := grcc(tmp_path, tmp_path / "changed.grc")).returncode == 0, done.stdout
    text = output(start(tmp_path / "probing.py", "--address", free_ports(1)[0]))
    assert f"used {'design' if mode == 'design' else 'swings'}" in text
