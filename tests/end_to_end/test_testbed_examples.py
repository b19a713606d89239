"""Alice, Bob and Eve on the simulated radio, whose time waits for them."""

import ast
import re
import signal
import sys
from contextlib import ExitStack

import numpy as np
import pytest

import jacd
from support import free_ports
from support.examples import compile_examples, keys_of, running, virtual_display
from support.waiting import until

pytestmark = [pytest.mark.gnuradio, pytest.mark.slow]
# As selective as a room at 20 MS/s, for a tenth of the samples.
CHEAP = ("--samp-rate", 2e6, "--delay-spread", 1)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return compile_examples(tmp_path_factory.mktemp("programs"), "alice", "bob", "eve", "alice_testbed")


@pytest.fixture
def start(built, tmp_path):
    """Runs an example in the test's folder. Later flags take the place of earlier ones."""
    shared = ("--address", free_ports(1)[0], "--psk-file", built / "psk.txt")

    def launch(name, *flags, program=None, **environment):
        words = [*(program or [built / f"{name}.py"]), *(() if name == "eve" else shared), *flags]
        return stack.enter_context(running([sys.executable, *words], tmp_path, **environment))

    with ExitStack() as stack:
        yield launch


def logged(path):
    return max(path.read_text().count("\n") - 2, 0) if path.exists() else 0


def test_the_manuals_first_commands_give_a_key_from_six_seconds_of_probes(start, tmp_path):
    """How long the exchange then takes depends on the load; benchmarks/live.py measures that."""
    flags = ("--psk-file", "psk.txt", "--keys", 1, "--seed", 1)
    ends = [
        start(role, *flags, "--log-file", f"{role}.csv", program=["-m", "jacd", "companion", role, "--run"])
        for role in ("bob", "alice")
    ]
    assert [end.exit_code() for end in ends] == [0, 0], ends[1].text
    alice, bob = (keys_of(tmp_path / "jacd-examples", role) for role in ("alice", "bob"))
    assert alice == bob and len(next(iter(alice.values()))) >= 256 // 8
    assert re.search(
        r"from bob: \d+ heard, .* SNR 2\d.\d dB; offset -4\d.\d kHz; peer: answers", ends[1].text
    )
    log = np.genfromtxt(tmp_path / "jacd-examples/alice.csv", delimiter=",", skip_header=1, names=True)
    assert log["time_s"][519] - log["time_s"][0] < 6


def test_a_key_after_alice_is_killed_and_with_replies_lost(start, tmp_path):
    flags = (*CHEAP, "--probes", 700, "--keys", 1, "--seed", 1)
    bob = start("bob", *flags)
    first = start("alice", *flags, "--log-file", "first.csv")
    until(lambda: logged(tmp_path / "first.csv") > 100)
    first.exit_code(signal.SIGKILL)
    again = start("alice", *flags, "--log-file", "first.csv")
    assert again.exit_code() == 2 and again.text.count("\n") == 1 and "never overwritten" in again.text
    alice = start("alice", *flags, "--loss", 0.3)
    assert (alice.exit_code(), bob.exit_code()) == (0, 0)
    assert keys_of(tmp_path, "alice") == keys_of(tmp_path, "bob") != {}


@pytest.mark.parametrize(("eve_rho", "code"), [(0.99, 3), (0, 0)])
def test_eves_log_is_charged_and_raw_iq_gives_the_same_probes(start, tmp_path, cli, eve_rho, code):
    flags = (*CHEAP, "--seed", 1)
    eve = start("eve", *flags, "--eve-rho", eve_rho).prints("from bob")
    ends = [
        start(role, *flags, "--log-file", f"{role}.csv", *more)
        for role, more in (("bob", ("--iq-file", "raw")), ("alice", ()))
    ]
    until(lambda: logged(tmp_path / "alice.csv") > 800 or any(end.process.poll() for end in ends))
    assert [end.exit_code(signal.SIGINT) for end in (*ends, eve)] == [0, 0, 0]
    logs = [tmp_path / f"{name}.csv" for name in ("alice", "bob", "eve-alice", "eve-bob")]
    for own, overheard in ((logs[1], logs[2]), (logs[0], logs[3])):
        powers = [end.ravel() ** 2 for end in jacd.open_pair(own, overheard).envelopes()]
        assert np.corrcoef(*powers)[0, 1] == pytest.approx(eve_rho, abs=0.01 if eve_rho else 0.15)
    cli("keygen", *logs[:2], "--eve", logs[2], code=code)
    found = cli("probes", tmp_path / "raw.sigmf-meta", "--sender", "alice")
    assert found["probes"] == pytest.approx(logged(logs[1]), abs=10)  # those under way at the stop
    (tmp_path / "raw.sigmf-data").unlink()


def test_a_lone_end_names_the_silence_and_the_address_and_exits_non_zero(start):
    bob = start("bob", *CHEAP).prints("warning: silence").prints("nobody calls at tcp://127.0.0.1:")
    assert bob.exit_code(signal.SIGINT) == 4


def test_a_wrong_pre_shared_key_is_named_before_a_key_is_due(start, tmp_path):
    (tmp_path / "other.txt").write_text("not the phrase that Bob knows")
    flags = (*CHEAP, "--probes", 100_000)
    ends = [start("bob", *flags), start("alice", *flags, "--psk-file", "other.txt")]
    for end in ends:
        end.prints("warning: wrong pre-shared key")
    assert [end.exit_code(signal.SIGINT) for end in ends] == [4, 4]


def test_an_address_that_cannot_be_used_ends_the_flowgraph(start, tmp_path):
    bob = start("bob", *CHEAP, "--address", f"ipc://{tmp_path}/no/folder")
    assert bob.exit_code() == 2 and "cannot use the address" in bob.text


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


def test_the_testbed_window_shows_the_link(built, start):
    flags = (*CHEAP, "--probes", 200)
    start("bob", *flags)
    with virtual_display() as display:
        driver = ["-c", WINDOW_DRIVER]
        alice = start("alice", *flags, program=driver, DISPLAY=display, PYTHONPATH=str(built))
        assert alice.exit_code() == 3  # 200 probes are too few
    shown = ast.literal_eval(re.search(r"{.*}", alice.text)[0])
    assert int(shown["Probes heard"].replace(",", "")) >= 180 and shown["Secret rate"] == "0.0 bit/s"
    assert float(shown["Mean SNR"].split()[0]) == pytest.approx(25, abs=4)  # over 20 Doppler periods
    assert float(shown["Carrier offset"].split()[0]) == pytest.approx(-49, abs=0.3)  # 20 ppm of 2.45 GHz
    assert shown["Probes clipped"] == "0"
