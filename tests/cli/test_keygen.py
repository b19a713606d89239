"""jacd keygen"""

import base64
import json
import stat
import sys

import numpy as np
import pytest

import jacd
from jacd.series.reciprocity import FLAWS
from support import ROOT, children, fading, kinds, write_pair
from support.public_cases import still_hopping


def test_key_files_and_what_is_printed(cli, refusal, tmp_path):
    paths, out = write_pair(tmp_path, fading(60_000)), tmp_path / "keys"
    result = cli("keygen", *paths, "--out", out, "--report", tmp_path / "key.html")
    key = (out / "alice.key").read_bytes()
    assert (
        result["keys_match"]
        and key == (out / "bob.key").read_bytes()
        and 8 * len(key) == result["secret_bits"]
    )
    assert [stat.S_IMODE(path.stat().st_mode) for path in out.iterdir()] == [0o600] * 2
    public = json.dumps(result) + (tmp_path / "key.html").read_text()
    assert key[:9].hex() not in public and base64.b64encode(key[:9]).decode() not in public
    assert "never overwritten" in refusal("keygen", *paths, "--out", out)
    assert (out / "alice.key").read_bytes() == key

    again = cli("keygen", *paths, "--out", tmp_path / "again")
    assert again["budget"] == result["budget"] and (tmp_path / "again/alice.key").read_bytes() != key
    refused = cli(
        "keygen",
        *paths,
        "--eve",
        paths[0],
        "--out",
        tmp_path / "none",
        "--report",
        tmp_path / "key.html",
        code=3,
    )
    assert refused["secret_bits"] == 0 and not (tmp_path / "none").exists()


@pytest.mark.slow
def test_measured_traces(cli, traces):
    mobile = cli("keygen", traces / "skyglow/mobile/data_mobile_1.mat")
    assert mobile["secret_bits"] >= 3000 and mobile["keys_match"]
    assert cli("keygen", traces / "skyglow/anechoic/data1_anechoic.mat", code=3)["secret_bits"] == 0
    assert (
        cli("keygen", *sorted(traces.glob("lorakeygen/outdoor*")), "--unit", "neg-db", code=3)["secret_bits"]
        == 0
    )
    eve, link = sorted(traces.glob("skyglow/outdoor-static/*"))
    overheard = cli("keygen", link, "--eve", eve, code=3)
    assert "placed" in overheard["eve_alignment"] and "Eve knows too much" in overheard["reason"]


@pytest.mark.slow
def test_a_real_office_is_no_replay(cli, traces):
    assert cli("keygen", traces / "skyglow/office-los/data3_upto5.mat")["secret_bits"] >= 5000


def test_keygen_diagnoses_awkward_files_as_measure_does(cli):
    inputs = ROOT / "tests/data/inputs"
    twice = inputs / "same-file-twice/alice.csv"
    assert cli("keygen", twice, twice, code=3)["reason"].startswith("same recording")
    assert "replay" not in json.dumps(cli("keygen", inputs / "false-replay/both.csv", code=3)["warnings"])
    for name in ("keygen-quotes-other-correlation", "lost-as-zero-makes-key"):
        said = [
            " ".join(cli(command, inputs / name / "both.csv", code=code)["warnings"])
            for command, code in (("keygen", 3), ("measure", 0))
        ]
        assert all((flaw.phrase in said[0]) == (flaw.phrase in said[1]) for flaw in FLAWS)


def test_a_logs_frequencies_are_used_without_being_asked(cli, tmp_path):
    case, log = still_hopping(1, 8, count=3000, whole_db=True), tmp_path / "lora.csv"
    columns = np.arange(3000), case.options["public"][0], *(20 * np.log10([case.alice, case.bob]) - 90)
    np.savetxt(
        log, np.transpose(columns), "%.0f", ",", header="seq,frequency,rssi_alice,rssi_bob", comments=""
    )
    result = cli("keygen", log, code=3)
    assert result["public"] == ["frequency"] and "taken as public" in " ".join(result["input"]["notes"])
    fooled = cli("keygen", log, "--public", "none")
    assert fooled["secret_bits"] > case.ceiling and "unrelated probes" in kinds(fooled)
    assert "undeclared hop" in fooled["assumptions"]
    assert 0 < cli("keygen", log, "--public", "none", "--paths", 6)["secret_bits"] <= case.ceiling


def test_rows_that_a_log_lacks_are_gaps(cli, tmp_path):
    ends, log = np.abs(fading(12_000, rho=1, snr_db=25)), tmp_path / "both.csv"
    heard = np.flatnonzero(np.random.default_rng(0).random(12_000) > 0.2)
    np.savetxt(
        log, np.column_stack([heard, *ends[:, heard]]), "%.5g", ",", header="seq,alice,bob", comments=""
    )
    result = cli("keygen", log, "--unit", "amplitude")
    assert result["lost_samples"] == np.ptp(heard) + 1 - len(heard)
    assert 0.8 < result["secret_bits"] / jacd.generate_key(*ends)[0].secret_bits < 1.15


def test_the_commands_child_processes_change_no_figure(tmp_path):
    ends = fading(20_000, 4, 0.995)
    command = [sys.executable, "-m", "jacd", "keygen", *write_pair(tmp_path, ends), "--json"]
    printed = json.loads(children.run(command, capture_output=True, check=True).stdout)
    report = jacd.generate_key(*ends)[0].report
    assert printed["settings"]["levels"] == 4  # two layers, which are accounted for in two processes
    assert all(printed[part] == report[part] for part in ("budget", "min_entropy_estimates"))


def test_no_advice_on_thresholds_that_a_key_does_not_use(cli, tmp_path):
    ends = jacd.JakesChannel(jacd.Link(0.99, 1, 10, k_factor=30), seed=1).generate(20_000)
    paths = write_pair(tmp_path, ends)
    assert any(each.startswith("unbalanced bins") for each in cli("measure", *paths)["warnings"])
    assert cli("keygen", *paths)["warnings"] == []
