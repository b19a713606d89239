"""Faults on the wire, and two real processes."""

import base64
import hashlib
import hmac
import json
import math
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zmq

import jacd
from jacd.keys.entropy import budget, estimate
from jacd.keys.protocol import reconciliation
from jacd.keys.protocol import steps as protocol
from jacd.keys.protocol.framing import MESSAGE_LIMIT, Wire
from support import children, fading, free_ports

PSK = bytes(range(32))
HALVES = jacd.Design([0, 0.83, np.inf], guard=0.15)  # a fixed quantizer keeps calibration short
FAULTS = ["none", "flip", "truncate", "drop", "replay", "reflect", "splice"]


def parties(seed, psk=PSK):
    alice, bob = fading(1500, 3, 0.98, seed=seed)
    options = {"unauthenticated": psk is None}
    return [jacd.Party("alice", alice, psk, scheme=HALVES, **options), jacd.Party("bob", bob, psk, **options)]


def converse(ends, tamper=lambda index, sent: sent[index]):
    """The frames sent, and whether an end raised."""
    sent = [ends[0].start()]
    try:
        while (frame := tamper(len(sent) - 1, sent)) is not None:
            if (reply := ends[len(sent) % 2].receive(frame)) is None:
                break
            sent.append(reply)
    except jacd.ProtocolError:
        return sent, True
    return sent, False


@pytest.mark.parametrize("first", range(0, 1000, 250))
@pytest.mark.slow
def test_a_thousand_trials_never_give_two_different_keys(first, monkeypatch):
    # The slow parts of the accounting bear on a key's length, and not on whether the ends agree.
    monkeypatch.setattr(estimate, "boosted_hits", lambda bits, features: np.zeros(len(bits), bool))
    monkeypatch.setattr(budget, "channel_bound", lambda recording, shown, enough: enough)
    other_exchange, outcomes = converse(parties(10_000))[0], Counter()
    for seed in range(first, first + 250):
        rng, fault = np.random.default_rng(seed), FAULTS[seed % len(FAULTS)]
        ends, target, struck = parties(seed, PSK if seed % 2 else None), int(rng.integers(2, 60)), []

        def tamper(index, sent, rng=rng, fault=fault, target=target, struck=struck):
            frame = sent[index]
            last = b'"finish"' in frame or b'"done"' in frame
            if fault == "none" or struck or not (index == target or (last and rng.random() < 0.6)):
                return frame
            struck.append(index)
            at = int(rng.integers(len(frame)))
            return {
                "flip": frame[:at] + bytes([frame[at] ^ 1 << at % 8]) + frame[at + 1 :],
                "truncate": frame[:at],
                "drop": None,
                "replay": sent[index - 2],
                "reflect": sent[index - 1],
                "splice": other_exchange[min(index, len(other_exchange) - 1)],
            }[fault]

        raised = converse(ends, tamper)[1]
        keys = [end.result.key for end in ends if end.result and end.result.key]
        assert len(set(keys)) <= 1
        assert raised == (bool(struck) and fault != "drop")
        assert not struck or len(keys) < 2
        outcomes["struck" if struck else len(keys)] += 1
    assert outcomes["struck"] > 150 and outcomes[2] > 25


def test_confirmation_catches_errors_that_cascade_leaves(monkeypatch):
    real = reconciliation.correct

    def careless(*arguments):
        bits = yield from real(*arguments)
        bits[:2] ^= 1
        return bits

    monkeypatch.setattr(reconciliation, "correct", careless)
    converse(ends := parties(1))
    assert [(end.result.key, end.result.reason[:13]) for end in ends] == [(b"", "not confirmed")] * 2


def test_every_parity_on_the_wire_is_in_the_budget():
    frames = converse(ends := parties(1))[0]
    messages = [json.loads(frame[5:-32]) for frame in frames]
    asked = sum(len(base64.b64decode(m["prefixes"])) // 8 for m in messages if m["kind"] == "questions")
    assert asked == ends[0].result.report["budget"]["reconciliation"] > 0
    assert ends[0].result.key.hex()[:16] not in repr(ends[0].result) + repr(messages)


def test_every_figure_from_the_labels_is_charged():
    ends = [jacd.Party(role, own, PSK) for role, own in zip(("alice", "bob"), fading(6000, 4, 0.99))]
    sent = json.loads(converse(ends)[0][-2][5:-32])["report"]
    estimates, entries = sent["min_entropy_estimates"], sent["budget"]
    assert all(value == round(value, 2) and 0 <= value <= 1 for value in estimates.values())
    least = len(estimates) * math.log2(101) + 2 * math.log2(entries["raw_bits"])
    assert least < sent["budget_parts"]["published_figures"] <= entries["public_positions_and_errors"]
    assert ends[0].result.report == ends[1].result.report == sent


@pytest.mark.parametrize("ours", ["alice", "bob"])
def test_a_peer_of_version_1_is_told_at_once(ours):
    """The peer is scripted as that version behaves: it greets, and refuses a frame of another version."""
    (port,), party = free_ports(1), parties(1)[ours == "bob"]
    with ThreadPoolExecutor(1) as pool, zmq.Context() as context:
        outcome = pool.submit(jacd.exchange, party, port, 20)
        with context.socket(zmq.REP if ours == "alice" else zmq.REQ) as peer:
            peer.rcvtimeo, peer.linger, transcript = 10_000, 0, bytes(32)
            (peer.bind if ours == "alice" else peer.connect)(f"tcp://127.0.0.1:{port}")
            if ours == "alice":
                greeting = peer.recv()
                assert greeting[:5] == b"JACD\x01"
                transcript = hashlib.sha256(transcript + greeting).digest()
            hello = (
                b"JACD\x01" + json.dumps({"kind": "hello", "nonce": "00", "count": 9, "ids": None}).encode()
            )
            peer.send(hello + hmac.digest(PSK, transcript + bytes([ours == "bob"]) + hello, "sha256"))
            assert peer.recv()[:5] == b"JACD\x03"
        with pytest.raises(jacd.ProtocolError, match="version 1"):
            outcome.result(10)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (lambda: Wire(bytes(32), True).seal({"kind": "hello"}), "authentication"),
        (lambda: Wire(PSK, False).seal({"kind": "hello"}), "authentication"),
        (lambda: Wire(PSK, True).seal({"kind": "done"}), "was due"),
        (lambda: Wire(PSK, True).seal({}), "malformed"),
        (lambda: b"JACD\x04" + bytes(40), "version 4"),
        (lambda: bytes(MESSAGE_LIMIT + 1), "limit"),
    ],
)
def test_bad_frames_end_the_exchange(frame, cause):
    alice, bob = parties(1)
    with pytest.raises(jacd.ProtocolError, match=cause):
        bob.receive(frame())
    with pytest.raises(jacd.ProtocolError, match="ended"):
        bob.receive(alice.start())


def test_our_own_fault_is_not_blamed_on_the_peer(monkeypatch):
    monkeypatch.setattr(protocol, "check_link", lambda recording, bob_calibration: [][0])
    with pytest.raises(IndexError):
        converse(parties(1))


ODD_VALUES = [None, True, -1, 0, 3, 10**6, 10**30, 0.5, "", "AAAAAA==", "/////w==", [], [0], [8, "AA=="], {}]


def spoiled(value, rng):
    """With one part, at any depth, replaced or removed."""
    if not (isinstance(value, (dict, list)) and value) or rng.random() < 0.1:
        return ODD_VALUES[rng.integers(len(ODD_VALUES))]
    key = list(value if isinstance(value, dict) else range(len(value)))[rng.integers(len(value))]
    copy = value.copy()
    copy[key] = spoiled(value[key], rng)
    if rng.random() < 0.1:
        del copy[key]
    return copy


@pytest.mark.parametrize("trials", [30, pytest.param(400, marks=pytest.mark.slow)])
def test_an_authentic_message_of_nonsense_is_the_peers_fault(trials, monkeypatch):
    """Whatever it holds, a ProtocolError or a result comes of it, and no other exception."""
    monkeypatch.setattr(estimate, "boosted_hits", lambda bits, features: np.zeros(len(bits), bool))
    seal, rng, refused = Wire.seal, np.random.default_rng(trials), 0
    kinds = ["hello", "plan", "calibration", *["offer"] * 4, "accept", "questions", "parities", "corrected"]
    alice, bob = fading(1500, 3, 0.98)
    for trial in range(trials):
        kind = rng.choice([*kinds, "finish"])

        def careless(wire, message, kind=kind):
            content = json.loads(json.dumps(message))
            changed = spoiled(content, rng) if message["kind"] == kind else content
            return seal(wire, changed if isinstance(changed, dict) else {})

        monkeypatch.setattr(Wire, "seal", careless)
        scheme = HALVES if trial % 2 else "auto"
        ends = [jacd.Party("alice", alice, PSK, scheme=scheme), jacd.Party("bob", bob, PSK)]
        refused += converse(ends)[1]
        repr([end.result for end in ends])
    assert refused > trials / 2


@pytest.mark.parametrize("end", [0, 1])
def test_a_missing_peer_times_out(end):
    with pytest.raises(jacd.ProtocolError, match="no message"):
        jacd.exchange(parties(1)[end], free_ports(1)[0], timeout=0.2)


@pytest.mark.slow
def test_two_processes_with_different_losses_agree(refusal, tmp_path):
    (tmp_path / "psk").write_text("a phrase that both ends know\n")
    (port,) = free_ports(1)

    def run(role, row):
        heard = np.flatnonzero(np.random.default_rng(len(role)).random(len(row)) > 0.03)
        (tmp_path / f"{role}.csv").write_text(
            "seq,amplitude\n" + "".join(f"{at},{abs(row[at])}\n" for at in heard)
        )
        words = [
            "keygen",
            f"{role}.csv",
            "--role",
            role,
            "--address",
            str(port),
            "--psk-file",
            "psk",
            "--out",
            role,
        ]
        return children.run(
            [sys.executable, "-m", "jacd", *words], cwd=tmp_path, capture_output=True
        ).returncode

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, ("alice", "bob"), fading(20_000, 8, 0.98))) == [0, 0]
    key = (tmp_path / "alice/alice.key").read_bytes()
    assert len(key) > 64 and key == (tmp_path / "bob/bob.key").read_bytes()
    assert "--unauthenticated" in refusal("keygen", tmp_path / "bob.csv", "--role", "bob")
