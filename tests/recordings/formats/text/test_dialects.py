import json

import numpy as np
import pytest

import jacd
from support import fading
from support.logs import COUNT, LEVELS, A, B, assert_levels, clock, joined, lines, save


def insert(text, extra, every=50):
    rows = text.split("\n")
    return "\n".join(row + f"\n{extra}" * (at % every == 20) for at, row in enumerate(rows))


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


def test_positions_count_the_words_of_a_labelled_line(tmp_path):
    assert_levels(
        jacd.open_pair(save(tmp_path / "log.txt", lines("{t} -> X: {} Y: {}", A, B)), columns="3,5")
    )


@pytest.mark.parametrize("size", [10, 64, 150])
def test_blocks_are_never_read_silently(refusal, tmp_path, size):
    levels = np.round(20 * np.log10(np.abs(fading(600, 20)).astype(float)) - 60, 1)
    paths = [
        save(tmp_path / f"{end}.txt", "".join(joined(x[at : at + size]) + "\n" for at in range(0, 600, size)))
        for end, x in enumerate(levels)
    ]
    assert "--layout blocks" in refusal("measure", *paths)
    assert_levels(jacd.open_pair(*paths, layout="blocks"), levels)


def test_a_long_log_is_read_in_blocks_with_progress(tmp_path):
    levels = np.tile(LEVELS, 300)
    text = insert(lines("{},{}", *levels, head="rssi a,rssi b\n").replace("\n", "      \n"), "reset", 70_000)
    told = []
    pair = jacd.open_pair(save(tmp_path / "log.csv", text), progress=told.append)
    assert_levels(pair, levels)
    assert len(told) > 1 and sum(told) == len(text)
    assert pair.remarks.warnings == [f"left out: 2 status lines of {tmp_path / 'log.csv'}, from line 22"]
