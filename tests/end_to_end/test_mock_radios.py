"""The radio examples on GNU Radio's real UHD and Soapy blocks, over a mock driver."""

import signal

import numpy as np
import pytest

import jacd
from support import ROOT, mock_radio
from support.bursts import BURST
from support.examples import compile_examples, grcc, keys_of
from support.mock_radio.bench import Bench
from support.waiting import until

pytestmark = [pytest.mark.gnuradio, pytest.mark.slow]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The programs' folder, and the environment that loads the mock."""
    if reason := mock_radio.what_is_missing():
        pytest.skip(reason)
    names = [f"{role}_{kind}" for role in ("alice", "bob") for kind in ("uhd", "soapy")]
    folder = compile_examples(tmp_path_factory.mktemp("programs"), *names, "eve")
    stored = [ROOT / f"tests/data/flowgraphs-2dca820/alice_{kind}.grc" for kind in ("uhd", "soapy")]
    (folder / "stored").mkdir()
    assert grcc(folder / "stored", *stored).returncode == 0
    return folder, mock_radio.build(tmp_path_factory.mktemp("driver"))


@pytest.fixture
def bench(built):
    with Bench(*built) as made:
        yield made


def sent_only_its_bursts(radio):
    """The last may have been cut short by the stop."""
    return (
        set(radio.bursts[:-1]) == {BURST} and 0 <= radio.sent - BURST * (len(radio.bursts) - 1) <= 2 * BURST
    )


@pytest.mark.parametrize(("kind", "models"), [("uhd", ("b210", "ubx")), ("soapy", ("pluto", "lime"))])
def test_a_pair_makes_matching_keys_whatever_is_left_in_memory(bench, kind, models):
    """Fresh memory reads as negative numbers at Alice and as positive ones at Bob."""
    radios, ends = [], []
    flags = ("--subbands", 8, "--probes", 520)
    for role, model, perturb in zip(("alice", "bob"), models, ("1", "165")):
        radios.append(bench.radio(role, model, delay_spread=2, ramp=200, by_number=True))
        own = ("--log-file", f"{role}.csv", *(["--probe-rate", 40] if role == "alice" else []))
        ends.append(bench.start(f"{role}_{kind}", radios[-1], *flags, *own, MALLOC_PERTURB_=perturb))
    for end in ends:
        end.prints("secret bits in")
    assert [end.exit_code(signal.SIGINT) for end in ends] == [0, 0]
    alice, bob = (next(iter(keys_of(bench.folder, role).items())) for role in ("alice", "bob"))
    assert alice == bob and len(alice[1]) >= 16
    assert all(map(sent_only_its_bursts, radios)) and all("peer: answers" in end.text for end in ends)
    pair = jacd.open_pair(bench.folder / "alice.csv", bench.folder / "bob.csv")
    assert np.corrcoef(*(end.ravel() ** 2 for end in pair.envelopes()))[0, 1] > 0.98


@pytest.mark.parametrize(
    ("name", "model", "antennas", "gains", "bandwidth"),
    [
        ("alice_uhd", "b210", ("TX/RX", "TX/RX"), (49.8, 38), 1e6),
        ("alice_uhd", "ubx", ("TX/RX", "TX/RX"), (0, 18.75), 160e6),
        ("alice_soapy", "b210", ("TX/RX", "TX/RX"), (49.8, 38), 1e6),
        ("alice_soapy", "pluto", ("A", "A_BALANCED"), (49, 36.5), 1e6),
        ("alice_soapy", "lime", ("BAND1", "LNAH"), (24, 24.5), 5e6),
    ],
)
def test_each_radio_starts_with_settings_that_suit_it(bench, name, model, antennas, gains, bandwidth):
    alice = bench.start(name, radio := bench.radio("alice", model))
    until(lambda: len(radio.bursts) > 3 or alice.process.poll() is not None)
    assert alice.exit_code(signal.SIGINT) == 4, alice.text  # she never heard Bob
    for way, antenna, gain in zip(("tx", "rx"), antennas, gains):
        found = [
            radio.settings[f"{way} {each}"] for each in ("antenna", "gain", "bandwidth", "rate", "frequency")
        ]
        assert found == [antenna, pytest.approx(gain, abs=0.1), bandwidth, 1e6, 2.45e9]
    assert not radio.settings.get("rx agc") and sent_only_its_bursts(radio)
    assert ("circulator" in alice.text) == (antennas[0] != antennas[1])


@pytest.mark.parametrize(
    ("name", "model", "flags", "cause"),
    [
        ("alice_soapy", "hackrf", (), "a HackRF cannot probe"),
        ("bob_soapy", "pluto", ("--antenna", "A"), "no receive antenna 'A', only A_BALANCED"),
        ("bob_uhd", "ubx", ("--tx-gain", 50), "goes from 0 to 31.5 dB"),
        ("bob_soapy", "lime", ("--samp-rate", 1e8), "sample rate"),
        ("bob_uhd", "no such model", (), "cannot set up the radio"),
    ],
)
def test_what_a_radio_cannot_do_is_refused_before_it_sends(bench, name, model, flags, cause):
    end = bench.start(name, radio := bench.radio(name.split("_")[0], model), *flags)
    assert end.exit_code() == 2 and cause in end.text and "Traceback" not in end.text and not radio.sent


def test_a_hackrf_can_listen(bench):
    eve = bench.start("eve", listener := bench.radio("eve", "hackrf"), "--radio", "soapy")
    bench.start("alice_soapy", bench.radio("alice", "lime"), "--rx-antenna", "LNAW", "--tx-antenna", "BAND2")
    log = bench.folder / "eve-alice.csv"
    until(lambda: log.exists() and log.read_text().count("\n") > 10)
    assert eve.exit_code(signal.SIGINT) == 0 and not listener.sent


@pytest.mark.parametrize("kind", ["uhd", "soapy"])
def test_a_stored_flowgraph_still_sends_and_is_warned_of_the_soapy_sink(bench, kind):
    """With this filling, the sink's uninitialised count is positive, which costs only a burst."""
    alice = bench.start(f"stored/alice_{kind}", radio := bench.radio("alice", "b210"), MALLOC_PERTURB_="165")
    until(lambda: radio.bursts.count(BURST) > 3 or alice.process.poll() is not None)
    assert alice.exit_code(signal.SIGINT) == 4 and ("without end" in alice.text) == (kind == "soapy")
