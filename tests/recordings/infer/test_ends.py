import json

import numpy as np
import pytest

import jacd
from support.logs import COUNT, IQ, LEVELS, A, B, assert_levels, joined, lines, save

BOTH_ENDS = {
    "Bob first": lines("Bob RSSI: {1}\nAlice RSSI: {0}", A, B),
    "one line": lines("n={n} RSSI_A={} RSSI_B={}", A, B),
    "letters": lines("B: {1}\nA: {0}", A, B),
    "tagged lines": lines("[Alice] seq={n} rssi={}\n[Bob] seq={n} rssi={}", A, B),
    "tags that are no names": lines("A: seq={n} rssi={}\nB: seq={n} rssi={}", A, B),
    "node field": lines("node=bob rssi={1}\nnode=alice rssi={0}", A, B),
    "numbered nodes": lines("Node 1 RSSI: {}\nNode 2 RSSI: {}", A, B),
    "with SNR lines": lines("seq: {n}\nAlice RSSI: {}\nAlice SNR: {s}\nBob RSSI: {}\nBob SNR: {s}", A, B),
    "sender and receiver": lines("TX RSSI: {}, RX RSSI: {}", A, B),
    "one after the other": lines("Alice RSSI: {}", A) + lines("Bob RSSI: {}", B),
    "tags before CSV": lines("A: {n},{}\nB: {n},{}", A, B),
    "long, Bob first": lines("{n},Bob,{1}\n{n},Alice,{0}", A, B, head="seq,who,rssi\n"),
    "long, in blocks": lines("{n},gw,{}", A, head="seq,device,rssi\n") + lines("{n},ed,{}", B),
    "long, numbered": lines("{n},2,{1}\n{n},1,{0}", A, B, head="seq,node_id,value\n"),
    "long, with Eve": lines("eve,-40\nalice,{}\nbob,{}", A, B, head="name,rssi\n"),
    "long, by time": lines("{t},aa:01,{}\n{t}5,aa:02,{}", A, B, head="time,mac,rssi\n"),
    "long, database ids": lines("{n}0,{n},A,{}\n{n}1,{n},B,{}", A, B, head="id,seq,side,rssi\n"),
    "long, no header": lines("{n} alice {}\n{n} bob {}", A, B),
    "long, JSON Lines": lines('{{"node":"alice","rssi":{}}}\n{{"node":"bob","rssi":{}}}', A, B),
    "glued names": lines("{1},-9,{0}", A, B, head="bobrssi,everssi,ALICERSSI\n"),
    "camel case": lines("{1},{0},14", A, B, head="BobRssiDbm,AliceRssiDbm,txPower\n"),
    "only Bob named": lines("{1},{0}", A, B, head="rssi_bob,rssi_local\n"),
    "an unknown counter": lines("{n},{},{}", A, B, head="Paket,links,rechts\n"),
    "pandas without names": lines("{n},{},{}", A, B, head=",0,1\n"),
    "pandas without an index": lines("{},{}", A, B, head="0,1\n"),
    "long, by direction": lines("{n},uplink,{}\n{n},downlink,{}", A, B, head="seq,type,rssi\n"),
    "long, by receiver": lines("{n},A,B,{1}\n{n},B,A,{0}", A, B, head="seq,tx,rx,rssi\n"),
    "rows under a header": f"node{',sample' * COUNT}\nalice,{joined(A)}\nbob,{joined(B)}\n",
    "footer of bare rows": lines("{},{}", A, B, tail=f"\n{np.mean(A)},{np.mean(B)}\n5.1,5.3\n"),
    "two rows": f"{joined(A)}\n{joined(B)}\n",
    "rows under titles": f"Bob\n{joined(B)}\n\nAlice\n{joined(A)}\n",
    "two lists": f"bob = {B}\nalice = {A}\n",
    "JSON in a fence": f"The log:\n```json\n{json.dumps({'alice': A, 'bob': B}, indent=1)}\n```\n",
    "JSON under a comment": f"// run 7\n{json.dumps({'alice': A, 'bob': B}, indent=1)}",
    "list of lists": json.dumps([A, B]),
    "JSON by node": json.dumps(
        {"bob": {"rssi": B, "seq": [*range(COUNT)]}, "alice": {"rssi": A, "seq": [*range(COUNT)]}}
    ),
    "JSON list of nodes": json.dumps([{"node": "bob", "rssi": B}, {"node": "alice", "rssi": A}]),
    "JSON maps": json.dumps({"alice": dict(enumerate(A)), "bob": dict(enumerate([*B, -60]))}),
    "footer beside the values": lines("{},{}", A, B, head="rssi a,rssi b\n", tail="-64,-65,average\n"),
}


@pytest.mark.parametrize("name", BOTH_ENDS)
def test_both_ends_in_one_file(tmp_path, name):
    assert_levels(jacd.open_pair(save(tmp_path / "both.txt", BOTH_ENDS[name])))


@pytest.mark.parametrize("pattern", ["Alice RSSI: {}\nBob RSSI: {}", "alice,{}\nbob,{}"])
def test_a_lost_line_does_not_shift_interleaved_ends(tmp_path, pattern):
    rows = lines(pattern, A, B).split("\n")
    del rows[201], rows[100]
    pair = jacd.open_pair(save(tmp_path / "both.txt", "\n".join(rows)))
    levels = 20 * np.log10(pair.envelopes())
    np.testing.assert_allclose(
        levels[:, np.isfinite(levels).all(axis=0)], np.delete(LEVELS, [50, 100], axis=1)
    )


def test_nodes_are_chosen_by_name(refusal, tmp_path):
    path = save(
        tmp_path / "log.csv", lines("{n},x,{},1\n{n},y,-50,1\n{n},z,{},1", A, B, head="seq,node,rssi,lqi\n")
    )
    assert "node=x,node=y" in refusal("measure", path)
    assert_levels(jacd.open_pair(path, columns="x,z"))
    assert_levels(jacd.open_pair(path, path, columns="node=x,node=z"))
    assert "several nodes" in jacd.open_pair(path, path).remarks.warnings[0]


def test_eve_is_never_taken_for_bob(refusal, tmp_path):
    path = save(tmp_path / "log.csv", lines("{},{}", A, B, head="rssi_alice,rssi_eve\n"))
    assert "one end only" in refusal("measure", path)
    path = save(path, lines("{0},{1},{1}", A, B, head="rssi_alice,rssi_bob,rssi_eve\n"))
    assert len(jacd.open_pair(path, eve=path).eve) == 1


@pytest.mark.parametrize(
    ("head", "pattern", "options"),
    [
        ("time_s,real,imag\n", "{n},{0.real},{0.imag}", {}),
        ("Q;I\n", "{0.imag};{0.real}", {}),
        ("", "{0.real} {0.imag}", {}),
        ("x,y\n", "{0.real},{0.imag}", {"unit": "iq"}),
        ("I,Q\n", "{0.real},{0.imag}", {"unit": "db"}),
        ("", "{0}", {}),
        ("seq,h\n", "{n},{0.real:.9f}{0.imag:+.9f}i", {}),
        ("", "{0.real:.9e} + {0.imag:.9e}i", {}),
        ("", " ({0.real:.9e}+{0.imag:.9e}j)", {}),
        ("", "I={0.real} Q={0.imag}", {}),
    ],
)
def test_iq_as_text(tmp_path, head, pattern, options):
    paths = [save(tmp_path / f"{end}.csv", lines(pattern, IQ[end].tolist(), head=head)) for end in (0, 1)]
    np.testing.assert_allclose(jacd.open_pair(*paths, **options).envelopes(), np.abs(IQ), rtol=1e-6)


def test_both_ends_as_i_and_q(tmp_path):
    text = lines("{1.real},{1.imag},{0.real},{0.imag}", *IQ.tolist(), head="bob_I,bob_Q,alice_I,alice_Q\n")
    np.testing.assert_allclose(jacd.open_pair(save(tmp_path / "log.csv", text)).envelopes(), np.abs(IQ))
