"""Which columns and rows are one receiver's."""

import json

import numpy as np
import pytest

import jacd
from support import kinds
from support.logs import LEVELS, assert_levels

A, B = LEVELS
ROWS = list(enumerate(zip(A.tolist(), B.tolist())))


def table(path, header, *columns):
    np.savetxt(path, np.transpose(columns), "%g", ",", header=header, comments="")
    return path


@pytest.mark.parametrize(
    "header",
    [
        "RSSI,Kalman RSSI",
        "rssi_raw,rssi_avg10",
        "raw,filtered",
        "channelRssi,signalRssi",
        "signal,signal avg",
    ],
)
def test_two_readings_are_never_two_ends(refusal, tmp_path, header):
    assert "two readings of one receiver" in refusal("measure", table(tmp_path / "a.csv", header, A, B))


def test_each_ends_plain_reading_is_taken(tmp_path):
    header = "rssi_bob_smoothed,rssi_alice_smoothed,rssi_bob,rssi_alice"
    pair = jacd.open_pair(table(tmp_path / "a.csv", header, B - 1, A - 2, B, A))
    assert_levels(pair)
    assert "takes 'rssi_alice' for Alice and 'rssi_bob' for Bob" in pair.remarks.notes[0]


@pytest.mark.parametrize(
    ("header", "is_doubtful"),
    [
        ("rssi1,rssi2", True),
        ("rssi_ant_a,rssi_ant_b", True),
        ("GW RSSI,ED RSSI", False),
        ("node1,node2", False),
    ],
)
def test_keygen_warns_where_the_names_do_not_say_two_radios(cli, tmp_path, header, is_doubtful):
    path = table(tmp_path / "a.csv", header, A, B)
    found = [warning for warning in cli("keygen", path, code=3)["warnings"] if "two radios" in warning]
    assert len(found) == is_doubtful and all(name in text for name in header.split(",") for text in found)
    assert "unnamed ends" not in kinds(cli("measure", path))
    assert not jacd.open_pair(path, columns=header).remarks.key_warnings


def test_links_between_numbered_nodes(tmp_path):
    rows = [
        row
        for at, (a, b) in ROWS
        for row in ((at, 3, 1, b - 9), (at, 2, 1, a), (at, 1, 2, b), (at, 1, 3, a - 7))
    ]
    path = table(tmp_path / "all.csv", "seq,src,dst,rssi", *np.transpose(rows))
    pair = jacd.open_pair(path, columns="dst=1,dst=2")
    assert_levels(pair)
    assert any("rows for '1' with 3 are not used" in note for note in pair.remarks.notes)


def heard(at, level):
    """The far gateway misses every third packet, and is listed first."""
    return [("far", level - 20)] * bool(at % 3) + [("near", level)]


@pytest.mark.parametrize("form", ["csv", "json", "jsonl"])
def test_the_gateway_that_heard_most_is_used_unless_another_is_named(tmp_path, form):
    packets = [
        {"fCnt": at, "rxInfo": [{"gatewayId": g, "rssi": r} for g, r in heard(at, b)]} for at, (_, b) in ROWS
    ]
    (bob := tmp_path / f"bob.{form}").write_text(
        {
            "csv": "seq,gateway,rssi\n"
            + "".join(f"{at},{g},{r}\n" for at, (_, b) in ROWS for g, r in heard(at, b)),
            "json": json.dumps(packets),
            "jsonl": "\n".join(map(json.dumps, packets)),
        }[form]
    )
    alice = table(tmp_path / "alice.csv", "seq,rssi", np.arange(len(A)), A)
    assert_levels(jacd.open_pair(alice, bob))
    far = np.flatnonzero(np.arange(len(A)) % 3)
    assert_levels(jacd.open_pair(alice, bob, columns="rssi,far"), np.array([A, B - 20])[:, far])
