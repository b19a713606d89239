import csv
import json
import multiprocessing
import os
import shlex
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import jacd
from jacd.cli import main
from jacd.sweeps import trial
from jacd.sweeps.summary import Row
from support import ROOT, children, fading, naive_label, naive_runs

QUICK = {"samples": 2000, "repeats": 2, "keys": False}
STORED = ROOT / "tests/data/sweep-v1.jsonl"


def quick(**options):
    return jacd.sweep(**{**QUICK, **({} if "executor" in options else {"workers": 1}), **options})


def above(level):
    return lambda envelope: envelope > level


@pytest.fixture
def channels(monkeypatch):
    """The seeds of the channels that sweeps in this process have simulated."""
    seeds, simulate = [], trial.envelopes
    monkeypatch.setattr(trial, "envelopes", lambda *args: seeds.append(args[1]) or simulate(*args))
    return seeds


def test_a_row_is_what_a_naive_loop_counts():
    (row,) = quick(rho=0.95, snr_db=15, repeats=1, seed=7)
    edges = jacd.design_quantizer(jacd.Link(0.95, snr_db=15)).thresholds
    ends = np.abs(fading(2000, snr_db=15, seed=7)) / np.sqrt(1 + 10**-1.5)
    lengths = [run[1] for run in naive_runs(*([naive_label(x, edges) for x in end] for end in ends))]
    expected = [sum(lengths) / 2000, np.mean(lengths), np.mean(lengths) / 20, 2 * len(lengths) / 100]
    assert [row[name] for name in ("p_same", "mean_run", "jacd", "excursion_kgr")] == pytest.approx(expected)
    assert list(row) == list(Row.__annotations__) and row["secret_rate"] is None


def test_theory_meets_the_measurement_over_a_grid():
    grid = {
        "snr_db": [None, 15],
        "k_factor": [0, 3],
        "sample_rate": [8, 40],
        "scheme": ["jacd", "equiprobable"],
    }
    rows = quick(**grid, levels=3, samples=50_000)
    assert len({tuple(row[axis] for axis in grid) for row in rows}) == len(rows) == 16
    for row in json.loads(json.dumps(rows, allow_nan=False)):
        for name in (
            "p_same",
            "bit_disagreement",
            "sample_kgr",
            "excursion_kgr",
            "mean_run",
            "worst_bin_run",
        ):
            width = row[f"{name}_high"] - row[f"{name}_low"]  # four standard errors
            assert abs(row[name] - row[f"theory_{name}"]) < width < 0.3 * row[name], (name, row)
    assert quick(sample_rate=200)[0]["theory_jacd"] == pytest.approx(0.16396, abs=1e-5)


@pytest.mark.slow
def test_the_secret_rate_is_that_of_generate_key():
    (row,) = quick(rho=0.99, sample_rate=4, scheme="auto", levels=4, keys=True, repeats=3, seed=2)
    seeds = [2, trial.derived_seed(2, 1), trial.derived_seed(2, 2)]
    bits = [jacd.generate_key(*fading(2000, 4, 0.99, seed=seed), levels=4)[0].secret_bits for seed in seeds]
    rates = np.array(bits) / 500
    assert (row["keys_made"], row["secret_bits"], row["mean_run"]) == (3, pytest.approx(np.mean(bits)), None)
    expected = [rates.mean(), *stats.t.interval(0.95, 2, rates.mean(), stats.sem(rates))]
    assert [row[f"secret_rate{end}"] for end in ("", "_low", "_high")] == pytest.approx(expected)


def test_no_key_counts_as_zero_and_says_why():
    rows = quick(rho=0, keys=True, repeats=1, scheme="uniform")
    assert (rows[0]["secret_rate"], rows[0]["secret_rate_high"], rows[0]["keys_made"]) == (0, None, 0)
    assert "no reciprocity" in rows[0]["reason"] and "no reciprocity" in str(rows)


@pytest.mark.slow
def test_a_row_depends_on_nothing_but_its_settings():
    grid = {"rho": np.array([0.5, 0.9]), "scheme": ["acd", above(1)]}
    rows = quick(**grid)
    assert quick(rho=0.9, scheme="acd") == rows[2:3] != quick(rho=0.9, scheme="acd", seed=2)
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))):
        with pool:
            assert quick(**grid, executor=pool) == rows


@pytest.mark.slow
def test_a_script_needs_no_main_guard_for_its_lambdas(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import json, jacd\nlevel = 1\n"
        f"print(json.dumps(jacd.sweep(scheme=lambda envelope: envelope > level, workers=2, **{QUICK})))"
    )
    done = children.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert json.loads(done.stdout) == quick(scheme=above(1))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(lambda envelope: 1 / 0, "ZeroDivisionError"), (lambda envelope: os._exit(1), "died")],
)
@pytest.mark.slow
def test_a_failure_with_trials_pending_stops_the_workers(fault, cause):
    with pytest.raises(jacd.JacdError, match=cause):
        quick(scheme=fault, repeats=50, workers=2)
    assert not multiprocessing.active_children()


def test_functions_get_one_row_and_a_name_each():
    def spread(envelope):
        return np.minimum(envelope * 4, 255).astype(int)  # its top label differs between repeats

    rows = quick(scheme=[above(1), above(0.5), spread], levels=[2, 4], repeats=4, samples=400)
    assert [row["scheme"] for row in rows] == ["<lambda>", "<lambda> 2", "spread"]
    seeds = [1, *(trial.derived_seed(1, repeat) for repeat in (1, 2, 3))]
    labels = [spread(np.abs(fading(400, rho=0.84, seed=seed))) for seed in seeds]
    lengths = [run[1] for pair in labels for run in naive_runs(*pair)]
    assert len({pair.max() for pair in labels}) > 1 and rows[2]["mean_run"] == pytest.approx(np.mean(lengths))


def test_resuming_does_only_what_is_missing(tmp_path, channels):
    path, whole = tmp_path / "trials.jsonl", quick(rho=[0.5, 0.9], repeats=3)
    quick(rho=0.9, resume=path)
    path.write_bytes(path.read_bytes()[:-50])  # as when the machine stops
    channels.clear()
    assert quick(rho=[0.5, 0.9], repeats=3, resume=path) == whole and len(channels) == 5
    assert quick(rho=[0.5, 0.9], repeats=3, resume=path) == whole and len(channels) == 5


def test_a_failure_keeps_the_finished_trials(tmp_path, channels):
    with pytest.raises(jacd.ParameterError, match=r"ZeroDivisionError.*rho 0\.84"):
        quick(scheme=["jacd", lambda envelope: 1 / 0], resume=tmp_path / "trials")
    channels.clear()
    assert quick(resume=tmp_path / "trials") and not channels


@pytest.mark.parametrize("change", [{"samples": 1000}, {"seed": 2}, {"keys": True}, {"epsilon": 1e-6}])
def test_a_resume_file_refuses_other_settings(tmp_path, change):
    quick(resume=(path := tmp_path / "trials"))
    before = path.read_bytes()
    with pytest.raises(jacd.FileError, match=f"with {next(iter(change))} ="):
        quick(resume=path, **change)
    assert path.read_bytes() == before


def test_a_resume_file_never_stands_in_for_something_else(tmp_path):
    path, other = tmp_path / "trials", tmp_path / "other"
    for scheme in (above(1), above(0.5), "jacd", "acd", above(1)):
        assert quick(scheme={"mine": scheme}, resume=path) == quick(scheme={"mine": scheme})
    assert quick(doppler=2, sample_rate=20, resume=path) != quick(resume=path) == quick()
    quick(rho=0.5, seed=2, resume=other)
    path.write_text(path.read_text() + other.read_text())
    assert quick(rho=0.5, resume=path) == quick(rho=0.5)
    for text, cause in (
        ("rho,rate\n1,2\n", "not a sweep's"),
        (other.read_text().replace(":1}", ":2}", 1), "version 2"),
    ):
        other.write_text(text)
        with pytest.raises(jacd.FileError, match=cause):
            quick(resume=other)
        assert other.read_text() == text


def test_a_version_1_file_resumes(tmp_path, channels, monkeypatch):
    monkeypatch.setattr("jacd.sweeps.resume.__version__", "a later release")
    (path := tmp_path / "trials").write_text(STORED.read_text(), "utf-16", newline="\r\n")
    (row,) = quick(levels=2, resume=path)
    assert not channels and row["p_same"] == pytest.approx(row["theory_p_same"], abs=0.05)


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    names = ["=1+1", "-x", "@x", "1e5", "\t=x", "a;=1", 'plain, "quoted"']
    rows = quick(scheme=dict.fromkeys(names, "uniform"), snr_db=-5, repeats=1, levels=2)
    rows.to_csv(tmp_path / "rows.csv")
    with open(tmp_path / "rows.csv", newline="") as file:
        read = list(csv.DictReader(file))
    assert [row["scheme"] for row in read] == ["'=1+1", "'-x", "'@x", "'1e5", "'\\t=x", "a;'=1", names[-1]]
    assert (read[0]["snr_db"], float(read[0]["p_same"]), read[0]["reason"]) == ("-5.0", rows[0]["p_same"], "")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rho": []}, "at least one"),
        ({"rho": [0.5, 2]}, "rho must be"),
        ({"snr_db": [(10, 20)]}, "flat list"),
        ({"sample_rate": [20, 0.5]}, "times the Doppler"),
        ({"doppler": [1, 2]}, "doppler must be a number"),
        ({"levels": 16, "keys": True}, "keys=False"),
        ({"scheme": "auto"}, "nothing to count"),
        ({"scheme": "median"}, "FILE.py:function"),
        ({"repeats": 0}, "repeats"),
        ({"epsilon": 2}, "epsilon"),
        ({"workers": 0}, "workers"),
        ({"executor": 4}, "concurrent.futures"),
        ({"scheme": above(threading.Lock()), "workers": 2}, "workers=1"),
    ],
)
def test_bad_settings_are_refused_before_any_work(channels, options, cause):
    with pytest.raises(jacd.ParameterError, match=cause):
        quick(**options)
    assert not channels


def test_the_command(cli, refusal, tmp_path):
    example = f"{ROOT}/examples/my_quantizer.py:swings"
    words = ["sweep", "--snr-db", "10,none", "--scheme", f"jacd,{example}", "--no-keys", "--workers", 1]
    words += ["--samples", "2e3", "--repeats", 2, "--csv", tmp_path / "rows.csv"]
    result = cli(*words, "--plot", tmp_path / "rows.pdf", "--resume", tmp_path / "trials")
    assert result["results"] == quick(snr_db=[10, None], scheme=["jacd", example])
    assert (tmp_path / "rows.pdf").read_bytes().startswith(b"%PDF")
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 5
    assert "of their own" in refusal(*words, "--resume", tmp_path / "rows.csv")
    assert ".svg" in refusal(*words, "--plot", "rows.jpg")


@pytest.mark.slow
def test_unless_levels_are_given_each_key_chooses_its_own():
    link = {"rho": 0.95, "snr_db": 10, "samples": 40_000, "repeats": 1, "scheme": ["jacd", "uniform"]}
    rows, on_two = quick(**link, keys=True), quick(**link, levels=2)
    assert [(row["levels"], row["own_levels"], row["repeats_at_levels"]) for row in rows] == [
        (2, True, 1)
    ] * 2
    assert rows[0]["secret_bits"] > 0 and "levels chosen" in str(rows)
    assert [row["mean_run"] for row in rows] == [row["mean_run"] for row in on_two]


def test_raw_figures_are_of_the_repeats_with_the_most_common_levels(monkeypatch):
    choices = iter([2, 4, 4])
    key = {"reason": None, "raw_bits": 900, "leaked_bits": 100, "secret_bits": 400}
    monkeypatch.setattr(trial, "_key_counts", lambda *_: {**key, "levels": next(choices)})
    rows = quick(keys=True, repeats=3)
    shares = [quick(seed=trial.derived_seed(1, repeat), repeats=1)[0]["p_same"] for repeat in (1, 2)]
    assert (rows[0]["levels"], rows[0]["p_same"]) == (4, pytest.approx(np.mean(shares)))
    assert "4 in 2 of 3" in str(rows)


@pytest.mark.parametrize(
    ("text", "values"),
    [("0:30:10", [0, 10, 20, 30]), ("-5:4:5,none", [-5, 0, None]), ("0.3:0.1:-0.1,7", [0.3, 0.2, 0.1, 7])],
)
def test_ranges(cli, text, values):
    words = ["--samples", 500, "--repeats", 1, "--levels", 2, "--no-keys", "--workers", 1]
    assert [row["snr_db"] for row in cli("sweep", "--snr-db", text, *words)["results"]] == values


@pytest.mark.parametrize(
    "text", ["0:5:30", "0:30", "0:30:0", "30:0:5", "0:inf:1", "0:nan:1", "0:1:1e-9", "a:b:c"]
)
def test_bad_ranges(refusal, text):
    assert "0:30:5" in refusal("sweep", "--snr-db", text)


@pytest.mark.parametrize("named", [False, True])
def test_an_interrupted_sweep_says_how_to_resume(named, channels, monkeypatch, capfd, tmp_path):
    def interrupt_the_third(*arguments):
        if len(channels) == 2:
            channels.append(None)
            raise KeyboardInterrupt
        return simulate(*arguments)

    simulate = trial.envelopes
    monkeypatch.setattr(trial, "envelopes", interrupt_the_third)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    words = [
        "sweep",
        "--scheme",
        "my name=jacd",
        "--samples",
        "2000",
        "--no-keys",
        "--workers",
        "1",
        "--json",
    ]
    assert main([*words, *(["--resume", str(tmp_path / "a b")] if named else [])]) == 130
    said, command = capfd.readouterr().err.splitlines()
    assert "2 of 5 trials" in said and main(shlex.split(command)[1:]) == 0 and len(channels) == 6
    assert json.loads(capfd.readouterr().out)["results"] == quick(scheme={"my name": "jacd"}, repeats=5)
