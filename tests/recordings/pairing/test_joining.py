from datetime import datetime, timedelta

import numpy as np
import pytest

import jacd
from jacd.analysis.lags import diagnose_lag
from support import fading, kinds, write_pair

LEVEL = 20 * np.log10(np.abs(fading(2000, 5)[0]).astype(float)) - 60


def write_log(path, name, keys, rows):
    path.write_text(f"{name};rssi\n" + "".join(f"{key};{LEVEL[row]}\n" for key, row in zip(keys, rows)))
    return path


def heard(seed):
    return np.flatnonzero(np.random.default_rng(seed).random(len(LEVEL)) > 0.1)


@pytest.mark.parametrize(("modulus", "first"), [(256, 250), (1000, 0), (65536, 65000), (1 << 40, 5)])
def test_lost_repeated_reordered_and_wrapping_ids(tmp_path, modulus, first):
    alice, bob = heard(1), np.repeat(heard(2)[10:], 1 + (heard(2)[10:] % 50 == 0))
    bob[[300, 301]] = bob[[301, 300]]
    paths = [
        write_log(tmp_path / f"{at}.csv", "seq", (rows + first) % modulus, rows)
        for at, rows in enumerate((alice, bob))
    ]
    pair, common = jacd.open_pair(*paths, eve=paths[1]), np.intersect1d(alice, bob)
    np.testing.assert_allclose([*pair.envelopes(), pair.eve[0].amplitude()], [10 ** (LEVEL[common] / 20)] * 3)
    assert pair.pairing["dropped"] == [len(alice) - len(common), len(bob) - len(common)]
    assert pair.gaps.tolist() == (np.flatnonzero(np.diff(common) > 1) + 1).tolist()


def stamp(pattern):
    return lambda seconds: (datetime(2024, 1, 31, 23, 59) + timedelta(seconds=seconds)).strftime(pattern)


@pytest.mark.parametrize("delay", [0.01, 0.04])
@pytest.mark.parametrize(
    ("name", "spell"),
    [
        ("time (s)", float),
        ("timestamp", lambda seconds: round(1.7e12 + 1000 * seconds)),
        ("when", stamp("%Y-%m-%dT%H:%M:%S.%fZ")),
        ("when", stamp("%d/%m/%Y %H:%M:%S,%f")),
        ("when", stamp("%d-%b-%Y %H:%M:%S.%f")),
        ("time", lambda seconds: 45356.4 + seconds / 86400),
        ("when", stamp("%I:%M:%S.%f %p")),
    ],
)
def test_nearest_timestamp(tmp_path, name, spell, delay):
    paths, jitter = [], np.random.default_rng(0).uniform(-0.015, 0.015, (2, len(LEVEL)))
    for end in (0, 1):
        times = (0.1 * np.arange(len(LEVEL)) + end * delay + jitter[end])[heard(end)]
        paths.append(write_log(tmp_path / f"{end}.csv", name, map(spell, times.tolist()), heard(end)))
    pair, common = jacd.open_pair(*paths), np.intersect1d(heard(0), heard(1))
    np.testing.assert_allclose(pair.envelopes(), [10 ** (LEVEL[common] / 20)] * 2)
    assert pair.gaps.tolist() == (np.flatnonzero(np.diff(common) > 1) + 1).tolist()
    assert pair.sample_rate == pytest.approx(10, rel=0.02)


def test_a_gap_ends_a_run(cli, tmp_path):
    ids = [*range(50), *range(60, 110)]
    (tmp_path / "log.csv").write_text("id,rssi a,rssi b\n" + "".join(f"{at},-50,-50\n" for at in ids))
    assert sum(cli("measure", tmp_path / "log.csv")["measured"]["runs"]) == 2
    assert sum(cli("measure", tmp_path / "log.csv", "--join", "none")["measured"]["runs"]) == 1


def test_logs_with_nothing_in_common(refusal, tmp_path):
    paths = [write_log(tmp_path / f"{at}.csv", "id", range(at, at + 9), range(9)) for at in (0, 100)]
    assert "--join none" in refusal("measure", *paths)
    assert "no column 'packet'" in refusal("measure", *paths, "--join", "packet")


@pytest.mark.parametrize("lag", [37, -5])
def test_a_lag_is_reported_and_only_shifted_on_request(cli, tmp_path, lag):
    alice, bob = fading(40_000)
    paths = write_pair(tmp_path, [alice, np.roll(bob, lag)])
    plain, shifted = cli("measure", *paths), cli("measure", *paths, "--lag", "auto")
    assert plain["link"]["lag"] == lag and "lag" in kinds(plain) and plain["link"]["rho"] < 0.5
    assert shifted["input"]["shift"] == lag and shifted["link"]["rho"] > 0.93 and "lag" not in kinds(shifted)


def test_a_slip_is_noticed(cli, tmp_path):
    alice, bob = fading(40_000, 10)
    assert "lag slips" in kinds(
        cli("measure", *write_pair(tmp_path, [alice, np.delete(bob, [20_000, 20_001])]))
    )


def write_columns(path, rows, **columns):
    cells = zip(*(np.asarray(values).tolist() for values in columns.values()), LEVEL[rows])
    path.write_text(
        ",".join([*columns, "rssi"]) + "\n" + "".join(",".join(map(str, row)) + "\n" for row in cells)
    )
    return path


def assert_on_common_probes(pair):
    common = np.intersect1d(heard(0), heard(1))
    np.testing.assert_allclose(pair.envelopes(), [10 ** (LEVEL[common] / 20)] * 2)


@pytest.mark.parametrize("decoy", ["", "Unnamed: 0", "index", "id", "No.", "frame.number", "count", "seq"])
@pytest.mark.parametrize("real", ["Packet Number", "pktId", "SEQ_NO", "fCnt", "Folgenummer", "timeMs"])
def test_a_row_number_never_beats_the_real_counter(tmp_path, decoy, real):
    def log(end):
        keys = {decoy: 1 + 7 * end * (decoy == "id") + np.arange(len(heard(end)))}
        keys[real] = heard(end) * (100 if real == "timeMs" else 1)
        return write_columns(tmp_path / f"{end}.csv", heard(end), **keys)

    assert_on_common_probes(jacd.open_pair(log(0), log(1)))


@pytest.mark.parametrize("decoy", ["", "idx", "id", "No."])
def test_nor_a_time_where_the_levels_cannot_tell(tmp_path, decoy):
    paths = [
        write_columns(
            tmp_path / f"{end}.csv", 0 * heard(end), **{decoy: range(len(heard(end))), "t_s": heard(end)}
        )
        for end in (0, 1)
    ]
    assert len(jacd.open_pair(*paths)) == len(np.intersect1d(heard(0), heard(1)))


def test_the_levels_choose_between_clocks_and_say_so(tmp_path):
    def log(end):
        times = {"time_relative_s": heard(end) + 9 * end, "time_epoch": 1.7e9 + heard(end)}
        return write_columns(tmp_path / f"{end}.csv", heard(end), **times)

    pair = jacd.open_pair(log(0), log(1))
    assert_on_common_probes(pair)
    assert pair.remarks.warnings[0].startswith("counter:") and "'time_epoch' 1.00" in pair.remarks.warnings[0]
    assert len(jacd.open_pair(log(0), log(1), join="time_relative_s").remarks.warnings) == 1


def test_a_row_index_pairs_logs_whose_clocks_differ(tmp_path):
    rows = np.arange(500)
    paths = [write_columns(tmp_path / f"{end}.csv", rows, idx=rows, time_s=rows + 40 * end) for end in (0, 1)]
    assert jacd.open_pair(*paths).pairing == {"method": "sequence number", "dropped": [0, 0]}


def test_one_end_alone_keeps_its_counter_for_the_peer(tmp_path):
    path = write_columns(tmp_path / "log.csv", heard(0), id=range(len(heard(0))), time_s=heard(0))
    assert jacd.open_pair(path, path).alice.ids.tolist() == list(range(len(heard(0))))


def test_ends_side_by_side_with_a_counter_each(tmp_path):
    rows = zip(*(column.tolist() for end in (0, 1) for column in (heard(end), LEVEL[heard(end)])))
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    (tmp_path / "log.csv").write_text("seq_a,rssi_a,seq_b,rssi_b\n" + text)
    pair = jacd.open_pair(tmp_path / "log.csv")
    assert len(pair) > 1500
    np.testing.assert_array_equal(*pair.envelopes())


def test_eves_count_is_explained_when_her_rows_serve_twice(tmp_path):
    rows = np.arange(300)
    ours = write_columns(tmp_path / "ours.csv", rows, time_s=rows)
    hers = write_columns(tmp_path / "hers.csv", rows[::3], time_s=rows[::3])
    assert "300 of 300 pairs matched by nearest timestamp, to 100 of her 100 rows" in "".join(
        jacd.open_pair(ours, ours, eve=hers).remarks.notes
    )


def test_start_and_stop(cli, refusal, tmp_path):
    rows = np.r_[0:100, 150:300]
    path = write_columns(tmp_path / "log.csv", rows, seq=rows, time_s=rows / 10)
    for start, stop in ((90, 120), ("9s", "17s")):
        pair = jacd.open_pair(path, path, eve=path, start=start, stop=stop)
        np.testing.assert_allclose(
            [*pair.envelopes(), pair.eve[0].amplitude()], [10 ** (LEVEL[rows[90:120]] / 20)] * 3
        )
        assert (pair.gaps.tolist(), pair.alice.ids.tolist()) == ([10], rows[90:120].tolist())
    samples = write_pair(tmp_path, fading(1000))
    assert cli("measure", *samples, "--sample-rate", "100", "--start", "2.5s")["measured"]["samples"] == 750
    assert "--sample-rate" in refusal("measure", *samples, "--stop", "2s")
    assert "none of the 1000" in refusal("measure", *samples, "--start", "1e3")


def probe_log(path, *runs, version=2, bands=0):
    """Each run is the probes' numbers, and their rows of LEVEL."""
    text = f"# gr-jacd probe log, version {version}\nseq,time_s,amplitude,phase_rad,snr_db,offset_hz,run"
    text += "".join(f",band_{band + 1}" for band in range(bands)) + "\n"
    for run, (numbers, rows) in enumerate(runs):
        for number, level in zip(numbers, 10 ** (LEVEL[rows] / 20)):
            text += f"{number},{number / 50},{level},0.5,20,1.5,{run}" + f",{2 * level}" * bands + "\n"
    path.write_text(text)
    return path


def test_probe_logs_with_restarts_and_sub_bands(refusal, tmp_path):
    numbers, first, second = np.arange(300), np.arange(300), np.arange(500, 800)
    bob = probe_log(tmp_path / "bob.csv", (numbers, first), (numbers[5:], second[5:]), bands=2)
    alice = probe_log(tmp_path / "alice.csv", (numbers + 65536, second), bands=2)
    pair, expected = jacd.open_pair(alice, bob), 10 ** (LEVEL[second[5:]] / 20)
    np.testing.assert_allclose(pair.envelopes(), np.tile(2 * expected[:, None], (2, 1, 2)))
    assert pair.remarks.warnings[0].startswith("restart") and pair.sample_rate == pytest.approx(50)
    np.testing.assert_allclose(jacd.open_pair(alice, bob, columns="amplitude").envelopes(), [expected] * 2)
    assert jacd.open_pair(bob, bob).alice.ids.tolist() == numbers[5:].tolist()

    probe_log(alice, (numbers[:200], first[:200]), (numbers, second), bands=2)
    pair = jacd.open_pair(alice, bob)
    np.testing.assert_array_equal(*pair.envelopes())
    assert (len(pair), pair.gaps.tolist()) == (495, [200])
    assert "version 3" in refusal("measure", probe_log(alice, (numbers, first), version=3), bob)


@pytest.mark.parametrize("seed", [9, 14])
def test_deep_fades_a_little_apart_are_no_slip(seed):
    pair = jacd.RecordedPair.from_arrays(*fading(400_000, 200, 0.84, seed=seed))
    assert diagnose_lag(pair, 200)[1] == []
