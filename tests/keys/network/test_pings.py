"""Pings tell each end of the other, and change no exchange."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import jacd
from jacd.keys.network.bob_session import BobSession
from jacd.keys.network.connection import PING, Connection, Frame
from jacd.keys.network.pings import ANSWERS, WRONG_KEY, pinging
from jacd.keys.network.session import SessionSettings
from support import free_ports
from support.streams import HALVES, PSK, N, channel
from support.waiting import until


@pytest.fixture
def bob():
    """A session's port, and the signs of the peer that it has had."""
    (port,), signs = free_ports(1), []
    session = BobSession(SessionSettings(N, True, port, 60, PSK), np.empty(0), print, signs.append)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(session.run)
        yield port, signs
        session.aborted = True


@pytest.mark.parametrize(("psk", "sign"), [(PSK, ANSWERS), (PSK.upper(), WRONG_KEY)])
def test_both_ends_learn_whether_their_keys_match(bob, psk, sign):
    (port, at_bob), at_alice = bob, []
    with pinging(psk, port, at_alice.append):
        until(lambda: at_alice and at_bob)
    assert set(at_alice) == set(at_bob) == {sign}


def test_the_answer_to_a_bad_ping_does_not_depend_on_it(bob):
    answers = set()
    with Connection("alice", bob[0]) as connection:
        for rest in (b"", b"\x01", bytes(49), bytes(range(200))):
            connection.send(Frame(PING + rest))
            answers.add(until(connection.receive).body)
    assert answers == {PING + b"\x01refused"}


def test_a_single_exchange_takes_no_ping_for_a_stray(caplog):
    (port,), rows = free_ports(1), zip(("alice", "bob"), channel(N))
    parties = [jacd.Party(role, row, PSK, scheme=HALVES) for role, row in rows]
    with pinging(PSK, port, print), ThreadPoolExecutor(2) as pool:
        alice, bob = pool.map(jacd.exchange, parties, [port] * 2)
    assert alice.key and alice.key == bob.key and not caplog.records
