"""The models that `measure` fits and chooses between, its array input, and what the report says of them."""

import csv
import re

import numpy as np
import pytest

import jacd
from jacd.analysis.windows import fit_windows
from jacd.cli import main
from jacd.report.html import measure as pages
from jacd.report.plots import measure as plots
from jacd.report.plots import rice_figure
from support import PAPER_EDGES, PAPER_FLAG, fading, kinds, write_pair

PAPER = jacd.Design(PAPER_EDGES)


def rice(count, k, oversampling=20, rho=0.95, snr_db=None, seed=1):
    return jacd.JakesChannel(jacd.Link(rho, 1, oversampling, snr_db, k), seed).generate(count)


def changing(repeats=8, calmest=3000):
    """Stretches that differ in K, speed and level, one with a K of `calmest`, logged in whole dB."""
    stretches = [(0, 8, 1.0), (8, 30, 0.8), (2, 5, 0.4), (calmest, 20, 1.3)]
    parts = [
        level * rice(3000, k, oversampling, 0.98, 35, seed)
        for seed, (k, oversampling, level) in enumerate(stretches * repeats)
    ]
    return np.round(20 * np.log10(np.abs(np.concatenate(parts, axis=1))) - 60)


def worst_factor(result):
    runs, measured = (np.array(result["measured"][name], float) for name in ("runs", "mean_run"))
    ratios = (np.array(result["theory"]["mean_run"], float) / measured)[runs >= 100]
    return max(ratios.max(), 1 / ratios.min())


def sampled(link):
    return jacd.design_quantizer(link, balance="sampled")


@pytest.mark.parametrize(("k", "snr_db"), [(1, None), (1, 15), (3, 20), (10, None), (30, 20)])
def test_the_fit_recovers_a_rice_link(k, snr_db):
    result = jacd.measure(rice(300_000, k, 20, 0.9, snr_db), sampled, sample_rate=200)
    link = result["link"]
    assert result["model"]["name"] == "rice" and link["k_factor"] == pytest.approx(k, rel=0.15)
    assert link["rho"] == pytest.approx(0.9, abs=0.015) and link["doppler"] == pytest.approx(10, rel=0.05)
    assert link["snr_db"] == (snr_db and pytest.approx(snr_db, abs=1))
    assert np.ptp(result["theory"]["mean_run"]) < 1e-4
    assert worst_factor(result) < 1.01 + 5 / np.sqrt(min(result["measured"]["runs"]))


def test_rayleigh_fading_is_not_given_a_line_of_sight():
    results = [jacd.measure(fading(20_000, seed=seed)) for seed in range(10)]
    assert {(each["model"]["name"], each["link"]["k_factor"]) for each in results} == {("rayleigh", 0)}


@pytest.mark.parametrize(("k", "rho"), [(0, 0.5), (1, 0.9), (3, 0.3), (30, 0.99)])
def test_absolute_moments_give_k_and_the_correlations(k, rho):
    amplitudes = np.abs(rice(1_000_000, k, 4, rho))
    fits, powers = fit_windows(amplitudes[:, None]), amplitudes.astype(float) ** 2
    np.testing.assert_allclose(fits.k_factor, k, rtol=0.05, atol=0.15 * (k == 0))
    found = np.array([fits.rho[0], fits.step[0, 0], fits.cross_step[0]])
    pearson = np.corrcoef([powers[0, :-1], powers[1, :-1], powers[0, 1:], powers[1, 1:]])[0, 1:]
    np.testing.assert_allclose(np.sqrt(1 - found), np.sqrt(1 - pearson), rtol=0.03)


def test_windows_follow_a_changing_channel():
    log = changing()
    result = jacd.measure(log, PAPER)
    assert (result["model"]["name"], result["model"]["window"]) == ("windows", 200)
    assert result["model"]["worst_factor"] == pytest.approx(worst_factor(result))
    assert worst_factor(result) < 1.15 and "prediction off" not in kinds(result)
    assert result["model"]["still_share"] == pytest.approx(0.25, abs=0.05)
    for name in ("p_same", "label_disagreement", "min_entropy"):
        assert result["theory"][name] == pytest.approx(result["measured"][name], rel=0.15)
    for name in ("rayleigh", "rice"):
        forced = jacd.measure(log, PAPER, model=name)
        assert forced["model"]["name"] == name and "prediction off" in kinds(forced)
        assert forced["measured"] == result["measured"]


@pytest.mark.parametrize("guard", [0, 0.1])
def test_sampled_balance_under_the_windows(guard):
    log = changing(calmest=20)
    result = jacd.measure(log, lambda link: jacd.design_quantizer(link, 3, 2.5, "sampled", guard))
    assert result["theory"]["guard"] == guard and worst_factor(result) < 1.2
    runs = result["measured"]["mean_run"]
    assert max(runs) < 1.3 * min(runs)


def test_default_thresholds_are_rayleighs_whatever_the_model():
    for ends in (rice(50_000, 5), changing()):
        result = jacd.measure(ends)
        expected = jacd.design_quantizer(result["link"]["observed_rho"]).thresholds
        np.testing.assert_allclose(result["thresholds"], expected, rtol=1e-6)


def test_the_prediction_is_no_copy_of_the_counts():
    """A square wave has the spread and the step of some Rice channel, and quite other runs."""
    slow = np.repeat(np.resize([0.3, 1.4], 400), 50)
    fast = 1 + 0.1 * np.resize([1, -1], 20_000)
    result = jacd.measure((slow * fast, slow * fast), jacd.Design([0, 0.3, 1, 2.5]))
    assert result["model"]["name"] == "windows" and "prediction off" in kinds(result)


@pytest.mark.parametrize("model", ["rayleigh", "windows"])
@pytest.mark.parametrize("loss", ["gaps", "missing"])
def test_lost_probes_shorten_the_predicted_runs(model, loss):
    gains, lost = fading(200_000, 50), np.random.default_rng(0).random(200_000) < 0.05
    if loss == "gaps":
        pair = jacd.RecordedPair.from_arrays(*gains)
        pair.gaps = np.flatnonzero(lost)
    else:
        pair = np.where([lost, lost], np.nan, gains)
    result = jacd.measure(pair, model=model)
    assert worst_factor(result) < 1.15  # they would be 1.5 times too long
    assert result["theory"]["p_same"] == pytest.approx(result["measured"]["p_same"], abs=0.02)


def test_the_model_on_the_command_line(cli, refusal, capfd, tmp_path):
    paths = write_pair(tmp_path, rice(40_000, 5))
    assert main(["measure", *map(str, paths)]) == 0
    assert "predicted by one Rice channel" in capfd.readouterr().out
    given = cli("measure", *paths, "--k-factor", 5, "--rho", 0.95)
    expected = jacd.design_quantizer(jacd.Link(0.95, k_factor=5)).thresholds
    np.testing.assert_allclose(given["thresholds"], expected, rtol=1e-6)
    assert cli("measure", *paths, "--k-factor", 0)["model"]["name"] == "rayleigh"
    balanced = cli("measure", *paths, "--balance", "sampled", "--save-design", tmp_path / "d.json")
    assert jacd.load_design(tmp_path / "d.json").link.k_factor == balanced["link"]["k_factor"]
    stored = cli("measure", *paths, "--design", tmp_path / "d.json", "--model", "windows")
    assert stored["thresholds"] == balanced["thresholds"] and stored["model"]["name"] == "windows"
    assert "no K factor" in refusal("measure", *paths, "--model", "rayleigh", "--k-factor", 2)
    assert "200 pairs" in refusal("measure", *write_pair(tmp_path, fading(150)), "--model", "windows")


@pytest.mark.parametrize(
    ("ends", "green", "says"),
    [
        (lambda: rice(20_000, 3), True, "rice model predicts"),
        (lambda: np.hstack([rice(8000, 0), rice(12_000, 1e4)]), False, "still for"),
        (lambda: fading(400), False, "unchecked"),
        (lambda: 10 ** (changing(2) / 20), False, "prediction fails"),
    ],
)
def test_the_verdict(ends, green, says):
    result = jacd.measure(ends(), model="rayleigh" if says == "prediction fails" else "auto")
    style, text = re.fullmatch('<p class="(verdict.*?)">(.*?)</p>', pages._verdict(result)).groups()
    assert (style == "verdict") == green and says in text


@pytest.mark.slow
def test_the_zoom_shows_the_busy_part(cli, tmp_path, monkeypatch):
    drawn, draw = [], plots.envelopes_plot
    monkeypatch.setattr(plots, "envelopes_plot", lambda *data: drawn.append(draw(*data)) or drawn[0])
    still = rice(9000, 1e4, snr_db=30) * 1.1146  # noise about a threshold makes many runs
    gains = np.hstack([still, still, 0.3 * fading(2000), still])
    cli("measure", *write_pair(tmp_path, gains), "--report", tmp_path / "page.html")
    first, last = drawn[0].axes[1].get_xlim()
    assert 17_500 < first < last < 20_500


@pytest.mark.parametrize("shape", [(2, 1), (2, 3, 3)])
@pytest.mark.slow
def test_a_few_probes_are_measured_and_reported(cli, tmp_path, shape):
    for end, values in zip("ab", np.random.default_rng(0).random(shape) + 0j):
        np.save(tmp_path / end, values)
    flags = ["--report", tmp_path / "page.html", *["--subcarriers", "all"] * (len(shape) == 3)]
    result = cli("measure", tmp_path / "a.npy", tmp_path / "b.npy", *flags)
    assert result["measured"]["samples"] == shape[1] and result["model"]["worst_factor"] is None


def test_a_hole_is_not_a_still_stretch():
    gains = fading(6000)
    gains[:, 1000:5000] = np.nan
    assert jacd.measure(gains)["model"]["still_share"] == 0


def test_arrays_in_any_unit():
    amplitudes = np.abs(fading(5000)).astype(float) * 1e-3
    dbm, expected = 20 * np.log10(amplitudes), jacd.measure(jacd.RecordedPair.from_arrays(*amplitudes, 20))
    for ends, unit in (
        (tuple(amplitudes), None),
        (dbm.tolist(), None),
        (dbm + 60, "db"),
        (-dbm, "neg-db"),
        (amplitudes**2, "power"),
    ):
        result = jacd.measure(ends, unit=unit, sample_rate=20)
        assert result["measured"] == expected["measured"] and not kinds(result) - {"closed form"}
    masked = jacd.measure(np.ma.masked_greater(dbm.astype(int), -55))
    assert "not finite" in kinds(masked) and "read as db" in masked["input"]["notes"][0]


@pytest.mark.parametrize(
    ("ends", "options", "cause"),
    [
        (([1, -1, 2], [1, -1, 2]), {}, "unit='db'"),
        (([-60, -61], [-60, -61]), {"unit": "power"}, "negative values"),
        (([1j, 1], [1, 1j]), {"unit": "db"}, "complex"),
        (([1, 2], [1, 2]), {"unit": "volts"}, "unit must be"),
        (([1, 2], [1, 2, 3]), {}, "one length"),
        ((["a"], ["b"]), {}, "numbers"),
        (np.ones((5, 2)), {}, "two arrays"),
        ("ab", {}, "open_pair"),
        (([1, 2], [1, 2]), {"model": "nakagami"}, "model must be"),
        (jacd.RecordedPair.from_arrays([1], [1]), {"unit": "db"}, "open_pair"),
    ],
)
def test_bad_arrays(ends, options, cause):
    with pytest.raises(jacd.ParameterError, match=cause):
        jacd.measure(ends, **options)


@pytest.mark.parametrize("trace", ["mobile", "office-los", "outdoor-static", "outdoor-mobile"])
def test_skyglow_traces_are_predicted_and_balanced(cli, traces, trace):
    (path,) = (path for path in (traces / "skyglow" / trace).glob("*.mat") if "eave" not in path.name)
    assert worst_factor(cli("measure", path, *PAPER_FLAG)) < 1.4
    runs = cli("measure", path, "--balance", "sampled")["measured"]["mean_run"]
    assert max(runs) < 1.5 * min(runs)


@pytest.mark.slow
def test_the_rice_figure(tmp_path, monkeypatch):
    monkeypatch.setattr(rice_figure, "_K_GRID", rice_figure.SIMULATED)
    assert main(["figures", "--rice", "--out", str(tmp_path), "--samples", "1e6"]) == 0
    with open(tmp_path / "rice.csv") as file:
        points = [row for row in csv.DictReader(file) if row["simulated"]]
    assert len(points) == 54 and (tmp_path / "rice.png").stat().st_size
    for row in points:
        theory, simulated, reach = (float(row[name]) for name in ("theory", "simulated", "ci95"))
        # Two intervals are four standard errors; sampling at 200 f_m misses up to 2% of the crossings.
        assert abs(simulated - theory) < 2 * reach + 0.02 * theory
