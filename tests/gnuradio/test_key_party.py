"""The key block: its files and messages, and the flowgraph's life."""

import os
import signal
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, jacd

from jacd.keys.network import session as session_module
from jacd.keys.screening.renewal import REPLAY
from support import ROOT, children, fading, free_ports
from support.streams import HALVES, PSK, ROLES, N, channel
from support.waiting import until


class End:
    """One party in a flowgraph of its own, fed from arrays."""

    def __init__(self, folder, role, port, gains, ids=None, samples=N, tags=(), endless=False, **options):
        (folder / "psk").write_bytes(PSK)
        options = {"scheme": HALVES, "key_file": folder / f"{role}.key", **options}
        self.party = jacd.key_party(role, samples, address=port, psk_file=folder / "psk", **options)
        self.flowgraph, self._messages = gr.top_block(), blocks.message_debug()
        width = options.get("vector_length", 1)
        self.source = blocks.vector_source_c(np.ravel(gains).tolist(), endless, width, list(tags))
        self.flowgraph.connect(self.source, self.party)
        if ids is not None:
            self.flowgraph.connect(blocks.vector_source_i(np.asarray(ids).tolist()), (self.party, 1))
        self.flowgraph.msg_connect(self.party, "result", self._messages, "store")

    @property
    def messages(self):
        return [pmt.to_python(self._messages.get_message(at)) for at in range(self._messages.num_messages())]


def run(*ends):
    for end in ends:
        end.flowgraph.start()
    for end in ends:
        end.flowgraph.wait()


def stored(folder, role):
    return {path.name.removeprefix(role): path.read_bytes() for path in sorted(folder.glob(f"{role}*.key"))}


def assert_keys(folder, count):
    keys = stored(folder, "alice")
    assert keys == stored(folder, "bob") and len(set(keys.values())) == len(keys) == count


@pytest.fixture
def port():
    return free_ports(1)[0]


@pytest.fixture
def used(monkeypatch):
    """The samples that each role has handed to a Party."""
    seen, real = {role: [] for role in ROLES}, session_module.Party

    def party(role, samples, *arguments, **options):
        seen[role].append(np.array(samples))
        return real(role, samples, *arguments, **options)

    monkeypatch.setattr(session_module, "Party", party)
    return seen


def test_each_key_has_fresh_samples_a_file_and_a_message(tmp_path, port, used):
    rows = channel(6 * N + N // 2)  # more than an end holds, and a remainder
    ends = [End(tmp_path, role, port, row, repeat=True) for role, row in zip(ROLES, rows)]
    run(*ends)
    assert_keys(tmp_path, 6)
    for end, role, row in zip(ends, ROLES, rows):
        np.testing.assert_array_equal(used[role], row[: 6 * N].reshape(6, N))
        sizes = [8 * len(key) for key in stored(tmp_path, role).values()]
        assert [message["secret_bits"] for message in end.messages] == sizes
        assert all(os.stat(message["file"]).st_mode & 0o777 == 0o600 for message in end.messages)
        assert [result.key for result in end.party.results()] == list(stored(tmp_path, role).values())
        assert jacd.exit_code(end.flowgraph) == 0


def test_a_recording_that_is_played_four_times_gives_one_key(tmp_path, port):
    ends = [End(tmp_path, role, port, np.tile(row, 4), repeat=True) for role, row in zip(ROLES, channel(N))]
    run(*ends)
    assert_keys(tmp_path, 1)
    for end in ends:
        assert [result.reason and result.reason.kind for result in end.party.results()] == [
            None,
            *[REPLAY] * 3,
        ]


@pytest.mark.slow
def test_stated_paths_hold_all_the_keys_together(tmp_path, port):
    """Each of the paths is worth at most the logarithm of its share of the signal-to-noise ratios."""
    rows, paths, totals = fading(3 * N, 3, 1, snr_db=25), 60, []
    for stated in (0, paths):
        (folder := tmp_path / str(stated)).mkdir()
        run(*(End(folder, role, port, row, repeat=True, paths=stated) for role, row in zip(ROLES, rows)))
        assert stored(folder, "alice") == stored(folder, "bob")
        totals.append(8 * sum(map(len, stored(folder, "alice").values())))
    most = paths * np.log2(10**2.5 * 3 * N / paths / 2)
    assert 0.7 * most < totals[1] <= most < totals[0]


def test_a_restarted_bob_has_counted_fewer_wraps(tmp_path, port):
    tag = gr.python_to_tag([0, pmt.intern("probe_run"), pmt.from_long(0), pmt.PMT_F])
    starts = (3 * 65536 + 700, 700)
    run(
        *(
            End(tmp_path, role, port, row, start + np.arange(N), tags=[tag])
            for role, row, start in zip(ROLES, channel(N), starts)
        )
    )
    assert_keys(tmp_path, 1)


@pytest.mark.parametrize("repeat", [False, True])
@pytest.mark.parametrize("role", ROLES)
def test_an_endless_stream_with_no_peer_flows_on_in_bounded_memory(tmp_path, port, role, repeat):
    end = End(tmp_path, role, port, channel(N)[0], endless=True, repeat=repeat, timeout=0.1)
    end.flowgraph.start()
    until(lambda: end.party.error and end.party.nitems_read(0) > 1000 * N)
    assert len(end.party._session.backlog) <= 4 * N + end.source.max_output_buffer(0)
    end.flowgraph.stop(), end.flowgraph.wait()
    assert end.party.wait() is None and jacd.exit_code(end.flowgraph) == 4


def test_vectors_of_gains_and_a_function_as_the_scheme(tmp_path, port, used):
    def halves(envelope):
        calls.append(len(envelope))
        return (envelope > np.nanmedian(envelope)).astype(int)

    calls, rows = [], np.stack([channel(2 * N, seed) for seed in range(3)], axis=-1)
    options = {"vector_length": 3, "scheme": halves, "repeat": True}
    run(*(End(tmp_path, role, port, row, **options) for role, row in zip(ROLES, rows)))
    assert_keys(tmp_path, 2)
    np.testing.assert_array_equal(np.concatenate(used["bob"]), rows[1])
    assert calls


@pytest.mark.parametrize("plain", ROLES)
def test_the_peer_may_be_a_single_exchange(tmp_path, port, plain):
    rows = dict(zip(ROLES, channel(N)))
    (other,) = set(ROLES) - {plain}
    end = End(tmp_path, other, port, rows[other])
    end.flowgraph.start()
    result = jacd.exchange(jacd.Party(plain, rows[plain], PSK, scheme=HALVES), port)
    end.flowgraph.wait()
    assert result.key and result.key == end.party.wait().key == (tmp_path / f"{other}.key").read_bytes()


@pytest.mark.parametrize("role", ROLES)
def test_a_missing_peer_is_a_failure(tmp_path, port, role):
    run(end := End(tmp_path, role, port, channel(N)[0], timeout=0.2))
    assert end.party.wait() is None and isinstance(end.party.error, jacd.ProtocolError)
    assert "no message" in end.messages[0]["reason"] and jacd.exit_code(end.flowgraph) == 4


def test_alice_does_not_wait_for_ever_once_the_probes_stop(port):
    flowgraph, estimator = gr.top_block(), jacd.probe_estimator(1e6, "bob")
    party = jacd.key_party("alice", N, address=port, unauthenticated=True, timeout=0.3)
    silence = blocks.stream_mux(8, [3584, 1 << 30])
    flowgraph.connect(blocks.vector_source_c(jacd.probe_burst(0, "bob").tolist(), True), silence)
    flowgraph.connect(blocks.null_source(8), (silence, 1))
    flowgraph.connect(silence, estimator, party)
    flowgraph.connect((estimator, 1), (party, 1))
    flowgraph.start()
    party.wait()
    flowgraph.stop(), flowgraph.wait()
    assert "after 1 of 2000" in str(party.error) and jacd.exit_code(flowgraph) == 4


def live(folder, port, samples, realtime=True, **options):
    """Both parties on one endless source, Bob's inside a hier block that nobody holds."""
    (folder / "psk").write_bytes(PSK)
    flowgraph, parties = gr.top_block(), []
    source = jacd.jakes_source(3000, 1000, 0.98, seed=1, realtime=realtime)
    for role in ROLES:
        files = {"psk_file": folder / "psk", "key_file": folder / f"{role}.key"}
        parties.append(jacd.key_party(role, samples, address=port, scheme=HALVES, **files, **options))
    bob = gr.hier_block2("bob", gr.io_signature(1, 1, 8), gr.io_signature(0, 0, 0))
    bob.connect(bob, parties[1])
    flowgraph.connect(source, parties[0])
    flowgraph.connect((source, 1), bob)
    return flowgraph, parties


@pytest.mark.parametrize(
    ("samples", "repeat", "realtime"),
    [(0, False, True), (N, False, True), pytest.param(N, True, False, marks=pytest.mark.slow)],
)
def test_lock_and_unlock_change_nothing(tmp_path, port, used, samples, repeat, realtime):
    """With samples=0 it is stop(), and no lock(), that makes the key."""
    flowgraph, parties = live(tmp_path, port, samples, realtime, repeat=repeat)
    flowgraph.start()
    for share in (0.3, 0.6, 1):
        until(lambda share=share: parties[0]._session.backlog.end >= share * N)
        flowgraph.lock()
        flowgraph.unlock()
    keys = 8 if repeat else 1
    until(lambda: not samples or min(party.keys for party in parties) >= keys)
    flowgraph.stop(), flowgraph.wait()
    assert (
        list(stored(tmp_path, "alice").items())[:keys] == list(stored(tmp_path, "bob").items())[:keys] != []
    )
    for role, row in zip(ROLES, jacd.JakesChannel(jacd.Link(0.98, 1000, 3000), 1).generate(keys * N)):
        np.testing.assert_array_equal(np.concatenate(used[role])[: keys * N], row)


def test_a_restart_never_returns_an_old_key(tmp_path, port):
    ends = [End(tmp_path, role, port, row) for role, row in zip(ROLES, channel(N))]
    run(*ends)
    for end in ends:
        end.source.set_data([1, 2, 3])
    run(*ends)
    assert [end.party.wait() for end in ends] == [None, None] and jacd.exit_code(ends[0].flowgraph) == 3
    for end, row in zip(ends, channel(N, seed=2)):
        end.source.set_data(row.tolist())
    run(*ends)
    assert_keys(tmp_path, 2)
    assert ends[0].party.wait().key != (tmp_path / "alice.key").read_bytes()


WAITING = """
import sys
from gnuradio import blocks, gr, jacd
flowgraph = gr.top_block()
for role, samples, port in zip(("alice", "bob", "alice"), (500, 500, 0), sys.argv[1:]):
    party = jacd.key_party(role, samples, address=port, unauthenticated=True, timeout=1000)
    flowgraph.connect(blocks.vector_source_c([1] * 600), party)
flowgraph.start()
while not party._session.exchanging:
    party.wait(0.01)
try:
    print(flush=True)
    flowgraph.wait()
except KeyboardInterrupt:  # it came before wait() was listening
    flowgraph.stop()
    flowgraph.wait()
"""


@pytest.mark.slow
def test_ctrl_c_does_not_wait_for_the_peer():
    command = [sys.executable, "-c", WAITING, *map(str, free_ports(3))]
    with children.started(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0


def test_our_own_fault_ends_the_keys_and_is_no_failed_exchange(tmp_path, port, monkeypatch, caplog):
    monkeypatch.setattr(jacd.Party, "receive", lambda *_: [][0])
    alice, bob = (End(tmp_path, role, port, row, repeat=True) for role, row in zip(ROLES, channel(N)))
    alice.flowgraph.start()
    run(bob)
    alice.party._session.aborted = True
    alice.flowgraph.wait()
    assert isinstance(bob.party.error, IndexError) and jacd.exit_code(bob.flowgraph) == 2
    assert [result.key for result in bob.party.results()] == [b""] and "Traceback" in caplog.text


def keys_with(folder, alice_options, bob_options):
    port, gains = free_ports(1)[0], fading(30_000, 10, 0.999)
    options = ({"scheme": "auto", **each} for each in (alice_options, bob_options))
    ends = [End(folder, role, port, end, samples=0, **each) for role, end, each in zip(ROLES, gains, options)]
    run(*ends)
    return [end.party for end in ends]


def test_a_function_in_a_file_makes_a_key(tmp_path):
    options = {"scheme": f"{ROOT}/examples/my_quantizer.py:swings"}
    alice, bob = (party.result for party in keys_with(tmp_path, options, options))
    assert alice.key == bob.key != b"" and alice.report["settings"]["scheme"] == "swings"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["design", "scheme"])
def test_a_design_file_at_alices_end_makes_a_key(tmp_path, name):
    jacd.save_design(jacd.Design([0, 0.83, 3], guard=0.1), tmp_path / "design.json")
    alice, bob = (party.result for party in keys_with(tmp_path, {name: tmp_path / "design.json"}, {}))
    assert alice.key == bob.key != b"" and alice.report["settings"]["thresholds"] == [0, 0.83, 3]


def test_a_quantizer_that_cannot_be_had_is_refused_at_once(tmp_path):
    design = jacd.design_quantizer()
    for options in ({"scheme": "none.py:cut"}, {"design": "none.json"}, {"scheme": "acd", "design": design}):
        with pytest.raises(jacd.JacdError, match=r"none\.|not both"):
            jacd.key_party("alice", unauthenticated=True, **options)
    party = jacd.key_party("alice", unauthenticated=True)
    assert party.set_design(design) and not party.set_design(jacd.design_quantizer(levels=16))
