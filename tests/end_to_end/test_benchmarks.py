"""Every benchmark still runs, at a tiny size. No time is judged."""

import shlex
import sys

import pytest

from support import ROOT, children

# The arguments, and something that is printed only once the work is done.
RUNS = {
    "accuracy --scale 0.005": "K 3, worst_bin_run: held",
    "blemishes --only screens --channels 2": "{",
    "information --runs 1": "%",
    "jacd_balance keys --rho 0.95 --scheme jacd --periods 500 --seeds 1": "| 0.95 |",
    "key_rates --seeds 1": "| 0.99 |",
    "live estimator --probes 100": "million samples of noise",
    "logs --size 0.1": "one row, a file for each end:",
    "run --scale 0.002 --rounds 1": "keygen-memory",
    "run endurance --scale 0.02": "last tenth",
    "secrecy --seeds 1 --only 'still, eight power steps'": "| still, eight power steps |",
    "secrecy_baselines --only 'model, 10,000 samples'": "model, 10,000 samples |",
}


def test_no_benchmark_is_left_out():
    programs = {path.stem for path in ROOT.glob("benchmarks/*.py") if "__main__" in path.read_text()}
    assert programs == {run.split()[0] for run in RUNS}


@pytest.mark.slow
@pytest.mark.gnuradio
@pytest.mark.parametrize("run", RUNS)
def test_a_benchmark_runs(run):
    name, *arguments = shlex.split(run)
    command = [sys.executable, ROOT / f"benchmarks/{name}.py", *arguments]
    assert RUNS[run] in children.run(command, capture_output=True, check=True, text=True).stdout
