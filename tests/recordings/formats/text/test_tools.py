"""What iw, tcpdump, CSIKit and an ESP32 print."""

import numpy as np
import pytest

import jacd
from support.logs import LEVELS, assert_levels

MAC = "02:00:00:00:00:0a"
STATION = f"Station {MAC} (on wlan0)\n\tsignal:  \t{{level}} [-90, -91] dBm\n"
STATION += "\tsignal avg:\t-60 dBm\n\tlast ack signal:-40 dBm\n"
RADIOTAP = f"6.0 Mb/s 5745 MHz 11a {{level}}dBm signal -95dBm noise -80dBm signal antenna 0 SA:{MAC}\n"
ESP = f'CSI_DATA,{{at}},{MAC},{{level}},11,-95,6,{{micros}},47,8,"[1,2,3,4,5,6,7,8,9,10]"\n'
FORMS = {
    "station dump": STATION + "\tcurrent time:\t{unix}000 ms\n",
    "after date": "Tue Mar  5 12:{minute}:{second} CET 2024\n" + STATION,
    "after date +%s": "{unix}\n" + STATION,
    "link": f"{{unix}}.25\nConnected to {MAC} (on wlan0)\n\tfreq: 2437\n\tsignal: {{level}} dBm\n",
    "tcpdump": "12:{minute}:{second}.000100 " + RADIOTAP,
    "tcpdump -tt": "{unix}.000100 123456us tsft " + RADIOTAP + "\t0x0000:  4500 0054\n",
    "tcpdump -tttt": "2024-03-05 12:{minute}:{second}.000100 " + RADIOTAP.replace("dBm", "dB"),
    "an ESP32 layout of one's own": ESP,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("spell", [str, lambda text: text.replace("\t", "  ").replace("\n", "\r\n\r\n")])
def test_levels_and_times(tmp_path, form, spell):
    def probe(at, level):
        clock = {"minute": f"{at // 60:02}", "second": f"{at % 60:02}", "unix": 1709640000 + at}
        return FORMS[form].format(at=at, level=level, micros=10**6 * at, **clock)

    for end, levels in enumerate(LEVELS):
        (tmp_path / f"{end}.txt").write_text(spell("".join(probe(*each) for each in enumerate(levels))))
    pair = jacd.open_pair(tmp_path / "0.txt", tmp_path / "1.txt", columns="rssi" if "ESP" in form else ())
    assert_levels(pair)
    assert pair.sample_rate == pytest.approx(1)


def test_several_stations_are_named_and_one_can_be_chosen(tmp_path):
    other = STATION.replace("0a", "0b")
    (path := tmp_path / "ap.txt").write_text(
        "".join(STATION.format(level=a) + other.format(level=b) for a, b in LEVELS.T)
    )
    assert jacd.open_pair(path, path).remarks.warnings[0].startswith("several nodes")
    assert_levels(jacd.open_pair(path, path, columns=MAC), LEVELS[[0, 0]])


def test_csikits_columns_are_sorted_by_antenna_and_phases_refused(refusal, tmp_path):
    decibels = np.random.default_rng(1).integers(0, 30, (50, 5, 2))
    header = ",".join(f"Sub {tone} RXTX {antenna}/0" for tone in range(5) for antenna in range(2))
    np.savetxt(path := tmp_path / "csi.csv", decibels.reshape(50, -1), "%g", ",", header=header, comments="")
    found = 20 * np.log10(jacd.open_pair(path, path).alice.amplitude())
    np.testing.assert_allclose(found, decibels.transpose(0, 2, 1).reshape(50, -1), atol=1e-9)
    np.savetxt(path, decibels.reshape(50, -1) / 5 - 3, "%g", ",", header=header, comments="")
    assert "phases" in refusal("measure", path, path)
