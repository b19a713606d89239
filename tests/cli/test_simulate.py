import signal
import subprocess
import sys

import numpy as np
import pytest

from jacd.cli.simulate import LEFT_OVER, REPLACED
from support import children, fading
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


@pytest.mark.slow
def test_an_interrupted_simulation_prints_and_saves_nothing(tmp_path, as_a_background_job):
    slow = ["--doppler", "1", "--sample-rate", "1"]  # seconds of work for few bytes
    command = [sys.executable, "-m", "jacd", "simulate", *slow, "--samples", "6e7", "--save", "run"]
    with children.started(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        until(lambda: process.poll() is not None or any(path.stat().st_size for path in tmp_path.iterdir()))
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=children.LONGEST_RUN)[0], process.returncode) == (b"", 130)
    assert not list(tmp_path.iterdir())


def test_simulate_saves_the_samples_that_it_counted(cli, tmp_path):
    link = ["--doppler", 1, "--sample-rate", 20, "--rho", 0.95, "--eve-rho", 0.2]
    cli("simulate", "--samples", 300_007, *link, "--save", tmp_path / "x")
    saved = [np.fromfile(tmp_path / f"x-{end}.sigmf-data", "c8") for end in ("alice", "bob", "eve")]
    np.testing.assert_array_equal(saved, fading(300_007, eve_rho=0.2))
    assert len(list(tmp_path.iterdir())) == 6


def test_saving_over_a_recording_works_and_warns(cli, tmp_path):
    def warned(*words):
        result = cli("simulate", "--samples", 100, "--save", tmp_path / "x", *words)
        return [each.partition(":")[0] for each in result["warnings"] if each.startswith("recording")]

    assert warned("--eve-rho", 0.2) == []
    first = (tmp_path / "x-bob.sigmf-data").read_bytes()
    assert warned("--eve-rho", 0.2, "--seed", 2) == [REPLACED.phrase]
    assert (tmp_path / "x-bob.sigmf-data").read_bytes() != first
    assert warned() == [REPLACED.phrase, LEFT_OVER.phrase]
