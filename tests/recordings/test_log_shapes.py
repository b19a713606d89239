"""Variations on each kind of log. All hold the same two series, and must give them back."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

import jacd
from support import fading

IQ = fading(300, 10, seed=3).astype(complex)
LEVELS = np.round(20 * np.log10(np.abs(IQ)) - 62).astype(int)
A, B = LEVELS.tolist()
COUNT = len(A)


def clock(at):
    return (datetime(2024, 3, 5, 12, 1, 2) + timedelta(seconds=at / 2)).strftime("%H:%M:%S.%f")[:-3]


def lines(pattern, *series, head="", tail=""):
    """`pattern` for each probe, with its number n, its time t, a changing SNR s and its levels."""
    rows = (pattern.format(*row, n=at, t=clock(at), s=at % 7 - 2.25) for at, row in enumerate(zip(*series)))
    return head + "".join(row + "\n" for row in rows) + tail


def insert(text, extra, every=50):
    rows = text.split("\n")
    return "\n".join(row + f"\n{extra}" * (at % every == 20) for at, row in enumerate(rows))


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode("latin-1"))
    return path


def assert_levels(pair, expected=LEVELS):
    np.testing.assert_allclose(20 * np.log10(pair.envelopes()), expected, atol=1e-4)


def joined(values, separator=","):
    return separator.join(map(str, values))


BOOT = "ets Jul 29 2019 12:21:46\nrst:0x1 (POWERON_RESET),boot:0x13\nload:0x3fff0018,len:4\nLoRa init OK\n"
ONE_END = {
    "key=value, commas": lambda x: lines("seq={n},rssi={},snr={s}", x),
    "label: value, units": lambda x: lines("Packet: {n}, RSSI: {} dBm, SNR: {s} dB", x),
    "units glued on": lambda x: lines("rssi={}dBm snr={s}dB gain=20dB", x),
    "sentence": lambda x: lines("Received packet 'hello {n}' with RSSI {}", x, head="LoRa Receiver\n"),
    "a line each": lambda x: lines("Received: ping\nSeq: {n}\nSNR: {s}\nRSSI: {}\n-----", x),
    "begun within a record": lambda x: lines("seq: {n}\nRSSI: {}\nSNR: {s}", x, head="SNR: 3\n"),
    "RadioLib": lambda x: lines(
        "[SX1278] Data:\t\thi\n[SX1278] RSSI:\t\t{}.00 dBm\n[SX1278] SNR:\t\t{s} dB", x
    ),
    "ESP-IDF log": lambda x: lines(
        "\x1b[0;32mI ({n}07) rx: mac=aa:0b:cc:11:22:33 rssi={}\x1b[0m", x, head=BOOT
    ),
    "monitor's clock": lambda x: lines("{t} -> seq={n} rssi={}", x),
    "clock in brackets": lambda x: lines("[2024-03-05 {t}] RSSI = {}", x),
    "kernel's clock": lambda x: lines("[  {n}.250] rssi {}", x),
    "printed dict": lambda x: lines("{{'seq': {n}, 'rssi': {}, 'ok': True}}", x),
    "decimal commas": lambda x: lines("RSSI: {},0 dBm; SNR: 4,5 dB", x),
    "any one label": lambda x: lines("Signal: {}", x),
    "hexadecimal counter": lambda x: lines("seq=0x{n:04x} rssi={}", x),
    "rare lines with numbers": lambda x: insert(lines("RSSI: {}", x), "Average RSSI: -70\nRetry 3 of 5"),
    "garbled labels": lambda x: insert(lines("RSSI: {}", x), "RS\xfe\x01: -3\x80\nRSSI: -\xf84"),
    "noise before the first line": lambda x: b"\x00\xff\xfe" + lines("RSSI: {}", x).encode(),
    "clock before CSV": lambda x: lines("{t} -> {n},{}", x),
    "clock before CSV and header": lambda x: lines(
        "{t} -> {n},{},{s}", x, head="12:01:01.900 -> seq,rssi,snr\n"
    ),
    "bracket before CSV": lambda x: insert(lines("[{t}] {n};{}", x), "[12:01:02.000] timeout, retrying"),
    "space before CSV": lambda x: lines("2024-03-05 {t} {n},{}", x),
    "clock before a value": lambda x: insert(lines("{t} -> {}", x), "12:01:02.000 -> no reply"),
    "tag before CSV": lambda x: lines("DATA: {n},{}", x, head=BOOT),
    "tab before CSV": lambda x: lines("{t}\t{n},{}", x),
    "milliseconds before CSV": lambda x: lines("[{n}500] {n},{}", x),
    "labels in cells": lambda x: lines("RSSI,{},SNR,{s}", x),
    "a payload line": lambda x: lines("Received: msg{n}x\nRSSI: {}", x),
    "printed bytes": lambda x: lines("b'{n},{}\\r\\n'", x),
    "printed list of dicts": lambda x: str([{"seq": n, "rssi": v, "ok": None} for n, v in enumerate(x)]),
    "printed map": lambda x: str(dict(enumerate(x))),
    "JSON by name": lambda x: json.dumps({f"packet_{n}": v for n, v in enumerate(x)}),
    "JSON by database key": lambda x: json.dumps({f"-N{n}xQ": {"rssi": v} for n, v in enumerate(x)}),
    "JSON documents in turn": lambda x: "".join(json.dumps({"rssi": v}, indent=1) for v in x),
    "status lines in CSV": lambda x: insert(
        lines("{n},{}", x, head="seq,rssi\n"), "CRC error\nretry,3\nlost 2, 3, 4"
    ),
    "status lines in a column": lambda x: insert(lines("{}", x, head=BOOT), "Sending packet"),
    "greeting below the header": lambda x: lines("{n},{}", x, head="seq,rssi\nHello, world!\n"),
    "lines run together": lambda x: insert(lines("{n},{}", x), "\x01\xff\n7,-618,-59"),
    "garbled without control bytes": lambda x: insert(lines("{n},{}", x), "\xe7\xfb,-33"),
    "Unix time and no header": lambda x: lines("1709640{n:03}.5 {}", x),
    "pandas series": lambda x: lines("{n},{}", x, head=",0\n"),
    "quantity column": lambda x: lines("{n},rssi,{}\n{n},snr,{s}", x, head="seq,metric,value\n"),
    "two antennas": lambda x: lines("{n}\t{0},{0}", x),
    "some with antennas": lambda x: lines('{n},"{0},-70,-71"', x, head="seq,rssi\n").replace(
        ",-70,-71", "", 40
    ),
    "antennas alone": lambda x: lines("{},-70,-71", x, head="radiotap.dbm_antsignal\n"),
    "antennas in brackets": lambda x: lines("{n};[{} -70]", x, head="seq;rssi\n"),
    "row, spaces": lambda x: joined(x, " "),
    "row, named": lambda x: f"rssi;{joined(x, ';')};\n",
    "row, labelled": lambda x: f"RSSI: {joined(x, ', ')}\n",
    "row, quoted": lambda x: joined(f'"{value}"' for value in x),
    "rows of time and level": lambda x: f"time_s,{joined(np.arange(COUNT) / 2)}\nrssi,{joined(x)}\n",
    "row under numbers": lambda x: f"{joined(range(COUNT))}\n{joined(x)}\n",
    "assigned list": lambda x: f"rssi = {x}\n",
    "list of strings": lambda x: str(list(map(str, x))),
    "NumPy's print": lambda x: str(np.array(x, float)),
    "NumPy's repr": lambda x: repr(np.array(x, np.int8)),
    "NumPy 2's scalars": lambda x: "[" + ", ".join(f"np.float64({value}.0)" for value in x) + "]",
    "MATLAB's vector": lambda x: f"x = [{joined(x, '; ')}];",
    "list of tuples": lambda x: str(list(enumerate(x))),
    "a list a line": lambda x: lines("[{n}, {}]", x),
    "indented JSON list": lambda x: json.dumps(x, indent=2),
    "JSON records": lambda x: json.dumps(
        [{"fCnt": n, "rx": [{"rssi": v, "snr": 3}]} for n, v in enumerate(x)]
    ),
    "JSON records, a line each": lambda x: "[\n" + lines('{{"seq": {n}, "rssi": {}}},', x)[:-2] + "\n]",
    "JSON under a key": lambda x: json.dumps(
        {"meta": {"sf": 7, "f": [1, 2]}, "log": [{"rssi": v} for v in x]}
    ),
    "JSON by time": lambda x: json.dumps({clock(n): {"rssi": v, "snr": 1} for n, v in enumerate(x)}),
    "JSON from pandas": lambda x: json.dumps(
        {"seq": dict(enumerate(range(COUNT))), "rssi": dict(enumerate(x))}
    ),
    "JSON split": lambda x: json.dumps({"columns": ["seq", "rssi"], "data": list(enumerate(x))}),
    "JSON Lines, noisy": lambda x: insert(lines('{{"seq":{n},"rssi":"{}"}}', x, head="up\n"), '{"seq":3,"rs'),
    "JSON after a clock": lambda x: lines('{t} -> {{"seq":{n},"rssi":{}}}', x),
    "footer of several rows": lambda x: lines(
        "{n},{}", x, head="n,rssi\n", tail="\nMean,-64\nStd,5.1\nMin,-90\n"
    ),
    "footer in another language": lambda x: lines("{n};{}", x, head="Nr;RSSI\n", tail="Mittelwert;-64,2\n"),
    "footer under a word": lambda x: lines("{}", x, head="rssi\n", tail="\nAverage\n-64\n"),
    "footer in a text column": lambda x: lines("ok,{}", x, head="state,rssi\n", tail="AVERAGE:,-64\n"),
    "footer without a word": lambda x: lines("{}", x, head="rssi\n", tail=f"{np.mean(x):.2f}\n"),
}


@pytest.mark.parametrize("name", ONE_END)
def test_a_file_for_each_end(tmp_path, name):
    assert_levels(jacd.open_pair(*(save(tmp_path / f"{x[0]}{x[1]}.txt", ONE_END[name](x)) for x in (A, B))))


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


def test_positions_count_the_words_of_a_labelled_line(tmp_path):
    assert_levels(
        jacd.open_pair(save(tmp_path / "log.txt", lines("{t} -> X: {} Y: {}", A, B)), columns="3,5")
    )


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


@pytest.mark.parametrize("size", [10, 64, 150])
def test_blocks_are_never_read_silently(refusal, tmp_path, size):
    levels = np.round(20 * np.log10(np.abs(fading(600, 20)).astype(float)) - 60, 1)
    paths = [
        save(tmp_path / f"{end}.txt", "".join(joined(x[at : at + size]) + "\n" for at in range(0, 600, size)))
        for end, x in enumerate(levels)
    ]
    assert "--layout blocks" in refusal("measure", *paths)
    assert_levels(jacd.open_pair(*paths, layout="blocks"), levels)


def marked(tmp_path, mark, sign=1, share=0.05):
    lost = np.random.default_rng(0).random(LEVELS.shape) < share
    rows = np.where(lost, str(mark), (sign * LEVELS).astype(str))
    return save(tmp_path / "log.csv", lines("{n},{},{}", *rows)), np.where(lost, np.nan, LEVELS)


@pytest.mark.parametrize("mark", [0, 127, 255, -1, 85, -128, -127, -200, -999, 65535, "lost", "#VALUE!"])
@pytest.mark.parametrize("share", [0.003, 0.4])
def test_marks_for_a_lost_probe(tmp_path, mark, share):
    path, expected = marked(tmp_path, mark, share=share)
    pair = jacd.open_pair(path)
    assert_levels(pair, expected)
    assert pair.remarks.warnings[0].startswith(
        f"missing: {np.isnan(expected[np.isnan(expected).any(1)][0]).sum()} "
    )


def test_a_chips_floor_is_a_mark_where_it_recurs(tmp_path):
    path, expected = marked(tmp_path, -157)
    assert_levels(jacd.open_pair(path), expected)


def test_marks_among_positive_numbers_and_by_name(cli, tmp_path):
    path, expected = marked(tmp_path, 0, sign=-1)
    assert_levels(jacd.open_pair(path, unit="neg-db"), expected)
    for mark in (-47, "ERR"):
        assert_levels(jacd.open_pair(marked(tmp_path, mark)[0], missing=mark), expected)
    assert any("-47" in w for w in cli("measure", marked(tmp_path, -47)[0], "--missing", "-47")["warnings"])
    assert jacd.open_pair(marked(tmp_path, 0)[0], missing="none").envelopes()[0].max() == 1


@pytest.mark.parametrize("offset", [62, 56, -38, -60])
def test_real_levels_are_no_marks(tmp_path, offset):
    """Fading about 0 dB, up to it, and about -100 and -122 dBm passes through the values of the marks."""
    text = lines("{},{}", *(LEVELS + offset), head="rssi a,rssi b\n")
    assert_levels(jacd.open_pair(save(tmp_path / "log.csv", text)), LEVELS + offset)


def test_a_long_log_is_read_in_blocks_with_progress(tmp_path):
    levels = np.tile(LEVELS, 300)
    text = insert(lines("{},{}", *levels, head="rssi a,rssi b\n").replace("\n", "      \n"), "reset", 70_000)
    told = []
    pair = jacd.open_pair(save(tmp_path / "log.csv", text), progress=told.append)
    assert_levels(pair, levels)
    assert len(told) > 1 and sum(told) == len(text)
    assert pair.remarks.warnings == [f"left out: 2 status lines of {tmp_path / 'log.csv'}, from line 22"]
