import tracemalloc
from html.parser import HTMLParser

import numpy as np
import pytest
import sigmf

import jacd
from support import PAPER_EDGES, PAPER_FLAG, fading, kinds, naive_label, naive_runs, write_pair

GRAVE = {"static channel", "no reciprocity", "trend only"}


def measured(alice, bob, **options):
    return jacd.measure(jacd.RecordedPair.from_arrays(alice, bob, 1.0), **options)


@pytest.mark.parametrize("scale", [1, 1e-25, 1e25])
def test_counts_equal_a_naive_loop(scale):
    rows = fading(5003)
    rows[0, 17], rows[1, 900] = np.nan, 0
    amplitudes = np.abs(rows).astype(float)
    labels = [[naive_label(x, PAPER_EDGES) for x in end / np.sqrt(np.nanmean(end**2))] for end in amplitudes]
    runs, result = (
        np.array(naive_runs(*labels)),
        measured(*(rows * np.float32(scale)), design=jacd.Design(PAPER_EDGES)),
    )
    assert result["measured"]["runs"] == np.bincount(runs[:, 2]).tolist()
    assert result["measured"]["p_same"] == runs[:, 1].sum() / 5003
    assert result["link"]["observed_rho"] == pytest.approx(
        np.corrcoef(np.delete(amplitudes, 17, 1) ** 2)[0, 1], abs=1e-5
    )


@pytest.mark.parametrize("oversampling", [10, 50, 200])
@pytest.mark.parametrize("snr_db", [10, 20, 30])
def test_fit_on_saved_simulations(cli, tmp_path, oversampling, snr_db):
    link = ("--doppler", 10, "--sample-rate", 10 * oversampling, "--snr-db", snr_db)
    saved = cli("simulate", *link, "--samples", 15_000 * oversampling, "--save", tmp_path / "run")["saved"]
    recording = sigmf.fromfile(saved[0], skip_checksum=True)
    recording.validate()
    assert recording.get_global_field("jacd:snr_db") == [snr_db, snr_db]
    result = cli("measure", *saved)
    assert result["link"]["rho"] == pytest.approx(0.84, abs=0.01)
    assert result["link"]["doppler"] == pytest.approx(10, rel=0.05)
    assert result["link"]["snr_db"] == pytest.approx(snr_db, abs=1)
    assert kinds(result) <= {"closed form", "coarse sampling"}
    tolerance = 5 / np.sqrt(min(result["measured"]["runs"])) + 0.01
    np.testing.assert_allclose(result["measured"]["mean_run"], result["theory"]["mean_run"], rtol=tolerance)


@pytest.mark.slow
def test_intervals_cover_the_truth_despite_dependence():
    design = jacd.design_quantizer(jacd.Link(0.84, 1, 50))
    truth, covered = jacd.predict(design)["p_same"], 0
    for seed in range(40):
        low, high = measured(*fading(20_000, 50, 0.84, seed=seed), design=design)["measured"]["intervals"][
            "p_same"
        ]
        covered += low < truth < high
        assert high - low < 0.08
    assert covered >= 34  # binomial(40, 0.95) falls below this 3 times in 1,000


def test_warnings(cli, tmp_path):
    alice, bob, eve = fading(40_000, 30, eve_rho=0.6)
    stranger = fading(40_000, 30, seed=2)[0]
    noise = np.random.default_rng(0).normal(0, 0.1, (2, 80_000)).view(complex)
    path_loss = 10 ** np.linspace(0, 3, 40_000)
    cases = {
        "no reciprocity": (alice, stranger),
        "trend only": (alice * path_loss, stranger * path_loss),
        "static channel": 1 + noise,
        "clipping": (np.clip(alice.view("f4"), -1.5, 1.5).view("c8"), bob),
        "coarse sampling": (alice[::6], bob[::6]),
        "not Rayleigh": (alice + 2, bob + 2),
        "outlier": (np.append(alice[:-1], 500), bob),
    }
    for kind, rows in cases.items():
        assert kind in kinds(measured(*rows))
    paths = write_pair(tmp_path, [alice, bob, np.roll(eve, 90)])
    assert kinds(cli("measure", *paths[:2])) == set()
    assert kinds(cli("measure", *paths[:2], "--eve", paths[2])) == {"Eve correlates"}


def test_no_sample_rate_gives_no_figure_in_seconds(cli, tmp_path):
    result = cli("measure", *write_pair(tmp_path, fading(10_000)))
    assert [
        result[part][name] for part in ("measured", "theory") for name in ("sample_kgr", "excursion_kgr")
    ] == [None] * 4
    assert result["theory"]["jacd"] is None and result["theory"]["mean_run"]


@pytest.mark.slow
def test_memory_does_not_grow_with_the_recording(tmp_path):
    peaks = []
    for count in (12_000_000, 36_000_000):
        paths = write_pair(tmp_path, np.tile(fading(1_000_000), count // 1_000_000))
        tracemalloc.start()
        jacd.measure(jacd.open_pair(*paths))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        for path in paths:
            path.unlink()
    assert peaks[1] < 1.5 * peaks[0] and peaks[1] < 150e6


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("constant", [False, True])
def test_report_is_self_contained_and_keeps_names_as_text(cli, tmp_path, constant):
    path, name = tmp_path / "<b>$x^$.csv", "<script>alert(1)</script> rssi"
    level = 20 * np.log10(np.abs(fading(3000))) * (not constant) - 60
    path.write_text(
        f"seq,{name},rssi\n" + "".join(f"{at + at // 99},{a},{b}\n" for at, (a, b) in enumerate(level.T))
    )
    cli("measure", path, "--report", tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert not page.tags & {"script", "b", "link"} and name in page.text and path.name in page.text
    assert len(page.sources) == 8 and all(source.startswith("data:image/png") for source in page.sources)
    assert ("Not fit for a key" in page.text) == constant


def test_an_input_is_never_an_output(refusal, tmp_path):
    paths = write_pair(tmp_path, fading(100))
    (tmp_path / "alias.html").symlink_to(paths[0])
    assert "one of the inputs" in refusal("measure", *paths, "--report", tmp_path / "alias.html")
    assert paths[0].read_bytes() == fading(100)[0].tobytes()


@pytest.mark.parametrize(
    ("files", "flags", "pairs", "rho", "p_same", "runs"),
    [
        (
            ["lorakeygen/alice_rssi.csv", "lorakeygen/bob_rssi.csv"],
            ["--unit", "neg-db"],
            2000,
            0.8941,
            0.724,
            [175, 145, 49, 24],
        ),
        (["skyglow/mobile/data_mobile_1.mat"], [], 19413, 0.9876, 0.92294, [1148, 1697, 853, 142]),
        (["skyglow/anechoic/data1_anechoic.mat"], [], 3316, None, 0.97979, [0, 68, 0, 0]),
    ],
)
def test_expected_counts_of_measured_traces(cli, traces, files, flags, pairs, rho, p_same, runs):
    result = cli("measure", *(traces / name for name in files), *flags, *PAPER_FLAG)
    found = result["measured"]
    assert (found["samples"], round(found["p_same"], 5), found["runs"]) == (pairs, p_same, runs)
    assert result["link"]["rho"] == (rho and pytest.approx(rho, abs=5e-5))
    assert kinds(result) & GRAVE == (set() if rho else {"static channel"})


def test_traps_in_measured_traces(cli, refusal, traces):
    outdoor = sorted(traces.glob("lorakeygen/outdoor*"))
    assert "--unit neg-db" in refusal("measure", *outdoor)
    assert kinds(cli("measure", *outdoor, "--unit", "neg-db")) & GRAVE == {"trend only"}
    assert "lag slips" in kinds(
        cli("measure", *sorted(traces.glob("lorakeygen/*_rssi.csv")), "--unit", "neg-db")
    )
    assert "no reciprocity" in kinds(cli("measure", *traces.glob("lorawan/static/*_RSSI-data.csv")))
    eve, link = sorted(traces.glob("skyglow/outdoor-static/*"))
    assert cli("measure", link, "--eve", eve)["link"]["eve_correlation"] == pytest.approx(0.67, abs=0.03)


@pytest.mark.parametrize("folder", ["static", "walking"])
def test_lorawan_sides_join_to_the_paired_file(traces, folder):
    full, device, gateway, paired = sorted(traces.glob(f"lorawan/{folder}/*.csv"))
    expected = jacd.open_pair(paired).envelopes()
    np.testing.assert_array_equal(jacd.open_pair(gateway, device, join="id").envelopes(), expected)
    np.testing.assert_array_equal(jacd.open_pair(full).envelopes()[::-1], expected)


def test_iq_formats_of_measured_traces(cli, refusal, traces):
    raw, tiny = [traces / "iq/modes1.bin"] * 2, [traces / "iq/sample.sigmf-meta"] * 2
    assert "--format" in refusal("measure", *raw)
    assert cli("measure", *raw, "--format", "cu8")["measured"]["samples"] == 356_868
    assert cli("measure", traces / "iq/sigmf_logo.sigmf-data")["measured"]["samples"] == 288_000
    assert cli("measure", *tiny)["input"]["sample_rate"] is None
