from datetime import datetime, timedelta

import numpy as np
import pytest

import jacd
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
