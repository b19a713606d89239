"""jacd inspect, and what the commands do with any file at all."""

import numpy as np
import pytest

import jacd
from jacd.cli import main
from support import ROOT, fading, write_pair

INPUTS = ROOT / "tests" / "data" / "inputs"


def test_columns_unit_counter_and_first_rows(cli, capfd):
    path = INPUTS / "row-index-before-seq" / "alice.csv"
    found = cli("inspect", path, "--rows", "2")
    assert found["format"] == "text table"
    assert [(c["position"], c["name"], c["role"], c["first"]) for c in found["columns"]] == [
        (0, None, "row index", ["0", "1"]),
        (1, "seq", "sequence number", ["5", "6"]),
        (2, "rssi", "numbers", ["-61", "-59"]),
    ]
    (series,) = found["series"]
    assert (series["samples"], series["unit"], series["counter"], series["time"]) == (600, "db", "seq", None)
    assert series["first"] == pytest.approx([10 ** (-61 / 20), 10 ** (-59 / 20)])
    assert main(["inspect", str(path)]) == 0 and "-59.00" in capfd.readouterr().out


def test_both_ends_and_samples(cli):
    ends = cli("inspect", INPUTS / "long-table" / "both.csv")["series"]
    assert ["'alice'" in ends[0]["name"], "'bob'" in ends[1]["name"]] == [True, True]
    found = cli("inspect", INPUTS / "meta-sink-attached" / "alice.cfile")
    assert "file_meta_sink" in found["format"] and found["series"][0]["sample_rate"] == 2


def test_an_unclear_file_is_still_shown_and_its_text_is_harmless(cli, capfd, tmp_path):
    (path := tmp_path / "log.csv").write_text("a\u202e,b,c\n-1,-2,-3\n-7,-5,-6\n", encoding="utf-8")
    found = cli("inspect", path)
    assert len(found["columns"]) == 3 and not found["series"] and "--columns" in found["warnings"][0]
    assert len(cli("inspect", path, "--columns", "b,c")["series"]) == 2
    assert main(["inspect", str(path)]) == 0 and "\u202e" not in capfd.readouterr().out


def test_probes_replaces_only_a_probe_log(cli, refusal, tmp_path):
    words = (
        "probes",
        write_pair(tmp_path, fading(2000))[0],
        "--sample-rate",
        "1e5",
        "--out",
        tmp_path / "log.csv",
    )
    (tmp_path / "log.csv").write_text("seq,rssi\n1,-60\n")
    assert "not a probe log" in refusal(*words) and (tmp_path / "log.csv").read_text() == "seq,rssi\n1,-60\n"
    (tmp_path / "log.csv").write_bytes((ROOT / "tests/data/bursts-v1.csv").read_bytes())
    assert cli(*words)["probes"] == 0 and (tmp_path / "log.csv").read_text().count("\n") == 2


def test_probes_logs_sub_bands_that_open_as_subcarriers(cli, tmp_path):
    bursts = [np.pad((1 + number) * jacd.probe_burst(number), 500) for number in (0, 1, 3, 4)]
    (path,), log = write_pair(tmp_path, [np.concatenate(bursts)]), tmp_path / "log.csv"
    found = cli("probes", path, "--sample-rate", "1e5", "--subbands", "3", "--out", log)
    assert (found["probes"], found["lost"], found["restarts"]) == (4, 1, 0)
    np.testing.assert_allclose(jacd.open_pair(log, log).alice.amplitude().T, [[1, 2, 4, 5]] * 3, rtol=0.01)


@pytest.mark.parametrize("folder", sorted(path.name for path in INPUTS.iterdir() if path.is_dir()))
def test_a_damaged_file_is_read_or_refused_in_one_line(capfd, tmp_path, folder):
    source = min((INPUTS / folder).iterdir())
    data, rng = source.read_bytes(), np.random.default_rng(0)
    flipped = np.frombuffer(data, np.uint8).copy()
    flipped[rng.integers(0, min(len(data), 120), 4)] = rng.integers(0, 256, 4)
    for damaged in (data[:7], data[: len(data) // 2], data[len(data) // 3 :], flipped.tobytes()):
        (tmp_path / source.name).write_bytes(damaged)
        status = main(["inspect", str(tmp_path / source.name)])
        assert (status, capfd.readouterr().err.count("\n")) in ((0, 0), (2, 1))


def test_the_rule_behind_each_guess_is_printed(capfd, tmp_path):
    rows = "".join(f"{at},{2 * at},{-60 - at % 7},{at % 3}\n" for at in range(50))
    (tmp_path / "log.csv").write_text(f"packetId,t,rssi,snr\n{rows}")
    assert main(["inspect", str(tmp_path / "log.csv")]) == 0
    printed = capfd.readouterr().out
    for rule in ("counts packets", "named like a time", "named like a level", "has negative values"):
        assert rule in printed
