import csv
import signal
import subprocess
import sys

import numpy as np
import pytest

from jacd.cli import COMMANDS, main
from support import children, fading, write_pair
from support.waiting import until


def test_simulate_at_the_papers_settings(cli):
    result = cli("simulate")
    assert result["measured"]["samples"] == 50_000_000 and result["warnings"] == []
    assert result["measured"]["p_same"] == pytest.approx(0.6410, abs=0.005)
    np.testing.assert_allclose(result["measured"]["mean_run"], 32.79, rtol=0.03)


@pytest.fixture
def as_a_background_job():
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    yield
    signal.signal(signal.SIGINT, before)


def test_an_interrupted_simulation_prints_and_saves_nothing(tmp_path, as_a_background_job):
    slow = ["--doppler", "1", "--sample-rate", "1"]  # seconds of work for few bytes
    command = [sys.executable, "-m", "jacd", "simulate", *slow, "--samples", "6e7", "--save", "run"]
    with children.started(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        until(lambda: process.poll() is not None or any(path.stat().st_size for path in tmp_path.iterdir()))
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=children.LONGEST_RUN)[0], process.returncode) == (b"", 130)
    assert not list(tmp_path.iterdir())


def test_simulate_saves_the_samples_that_it_counted(cli, tmp_path):
    cli(
        "simulate",
        "--samples",
        12_345,
        "--doppler",
        1,
        "--sample-rate",
        20,
        "--rho",
        0.95,
        "--eve-rho",
        0.2,
        "--save",
        tmp_path / "x",
    )
    saved = [np.fromfile(tmp_path / f"x-{end}.sigmf-data", "c8") for end in ("alice", "bob", "eve")]
    np.testing.assert_array_equal(saved, fading(12_345, eve_rho=0.2))
    assert len(list(tmp_path.iterdir())) == 6


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("design --rho 1.2", "rho"),
        ("design --rho nan", "rho"),
        ("design --levels 1", "levels"),
        ("design --levels 2.5", "--levels"),
        ("design --thresholds 0,2,1", "increase"),
        ("design --thresholds 0,a", "--thresholds"),
        ("design --guard 1", "guard"),
        ("design --balance sampled", "sample rate"),
        ("design --doppler 1,2 --sample-rate 50", "largest attainable"),
        ("simulate --samples 0", "samples"),
        ("simulate --seed -1", "seed"),
        ("simulate --sample-rate 0", "sample rate"),
        ("simulate --save no/such/folder/x", "does not exist"),
        ("measure missing.cf32", "missing.cf32"),
        ("keygen missing.cf32 --epsilon 2", "epsilon"),
        ("companion nonesuch", "nonesuch"),
        ("", "COMMAND"),
    ],
)
def test_bad_input(refusal, words, cause):
    assert cause in refusal(*words.split())


@pytest.mark.parametrize("command", COMMANDS)
def test_help(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: jacd {command}" in capsys.readouterr().out


def test_readable_tables(capsys, tmp_path):
    paths = list(map(str, write_pair(tmp_path, fading(40_000))))
    for words, expected in (
        (["design"], "0.16396"),
        (["simulate", "--samples", "1e5"], "predicted"),
        (["measure", *paths, "--balance", "measured"], "held out"),
        (["keygen", *paths], "reconciliation parities"),
    ):
        assert main(words) == 0
        assert expected in capsys.readouterr().out


@pytest.mark.parametrize("words", [["--help"], ["design", "--sample-rate", "20"]])
def test_light_commands_load_no_heavy_package(words):
    done = children.run(
        [sys.executable, "-X", "importtime", "-m", "jacd", *words], capture_output=True, text=True, check=True
    )
    assert "jacd.cli" in done.stderr
    assert not [name for name in ("gnuradio", "matplotlib", "numba") if name in done.stderr]


def test_figures(tmp_path):
    assert main(["figures", "--out", str(tmp_path), "--samples", "1e6"]) == 0
    assert len(list(tmp_path.glob("*.png"))) == 2 and len(list(tmp_path.glob("*.csv"))) == 8
    for panel in ("2c", "2d", "3a", "3b", "3d"):
        with open(tmp_path / f"figure{panel}.csv") as file:
            points = [row for row in csv.DictReader(file) if row["simulated"]]
        assert len(points) >= 5
        for row in points:
            theory = float(row.get("sampled_theory", row["theory"]))
            # Two intervals are four standard errors; sampling at 200 f_m misses up to 2% of the crossings.
            assert abs(float(row["simulated"]) - theory) < 2 * float(row["ci95"]) + 0.02 * theory
