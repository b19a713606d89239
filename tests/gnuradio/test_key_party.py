"""Keys from streams: which samples make each, faults on the public channel, and the flowgraph's life."""

import gc
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks, gr, jacd

from jacd.keys.network import session as session_module
from jacd.keys.network.proposal import Proposal, new_key_id
from jacd.keys.protocol.framing import Wire
from support import children, fading, free_ports
from support.waiting import until

PSK = b"a phrase that both ends know"
N = 2000
HALVES = jacd.Design([0, 0.83, np.inf], guard=0.15)  # a fixed quantizer keeps calibration short
ROLES = ("alice", "bob")


def channel(count, seed=1):
    return fading(count, 3, 0.98, seed=seed)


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


@pytest.mark.parametrize(("repeat", "keys"), [(False, 1), (True, 3)])
@pytest.mark.parametrize("losses", [(0.3, 0), (0, 0.3)])
def test_unequal_losses(tmp_path, port, losses, repeat, keys):
    rows = channel(int(3.2 * N / (1 - losses[0])))
    heard = [np.flatnonzero(np.random.default_rng(1).random(rows.shape[1]) >= loss) for loss in losses]
    run(
        *(
            End(tmp_path, role, port, row[ids], ids, repeat=repeat)
            for role, row, ids in zip(ROLES, rows, heard)
        )
    )
    assert_keys(tmp_path, keys)


def test_a_stream_that_ends_short_of_the_count_still_makes_a_key(tmp_path, port):
    (alice, bob), heard = channel(N + 500), np.arange(N + 500) % 4 > 0
    ids = np.arange(N + 500)
    run(End(tmp_path, "alice", port, alice[heard], ids[heard]), End(tmp_path, "bob", port, bob, ids))
    assert_keys(tmp_path, 1)


def test_bob_forgets_the_probes_from_before_a_restart(tmp_path, port):
    (alice, bob), old = channel(N), channel(N - 500, seed=2)[1]
    ids = np.append(np.arange(len(old)), np.arange(N))
    run(
        End(tmp_path, "alice", port, alice, np.arange(N)),
        End(tmp_path, "bob", port, np.append(old, bob), ids),
    )
    assert_keys(tmp_path, 1)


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


def test_the_ends_may_begin_on_different_sides_of_a_wrap(tmp_path, port):
    (alice, bob), ids = channel(N), (np.arange(N) - 10) % 65536
    run(End(tmp_path, "alice", port, alice, ids), End(tmp_path, "bob", port, bob[20:], ids[20:]))
    assert_keys(tmp_path, 1)


def test_counters_that_wrap_are_no_restart(tmp_path, port):
    ids = (np.arange(2 * N) + 100) % 1024
    run(*(End(tmp_path, role, port, row, ids, repeat=True) for role, row in zip(ROLES, channel(2 * N))))
    assert_keys(tmp_path, 2)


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


@contextmanager
def relay(front, back, tamper):
    """Passes on the messages that `tamper(index, parts)` returns for each of Alice's, and all of Bob's."""
    done = threading.Event()

    def work():
        with zmq.Context() as context:
            context.linger, count = 0, 0
            with context.socket(zmq.ROUTER) as alice, context.socket(zmq.DEALER) as bob:
                alice.bind(f"tcp://127.0.0.1:{front}"), bob.connect(f"tcp://127.0.0.1:{back}")
                while not done.is_set():
                    ready = zmq.select([alice, bob], [], [], 0.02)[0]
                    if alice in ready:
                        parts, count = alice.recv_multipart(), count + 1
                        alice.send_multipart([parts[0], b"", b"a stray for Alice"])
                        for each in tamper(count - 1, parts):
                            bob.send_multipart(each)
                    if bob in ready:
                        alice.send_multipart(bob.recv_multipart())

    with ThreadPoolExecutor(1) as pool:
        task = pool.submit(work)
        try:
            yield
        finally:
            done.set()
    task.result()


def with_strays(index, parts):
    """Junk, forgeries, another version's frame, a forged proposal and a repeat, around a real message."""
    stranger, old = Wire(bytes(32), True).seal({"kind": "hello"}), Wire(PSK, True).seal({"kind": "hello"})
    forged = Proposal(new_key_id(), 10**9, N).seal(bytes(32), parts[-1])
    strays = [
        [b"junk"],
        [b"", b""],
        [b"", stranger],
        [b"", b"JACD\x09{}" + bytes(32)],
        [*parts[:-1], parts[-1][:-1]],
    ]
    if index:
        strays += [[*forged.envelope, b"", old]]
    return [*strays, parts, parts] if index < 6 else [parts]


@pytest.mark.parametrize("as_block", [True, False])
def test_strays_are_dropped(tmp_path, as_block):
    ports, rows = free_ports(2), channel(N)
    with relay(*ports, with_strays), ThreadPoolExecutor(2) as pool:
        if as_block:
            run(*(End(tmp_path, *each) for each in zip(ROLES, ports, rows)))
            assert_keys(tmp_path, 1)
        else:
            parties = [jacd.Party(role, row, PSK, scheme=HALVES) for role, row in zip(ROLES, rows)]
            alice, bob = pool.map(jacd.exchange, parties, ports)
            assert alice.key and alice.key == bob.key


def test_a_replayed_proposal_costs_bob_nothing(tmp_path):
    ports, rows = free_ports(2), channel(2 * N)
    old = Proposal(new_key_id(), N, N).seal(PSK, jacd.Party("alice", rows[0], PSK).start())
    with relay(*ports, lambda index, parts: [[*old.envelope, b"", old.frame]] * (index == 3) + [parts]):
        run(*(End(tmp_path, *each, repeat=True) for each in zip(ROLES, ports, rows)))
    assert_keys(tmp_path, 2)


@pytest.mark.parametrize("lost", [0, 3])
def test_a_lost_message_costs_one_key(tmp_path, lost):
    ports = free_ports(2)
    ends = [End(tmp_path, *each, repeat=True, timeout=3) for each in zip(ROLES, ports, channel(6 * N))]
    with relay(*ports, lambda index, parts: [] if index == lost else [parts]):
        run(*ends)
    assert_keys(tmp_path, 5)
    assert [bool(message["secret_bits"]) for message in ends[0].messages] == [False] + [True] * 5


def test_samples_without_a_secret_cost_one_key(tmp_path, port):
    rows = channel(3 * N)
    rows[1, N : 2 * N] = channel(N, seed=2)[1]
    ends = [End(tmp_path, role, port, row, repeat=True) for role, row in zip(ROLES, rows)]
    run(*ends)
    assert_keys(tmp_path, 2)
    assert all([message["reason"] is None for message in end.messages] == [True, False, True] for end in ends)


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


@pytest.mark.parametrize("role", ROLES)
def test_a_peer_of_version_1_is_told_at_once(tmp_path, port, role):
    """As the release does: REQ or REP, and a hello that names no version."""
    end = End(tmp_path, role, port, channel(N)[0], repeat=True, timeout=200)
    end.flowgraph.start()
    with zmq.Context() as context, context.socket(zmq.REP if role == "alice" else zmq.REQ) as socket:
        socket.linger, socket.rcvtimeo, wire = 1000, 60_000, Wire(PSK, role == "bob")
        (socket.bind if role == "alice" else socket.connect)(f"tcp://127.0.0.1:{port}")
        if role == "alice":
            wire.open(socket.recv())
        content = b'JACD\x01{"kind": "hello"}'
        socket.send(content + wire._tag(content, role == "bob"))
        assert socket.recv()[:5] == b"JACD\x02"
    end.flowgraph.wait()
    assert "version 1" in str(end.party.error) and jacd.exit_code(end.flowgraph) == 4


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
    ("samples", "repeat", "realtime"), [(0, False, True), (N, False, True), (N, True, False)]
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
print(flush=True)
flowgraph.wait()
"""


def test_ctrl_c_does_not_wait_for_the_peer():
    command = [sys.executable, "-c", WAITING, *map(str, free_ports(3))]
    with children.started(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0


def test_a_hier_block_without_a_name_keeps_its_blocks():
    class Chain(gr.hier_block2):
        def __init__(self, depth):
            super().__init__("chain", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 8))
            self.connect(self, Chain(depth - 1) if depth else jacd.probe_estimator(), self)

    flowgraph, gains = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(jacd.probe_source(count=3), Chain(2), gains)
    gc.collect()
    flowgraph.run()
    np.testing.assert_allclose(gains.data(), [0.5] * 3, rtol=1e-3)
