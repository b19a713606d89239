"""Keys from streams: which samples make each, and faults on the public channel."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
import zmq

import jacd
from jacd.keys.network.bob_session import BobSession
from jacd.keys.network.proposal import Proposal, new_key_id
from jacd.keys.network.session import AliceSession, SessionSettings
from jacd.keys.protocol.framing import Wire
from support import free_ports
from support.streams import HALVES, PSK, ROLES, N, channel
from support.waiting import until


class End:
    """One session, and what it has reported."""

    def __init__(self, role, port, gains, ids=None, repeat=False, timeout=60):
        settings = SessionSettings(N, repeat, port, timeout, PSK, HALVES)
        self._gains, self._ids, self.outcomes = gains, ids, []
        kind = AliceSession if role == "alice" else BobSession
        self._session = kind(settings, gains[:0], lambda _, outcome: self.outcomes.append(outcome))

    def run(self):
        """Feeds it as a stream does."""
        thread = threading.Thread(target=self._session.run, daemon=True)
        thread.start()
        at = 0
        while at < len(self._gains):
            rows = slice(at, at + min(until(self._session.room), 500))
            self._session.add(self._gains[rows], None if self._ids is None else self._ids[rows])
            at = rows.stop
        self._session.ended = True
        thread.join()

    @property
    def keys(self):
        """None stands for an exchange that made none."""
        return [getattr(outcome, "key", None) or None for outcome in self.outcomes]


def run(*ends):
    with ThreadPoolExecutor(len(ends)) as pool:
        list(pool.map(End.run, ends))
    return ends


def assert_keys(ends, count):
    alice, bob = (list(filter(None, end.keys)) for end in ends)
    assert alice == bob and len(set(alice)) == len(alice) == count


@pytest.fixture
def port():
    return free_ports(1)[0]


@pytest.mark.parametrize(("repeat", "keys"), [(False, 1), (True, 3)])
@pytest.mark.parametrize("losses", [(0.3, 0), (0, 0.3)])
def test_unequal_losses(port, losses, repeat, keys):
    rows = channel(int(3.2 * N / (1 - losses[0])))
    heard = [np.flatnonzero(np.random.default_rng(1).random(rows.shape[1]) >= loss) for loss in losses]
    ends = run(*(End(role, port, row[ids], ids, repeat=repeat) for role, row, ids in zip(ROLES, rows, heard)))
    assert_keys(ends, keys)


def test_a_stream_that_ends_short_of_the_count_still_makes_a_key(port):
    (alice, bob), heard = channel(N + 500), np.arange(N + 500) % 4 > 0
    ids = np.arange(N + 500)
    ends = run(End("alice", port, alice[heard], ids[heard]), End("bob", port, bob, ids))
    assert_keys(ends, 1)


def test_bob_forgets_the_probes_from_before_a_restart(port):
    (alice, bob), old = channel(N), channel(N - 500, seed=2)[1]
    ids = np.append(np.arange(len(old)), np.arange(N))
    ends = run(
        End("alice", port, alice, np.arange(N)),
        End("bob", port, np.append(old, bob), ids),
    )
    assert_keys(ends, 1)


def test_the_ends_may_begin_on_different_sides_of_a_wrap(port):
    (alice, bob), ids = channel(N), (np.arange(N) - 10) % 65536
    ends = run(End("alice", port, alice, ids), End("bob", port, bob[20:], ids[20:]))
    assert_keys(ends, 1)


def test_counters_that_wrap_are_no_restart(port):
    ids = (np.arange(2 * N) + 100) % 1024
    ends = run(*(End(role, port, row, ids, repeat=True) for role, row in zip(ROLES, channel(2 * N))))
    assert_keys(ends, 2)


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


@pytest.mark.parametrize("as_session", [True, False])
def test_strays_are_dropped(as_session):
    ports, rows = free_ports(2), channel(N)
    with relay(*ports, with_strays), ThreadPoolExecutor(2) as pool:
        if as_session:
            ends = run(*(End(*each) for each in zip(ROLES, ports, rows)))
            assert_keys(ends, 1)
        else:
            parties = [jacd.Party(role, row, PSK, scheme=HALVES) for role, row in zip(ROLES, rows)]
            alice, bob = pool.map(jacd.exchange, parties, ports)
            assert alice.key and alice.key == bob.key


def test_a_replayed_proposal_costs_bob_nothing():
    ports, rows = free_ports(2), channel(2 * N)
    old = Proposal(new_key_id(), N, N).seal(PSK, jacd.Party("alice", rows[0], PSK).start())
    with relay(
        *ports, lambda index, parts: [[*old.envelope, b"", old.body], parts] if index == 3 else [parts]
    ):
        ends = run(*(End(*each, repeat=True) for each in zip(ROLES, ports, rows)))
    assert_keys(ends, 2)


@pytest.mark.parametrize("lost", [0, 3])
@pytest.mark.slow
def test_a_lost_message_costs_one_key(lost):
    ports = free_ports(2)
    ends = [End(*each, repeat=True, timeout=6) for each in zip(ROLES, ports, channel(6 * N))]
    with relay(*ports, lambda index, parts: [] if index == lost else [parts]):
        run(*ends)
    assert_keys(ends, 5)
    assert list(map(bool, ends[0].keys)) == [False] + [True] * 5


def test_samples_without_a_secret_cost_one_key(port):
    rows = channel(3 * N)
    rows[1, N : 2 * N] = channel(N, seed=2)[1]
    ends = [End(role, port, row, repeat=True) for role, row in zip(ROLES, rows)]
    run(*ends)
    assert_keys(ends, 2)
    assert all(list(map(bool, end.keys)) == [True, False, True] for end in ends)


@pytest.mark.parametrize("role", ROLES)
def test_a_peer_of_version_1_is_told_at_once(port, role):
    """As the release does: REQ or REP, and a hello that names no version."""
    end = End(role, port, channel(N)[0], repeat=True, timeout=200)
    thread = threading.Thread(target=end.run, daemon=True)
    thread.start()
    with zmq.Context() as context, context.socket(zmq.REP if role == "alice" else zmq.REQ) as socket:
        socket.linger, socket.rcvtimeo, wire = 1000, 60_000, Wire(PSK, role == "bob")
        (socket.bind if role == "alice" else socket.connect)(f"tcp://127.0.0.1:{port}")
        if role == "alice":
            wire.open(socket.recv())
        content = b'JACD\x01{"kind": "hello"}'
        socket.send(content + wire._tag(content, role == "bob"))
        assert socket.recv()[:5] == b"JACD\x03"
    thread.join()
    assert isinstance(end.outcomes[-1], jacd.ProtocolError) and "version 1" in str(end.outcomes[-1])


@pytest.mark.parametrize("as_session", [True, False])
@pytest.mark.parametrize("faulty", ROLES)
def test_our_own_fault_is_not_blamed_on_the_peer(monkeypatch, port, faulty, as_session):
    """The faulty end would wait for ten minutes if it took the fault for a stray message."""
    receive, rows = jacd.Party.receive, dict(zip(ROLES, channel(N)))
    monkeypatch.setattr(
        jacd.Party, "receive", lambda party, body: [][0] if party.role == faulty else receive(party, body)
    )
    (other,) = set(ROLES) - {faulty}
    peer = End(other, port, rows[other], timeout=600)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(peer.run)
        try:
            if as_session:
                (end,) = run(End(faulty, port, rows[faulty], repeat=True, timeout=600))
                assert [type(outcome) for outcome in end.outcomes] == [IndexError]
            else:
                with pytest.raises(IndexError):
                    jacd.exchange(jacd.Party(faulty, rows[faulty], PSK, scheme=HALVES), port, 600)
        finally:
            peer._session.aborted = True
