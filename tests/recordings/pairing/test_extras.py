"""Eve's traces and the public columns stay in step with the pairs."""

import json

import numpy as np
import pytest

import jacd
from support import fading

COUNT = 500
SEQ = np.arange(COUNT)
A, B = np.round(20 * np.log10(np.abs(fading(COUNT, 8, 0.98)).astype(float)) - 60)
E = np.round(20 * np.log10(np.abs(fading(COUNT, 8, seed=5)[0]).astype(float)) - 70)
RNG = np.random.default_rng(2)
HOP, POWER = RNG.choice([868.1, 868.3, 868.5], COUNT), RNG.choice([2, 8, 14], (2, COUNT))
KEPT = [np.flatnonzero(RNG.random(COUNT) > 0.1) for _ in range(3)]


def write(path, rows=SEQ, **columns):
    lines = [",".join(str(values[row]) for values in columns.values()) for row in rows]
    path.write_text("\n".join([",".join(columns), *lines]) + "\n")
    return path


def levels(trace):
    return np.round(20 * np.log10(trace.amplitude()))


@pytest.mark.parametrize("options", [{}, {"columns": "rssi_alice,rssi_bob"}, {"start": 37, "lag": -2}])
def test_eves_column_follows_alices_rows(tmp_path, options):
    rows = np.concatenate([KEPT[0], KEPT[0][-5:]])
    path = write(tmp_path / "all.csv", rows, seq=SEQ, rssi_eve=E, rssi_alice=A, rssi_bob=B)
    pair = jacd.open_pair(path, eve=path if options else None, **options)
    (eve,) = pair.eve
    assert np.array_equal(levels(eve), E[pair.alice.ids])
    assert any(note.startswith("Eve, column 'rssi_eve'") for note in pair.remarks.notes)


def test_eve_in_bobs_file_and_in_one_end_alone(tmp_path):
    alice = write(tmp_path / "a.csv", KEPT[0], seq=SEQ, rssi=A)
    bob = write(tmp_path / "b.csv", KEPT[1], seq=SEQ, rssi=B, eve_rssi=E)
    for pair in (jacd.open_pair(alice, bob), jacd.open_pair(bob, bob)):
        assert [levels(eve).tolist() for eve in pair.eve] == [E[pair.bob.ids].tolist()]


def test_eves_rows_in_a_long_table_keep_their_gaps(tmp_path):
    ends = zip(("alice", "bob", "eve"), (A, B, E), KEPT)
    rows = sorted((at, node, values[at]) for node, values, kept in ends for at in kept)
    (tmp_path / "log.csv").write_text("seq,node,rssi\n" + "".join("{},{},{}\n".format(*row) for row in rows))
    pair = jacd.open_pair(tmp_path / "log.csv")
    expected = np.where(np.isin(pair.alice.ids, KEPT[2]), E[pair.alice.ids], np.nan)
    assert np.array_equal(levels(pair.eve[0]), expected, equal_nan=True)


def test_eves_lines_among_the_ends(tmp_path):
    lines = (f"Alice RSSI: {a}\nBob RSSI: {b}\nEve RSSI: {e}\n" for a, b, e in zip(A, B, E))
    (tmp_path / "log.txt").write_text("".join(lines))
    assert np.array_equal(levels(jacd.open_pair(tmp_path / "log.txt").eve[0]), E)


def test_an_unreadable_eve_is_a_warning(tmp_path):
    pair = jacd.open_pair(write(tmp_path / "all.csv", rssi_alice=A, rssi_bob=B, rssi_eve=-E))
    assert not pair.eve and "Eve heard is not charged" in pair.remarks.warnings[0]


@pytest.mark.parametrize("repeats", [0.5, 3])
def test_an_eve_at_another_rate_is_kept_whole(tmp_path, repeats):
    both = write(tmp_path / "both.csv", rssi_alice=A, rssi_bob=B)
    rows = (np.arange(int(COUNT * repeats)) / repeats).astype(int)
    paths = [write(tmp_path / "near.csv", rssi=A), write(tmp_path / "other.csv", rows, rssi=E)]
    pair = jacd.open_pair(both, eve=paths)
    assert [eve.length for eve in pair.eve] == [COUNT, len(rows)]
    assert jacd.measure(pair)["link"]["eve_correlation"] > 0.99
    moved = jacd.open_pair(both, eve=paths[1], start=100)
    assert [eve.length for eve in moved.eve] == [COUNT - 100, len(rows)]


@pytest.fixture
def hopping(tmp_path):
    names = {"seq": SEQ, "Frequency (MHz)": HOP, "bandwidth": SEQ * 0 + 125, "freq_offset_hz": HOP * 3}
    rate = np.array(["SF7BW125", "SF9BW125", ""])[SEQ % 3]
    alice = write(tmp_path / "a.csv", KEPT[0], **names, txPower=POWER[0], rssi=A, datr=rate, temp=SEQ % 5)
    return alice, write(tmp_path / "b.csv", KEPT[1], **names, txPower=POWER[1], rssi=B)


def test_public_columns_are_found_and_paired(hopping):
    pair = jacd.open_pair(*hopping, start=11, stop=300)
    assert set(pair.public) == {"Frequency (MHz)", "txPower (Alice)", "txPower (Bob)", "datr"}
    ids = pair.alice.ids
    assert np.array_equal(pair.public["Frequency (MHz)"], HOP[ids])
    assert np.array_equal(pair.public["txPower (Bob)"], POWER[1][ids])
    assert np.array_equal(pair.public["datr"], np.array([0, 1, np.nan])[ids % 3], equal_nan=True)


def test_public_columns_follow_their_end_through_a_lag(hopping):
    pair = jacd.open_pair(*hopping, lag=3)
    assert np.array_equal(pair.public["txPower (Alice)"], POWER[0][pair.alice.ids])
    assert np.array_equal(pair.public["txPower (Bob)"], POWER[1][pair.bob.ids])


def test_public_columns_by_name_and_for_one_end(hopping):
    assert list(jacd.open_pair(*hopping, public=["none", "temp"]).public) == ["temp"]
    assert np.array_equal(jacd.open_pair(hopping[1], hopping[1]).public["txPower"], POWER[1][KEPT[1]])
    with pytest.raises(jacd.FileError, match="column 'hum' for --public"):
        jacd.open_pair(*hopping, public="hum")


def test_averaging_over_a_hop_is_refused_only_where_it_matters(cli, hopping, tmp_path):
    with pytest.raises(jacd.ParameterError, match="--public none"):
        jacd.open_pair(*hopping, average=2)
    assert cli("measure", *hopping, "--average", 2)["measured"]["samples"] > 150
    slow = write(tmp_path / "slow.csv", channel=SEQ // 4 % 16, lat=50 + SEQ / 1e4, rssi_a=A, rssi_b=B)
    public = jacd.open_pair(slow, average=4).public
    assert np.array_equal(public["channel"], np.arange(COUNT // 4) % 16)
    assert np.allclose(public["lat"], (50 + SEQ / 1e4).reshape(-1, 4).mean(axis=1))


def test_nested_fields_and_what_is_never_public(tmp_path):
    records = (
        {
            "rx": {"channel_rssi": a, "frequency_offset": at},
            "settings": {"frequency": str(hop)},
            "acc": {"ax": a},
        }
        for at, (a, hop) in enumerate(zip(A.tolist(), HOP.tolist()))
    )
    (path := tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, records)))
    assert list(jacd.open_pair(path, path).public) == ["settings.frequency"]


def test_a_public_column_is_no_level_but_x_and_y_alone_are(tmp_path):
    path = write(tmp_path / "one.csv", frequency=HOP, value=A)
    with pytest.raises(jacd.FileError, match="one end only"):
        jacd.open_pair(path)
    pair = jacd.open_pair(write(tmp_path / "xy.csv", x=A, y=B))
    assert not pair.public and np.array_equal(levels(pair.bob), B)
