"""Every flowgraph compiles with grcc; those for real radios run on the simulated one."""

import ast
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
import yaml

import jacd
from jacd.cli import main
from support import ROOT, children, free_ports
from support.waiting import until

pytestmark = pytest.mark.gnuradio
EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))


def grcc(folder, *paths):
    environment = {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(folder)}
    command = [sys.executable, shutil.which("grcc"), "-o", folder, *paths]
    return children.run(command, env=environment, capture_output=True, text=True)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    done = grcc(folder, *EXAMPLES)
    assert done.returncode == 0, done.stdout
    (folder / "psk.txt").write_text("a phrase that both ends know")
    assert main(["simulate", "--samples", "2e6", "--save", str(folder / "run")]) == 0
    return folder


@pytest.fixture(scope="module")
def display():
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with children.started(command, stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()  # so that it removes its socket
        server.wait(children.LONGEST_RUN)


@pytest.fixture
def start(built):
    def launch(*words, **environment):
        options = {"cwd": built, "env": {**os.environ, "HOME": str(built), **environment}, "text": True}
        return running.enter_context(
            children.started([sys.executable, "-u", *words], stdout=subprocess.PIPE, **options)
        )

    with ExitStack() as running:
        yield launch


def output(process):
    text = process.communicate(timeout=150)[0]
    assert process.returncode == 0
    return text


def printed(text, name):
    return [
        ast.literal_eval(part) for part in re.search(rf"{name}: measured (.*), predicted (.*)", text).groups()
    ]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_compiles(built, path):
    assert "jacd." in ast.unparse(ast.parse((built / f"{path.stem}.py").read_text()))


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
    assert "secret bits" not in output(process)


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


def example(name):
    return yaml.safe_load((ROOT / f"examples/{name}.grc").read_text())


def on_the_simulated_radio(role, kind):
    """The example with its two radio blocks swapped, and the parameters that only the new ones use."""
    flowgraph, radio = example(f"{role}_{kind}"), ("receive", "transmit")
    kept = [block for block in flowgraph["blocks"] if block["name"] not in (*radio, "bursts")]
    names = {block["name"] for block in kept}
    added = [block for block in example(f"{role}_sim")["blocks"] if block["name"] not in names]
    assert {block["name"] for block in added if block["id"] != "parameter"} == set(radio)
    return {**flowgraph, "blocks": kept + added}


@pytest.mark.parametrize("role", ["alice", "bob"])
def test_the_usrp_example_differs_from_the_simulated_one_only_in_its_radio(role):
    swapped, simulated = on_the_simulated_radio(role, "uhd"), example(f"{role}_sim")
    assert swapped["connections"] == simulated["connections"]
    ours, theirs = (
        {block["name"]: block["parameters"] for block in each["blocks"] if block["id"] != "note"}
        for each in (swapped, simulated)
    )
    gains = [float(ours.pop(name)["value"]) for name in ("gain", "tx_gain")]
    assert ours.keys() - theirs.keys() == {"device"} and theirs.items() <= ours.items()
    assert gains[0] >= 76 / 2 and gains[1] >= 89.8 / 2  # half of a B210's range, as UHD's manual advises


@pytest.fixture(scope="module")
def swapped(built):
    folder = built / "swapped"
    folder.mkdir()
    for role in ("alice", "bob"):
        for kind in ("uhd", "soapy"):
            (folder / f"{role}_{kind}.grc").write_text(yaml.safe_dump(on_the_simulated_radio(role, kind)))
    assert grcc(folder, *folder.glob("*.grc")).returncode == 0
    return folder


def end_flags(folder, role, port, name=None):
    files = ("--key-file", folder / f"{role}.key", "--log-file", folder / f"{name or role}.csv")
    return ("--address", port, "--air-folder", folder, *files)


def logged(path):
    return max(path.read_text().count("\n") - 2, 0) if path.exists() else 0


@pytest.mark.slow
def test_the_usrp_examples_make_a_key_after_alice_is_killed_and_with_replies_lost(swapped, start, tmp_path):
    """Faster fading than the examples', so that a key takes fewer probes. benchmarks/live.py runs theirs."""
    (port,), flags = free_ports(1), ("--realtime", 0, "--doppler", 15, "--delay-spread", 2, "--subbands", 4)
    flags += ("--probes", 1500, "--keys", 1)
    bob = start(swapped / "bob_uhd.py", *flags, *end_flags(tmp_path, "bob", port))
    first = start(swapped / "alice_uhd.py", *flags, *end_flags(tmp_path, "alice", port, "first"))
    until(lambda: logged(tmp_path / "first.csv") > 200)
    first.kill(), first.wait()
    alice = start(swapped / "alice_uhd.py", *flags, *end_flags(tmp_path, "alice", port), "--loss", 0.3)
    assert "secret bits" in output(alice) and "secret bits" in output(bob)
    (ours,), (theirs,) = (list(tmp_path.glob(f"{role}-*.key")) for role in ("alice", "bob"))
    assert ours.read_bytes() == theirs.read_bytes() and ours.name[5:] == theirs.name[3:]
    pair = jacd.open_pair(tmp_path / "alice.csv", tmp_path / "bob.csv")
    assert pair.width == 4 and len(pair) >= 1450
    assert np.corrcoef(*(end.ravel() for end in pair.envelopes()))[0, 1] > 0.85  # J0 squared is 0.93


@pytest.mark.slow
def test_the_soapy_examples_probe_untimed_and_stop_on_ctrl_c(swapped, start, tmp_path):
    (port,) = free_ports(1)
    ends = [
        start(swapped / f"{role}_soapy.py", *end_flags(tmp_path, role, port)) for role in ("bob", "alice")
    ]
    until(lambda: logged(tmp_path / "alice.csv") >= 20)
    for process in ends:
        process.send_signal(signal.SIGINT)
        assert output(process) == ""
    alice, bob = (
        np.loadtxt(tmp_path / f"{role}.csv", delimiter=",", skiprows=2) for role in ("alice", "bob")
    )
    assert set(alice[:, 0]) <= set(bob[:, 0])


@pytest.mark.slow
def test_a_flowgraph_that_failed_exits_non_zero(start, tmp_path):
    process = start("bob_sim.py", *end_flags(tmp_path, "bob", "no such host:1"))
    assert "cannot use the address" in process.communicate(timeout=150)[0] and process.returncode == 2


WINDOW_DRIVER = """
import os, signal
from PyQt5 import Qt
import alice_testbed as example

class Driven(example.alice_testbed):
    def show(self):
        super().show()
        self.poll()

    def poll(self):
        shown = [label.text() for label in self.testbed.widget.findChildren(Qt.QLabel)]
        if any("no key" in text for text in shown):
            self.grab()
            print(dict(zip(shown[::2], shown[1::2])))
            os.kill(os.getpid(), signal.SIGINT)
        else:
            Qt.QTimer.singleShot(50, self.poll)

example.main(Driven)
"""


@pytest.mark.slow
def test_the_testbed_window_shows_the_link(start, display, tmp_path):
    (port,), flags = free_ports(1), ("--realtime", 0, "--probes", 200)
    start("bob_testbed.py", *flags, *end_flags(tmp_path, "bob", port), DISPLAY=display)
    alice = start("-c", WINDOW_DRIVER, *flags, *end_flags(tmp_path, "alice", port), DISPLAY=display)
    shown = ast.literal_eval(alice.communicate(timeout=150)[0])
    assert alice.returncode == 3  # 200 probes are too few
    assert int(shown["Probes heard"].replace(",", "")) >= 200 and shown["Secret rate"] == "0.0 bit/s"
    assert float(shown["Mean SNR"].split()[0]) == pytest.approx(25, abs=4)  # over 20 Doppler periods
    assert float(shown["Carrier offset"].split()[0]) == pytest.approx(-49, abs=0.3)  # 20 ppm of 2.45 GHz
    assert shown["Probes clipped"] == "0"
