"""The files in data/inputs, each modelled on how some testbed or tool saves its data."""

import numpy as np
import pytest

import jacd
from support import ROOT, kinds

INPUTS = ROOT / "tests" / "data" / "inputs"
CLEAN_RUNS, CLEAN_P_SAME, CLEAN_RHO = [20, 42, 22, 3], 0.8483, 0.963


def files(folder):
    if collections := list((INPUTS / folder).glob("*.sigmf-collection")):
        return collections
    return sorted(path for path in (INPUTS / folder).iterdir() if path.suffix not in (".hdr", ".sigmf-data"))


def assert_clean(result):
    assert result["measured"]["runs"] == CLEAN_RUNS
    assert result["measured"]["samples"] == 600
    assert result["measured"]["p_same"] == pytest.approx(CLEAN_P_SAME, abs=5e-5)
    assert result["link"]["observed_rho"] == pytest.approx(CLEAN_RHO, abs=5e-4)


def test_the_clean_file(cli):
    assert_clean(cli("measure", INPUTS / "clean.csv"))


# Each folder's flags, how its ends are matched, its sample rate, and words from each reader's warning.
AS_CLEAN = {
    "row-index-before-seq": ((), "sequence number", None, ["lost probes"]),
    "wireshark-frame-number": ((), "nearest timestamp", 2, ["lost probes"]),
    "camelcase-seq": ((), "sequence number", None, ["lost probes"]),
    "camelcase-ends": ((), "order", None, []),
    "average-row": ((), "order", 2, ["1 footer row"]),
    "mat-eve-taken-for-bob": ((), "order", None, ["lengths:"]),
    "mat-struct": ((), "order", None, []),
    "mat-table-variable": ((), "order", None, []),
    "meta-sink-attached": ((), "order", 2, []),
    "meta-sink-detached": ((), "order", 2, []),
    "gqrx-raw": ((), "order", 2, []),
    "uhd-short-sc16": (("--format", "sc16"), "order", None, []),
    "serial-rssi-snr-lines": ((), "order", None, []),
    "serial-control-bytes": ((), "sequence number", None, ["15 garbled rows"] * 2),
    "serial-status-line": ((), "nearest timestamp", 2, ["1 status line"] * 2),
    "serial-key-value": ((), "sequence number", None, []),
    "serial-both-ends": ((), "order", None, []),
    "long-table": ((), "sequence number", None, []),
    "tshark-antennas": ((), "sequence number", None, ["lost probes"]),
    "iq-as-text": ((), "order", None, []),
    "samples-along-row": ((), "order", None, []),
    "python-list": ((), "order", None, []),
    "samples-in-blocks": (("--layout", "blocks"), "order", None, []),
    "wav-two-envelopes": (("--columns", "0,1"), "order", 8000, []),
    "json-lines": ((), "sequence number", None, []),
    "json-map": ((), "sequence number", None, ["lost probes"]),
    "json-two-lists": ((), "order", None, []),
    "xlsx": ((), "order", None, []),
    "npz": ((), "order", None, []),
    "gateways-in-any-order": ((), "sequence number", 2, []),
    "rssi-wraps-int8": ((), "sequence number", None, ["46 values", "80 values"]),
    "blocks-with-line-number": (("--layout", "blocks"), "order", None, []),
    "links-with-eve-rows": ((), "sequence number", None, []),
    "millis-since-boot": ((), "nearest timestamp", 2, ["less an offset"]),
    "possessive-time-header": ((), "order", 2, []),
    "rssi-and-channel-rssi": ((), "sequence number", 2, []),
    "esp-c6-no-header": (("--columns", "rssi"), "sequence number", 2, []),
    "esp-lines-in-one-cell": (("--columns", "rssi"), "order", 2, []),
    "nexmon-any-interface": (("--subcarriers", "10"), "nearest timestamp", 2, []),
    "iw-station-dump": ((), "order", None, []),
    "tcpdump-dbm-signal": ((), "nearest timestamp", 2, []),
    "hdf5-integer-iq": ((), "order", None, []),
    "sigmf-collection": ((), "order", 2, []),
}


@pytest.mark.parametrize("folder", AS_CLEAN)
def test_gives_the_clean_result(cli, folder):
    flags, method, rate, warnings = AS_CLEAN[folder]
    result = cli("measure", *files(folder), *flags)
    assert_clean(result)
    assert (result["input"]["method"], result["input"]["sample_rate"]) == (method, pytest.approx(rate))

    pair = jacd.open_pair(*files(folder), **{flag[2:]: value for flag, value in zip(flags[::2], flags[1::2])})
    assert len(pair.remarks.warnings) == len(warnings)
    assert all(words in warning for words, warning in zip(warnings, pair.remarks.warnings))
    for ours, clean in zip(pair.envelopes(), jacd.open_pair(INPUTS / "clean.csv").envelopes()):
        np.testing.assert_allclose(ours / ours.mean(), clean / clean.mean(), atol=2e-3)


@pytest.mark.parametrize(
    ("folder", "flags", "words"),
    [
        ("sigmf-nested-metadata", (), ["nested too deeply"]),
        ("samples-in-blocks", (), ["--layout blocks", "--subcarriers"]),
        ("samples-in-blocks", ("--columns", "0"), ["--layout blocks", "--subcarriers"]),
        ("wav-two-envelopes", (), ["--columns 0,1"]),
        ("pickle", (), ["pickles are never loaded", "numpy.savez"]),
        ("lfs-pointer", (), ["Git LFS pointer"]),
        ("picoscenes-named", (), ["PicoScenes"]),
    ],
)
def test_is_refused_with_the_cause(refusal, folder, flags, words):
    message = refusal("measure", *files(folder), *flags)
    assert all(word in message for word in words)


def test_zeros_are_lost_probes(cli):
    result = cli("measure", *files("lost-as-zero"))
    assert result["link"]["observed_rho"] == pytest.approx(CLEAN_RHO, abs=5e-4)
    assert sum("12 values" in warning and "lost probe" in warning for warning in result["warnings"]) == 2


def test_lost_probes_on_a_still_link_make_no_key(cli):
    assert cli("keygen", *files("lost-as-zero-makes-key"), code=3)["secret_bits"] == 0


def test_a_drifting_lag_slips(cli):
    found = kinds(cli("measure", *files("drifting-lag")))
    assert "lag slips" in found and "lag" not in found


def test_dropped_sigmf_samples_are_a_gap(cli):
    result = cli("measure", *files("sigmf-global-index-gap"))
    assert (result["input"]["gaps"], result["input"]["dropped"]) == (1, [30, 0])
    assert result["link"]["observed_rho"] == pytest.approx(CLEAN_RHO, abs=5e-4)


def test_a_matlab_table_alone_is_told_to_use_writetable(refusal, tmp_path):
    data = (INPUTS / "mat-table-variable" / "both.mat").read_bytes()
    at = 128
    for _ in range(2):  # past the two vectors
        at += 8 + int.from_bytes(data[at + 4 : at + 8], "little")
    (tmp_path / "table.mat").write_bytes(data[:128] + data[at:])
    assert "writetable" in refusal("measure", tmp_path / "table.mat")


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n0.0,", "\n#DIV/0!,"),
        lambda text: text.replace("\n1.0,", "\n#DIV/0!,"),
        lambda text: f"```\n{text}```\n",
        lambda text: f"Here is the log:\n\n```csv\n{text}```",
    ],
)
def test_a_spreadsheets_error_and_a_markdown_fence(cli, tmp_path, change):
    (tmp_path / "log.csv").write_text(change((INPUTS / "clean.csv").read_text()))
    result = cli("measure", tmp_path / "log.csv")
    assert_clean(result)
    assert result["input"]["sample_rate"] == pytest.approx(2)


def test_eves_column_is_charged(cli):
    result = cli("keygen", *files("eve-column-ignored"), code=3)
    assert result["secret_bits"] == 0 and any("rssi_eve" in note for note in result["input"]["notes"])


@pytest.mark.slow
def test_every_eve_is_charged(cli):
    both, far, near = files("eve-flag-twice")
    assert cli("keygen", both, "--eve", near, "--eve", far, code=3)["secret_bits"] == 0
    assert cli("keygen", both, "--eve", far)["secret_bits"] > 0


@pytest.mark.parametrize("flags", [(), ("--columns", "rssi,rssi_filtered")])
def test_two_readings_of_one_receiver_make_no_key(refusal, flags):
    message = refusal("keygen", *files("one-end-filtered-makes-key"), *flags)
    assert "'rssi' and 'rssi_filtered' are two readings of one receiver" in message


@pytest.mark.parametrize(
    ("folder", "words"),
    [
        ("gateways-in-any-order", "gateway 'roof', which heard 600 packets, is used, and not 'hill'"),
        ("rssi-and-channel-rssi", "channel_rssi' too, which are not used"),
        ("links-with-eve-rows", "for 'eve with bob': 600 of 600 pairs"),
    ],
)
def test_what_else_a_file_holds_is_named(folder, words):
    assert any(words in note for note in jacd.open_pair(*files(folder)).remarks.notes)


def test_an_outage_on_a_byte_counter():
    pair, clean = jacd.open_pair(*files("outage-on-8-bit-counter")), jacd.open_pair(INPUTS / "clean.csv")
    kept = np.r_[:20, 230:600]
    np.testing.assert_allclose(pair.envelopes(), np.array(clean.envelopes())[:, kept])


@pytest.mark.parametrize(
    ("folder", "flags", "subcarriers"),
    [
        ("esp-one-short-line", (), 51),
        ("esp-c6-no-header", (), 51),
        ("csikit-export", ("--unit", "db"), 7),
        ("csikit-export", (), 7),
    ],
)
def test_subcarriers_give_the_clean_correlation(cli, folder, flags, subcarriers):
    result = cli("measure", *files(folder), *flags)
    assert result["link"]["observed_rho"] == pytest.approx(CLEAN_RHO, abs=1e-3)
    assert result["wideband"]["subcarriers"] == subcarriers
    assert result["input"]["sample_rate"] == (pytest.approx(2) if "esp" in folder else None)
