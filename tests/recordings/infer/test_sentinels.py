import numpy as np
import pytest

import jacd
from support.logs import LEVELS, assert_levels, lines, save


def marked(tmp_path, mark, sign=1, share=0.05):
    lost = np.random.default_rng(0).random(LEVELS.shape) < share
    rows = np.where(lost, str(mark), (sign * LEVELS).astype(str))
    return save(tmp_path / "log.csv", lines("{n},{},{}", *rows)), np.where(lost, np.nan, LEVELS)


@pytest.mark.parametrize("mark", [0, 127, 255, -1, 85, -128, -127, -200, -999, 65535, "lost", "#VALUE!"])
@pytest.mark.parametrize("share", [0.003, 0.4])
def test_marks_for_a_lost_probe(tmp_path, mark, share):
    path, expected = marked(tmp_path, mark, share=share)
    pair = jacd.open_pair(path)
    assert_levels(pair, expected)
    assert pair.remarks.warnings[0].startswith(
        f"missing: {np.isnan(expected[np.isnan(expected).any(1)][0]).sum()} "
    )


def test_a_chips_floor_is_a_mark_where_it_recurs(tmp_path):
    path, expected = marked(tmp_path, -157)
    assert_levels(jacd.open_pair(path), expected)


def test_marks_among_positive_numbers_and_by_name(cli, tmp_path):
    path, expected = marked(tmp_path, 0, sign=-1)
    assert_levels(jacd.open_pair(path, unit="neg-db"), expected)
    for mark in (-47, "ERR"):
        assert_levels(jacd.open_pair(marked(tmp_path, mark)[0], missing=mark), expected)
    assert any("-47" in w for w in cli("measure", marked(tmp_path, -47)[0], "--missing", "-47")["warnings"])
    assert jacd.open_pair(marked(tmp_path, 0)[0], missing="none").envelopes()[0].max() == 1


@pytest.mark.parametrize("offset", [62, 56, -38, -60])
def test_real_levels_are_no_marks(tmp_path, offset):
    """Fading about 0 dB, up to it, and about -100 and -122 dBm passes through the values of the marks."""
    text = lines("{},{}", *(LEVELS + offset), head="rssi a,rssi b\n")
    assert_levels(jacd.open_pair(save(tmp_path / "log.csv", text)), LEVELS + offset)


def test_127_is_a_wrapped_level_only_beside_a_weak_link(tmp_path):
    weak = LEVELS - 58
    paths = [
        save(tmp_path / f"{at}.csv", lines("{0}", end.astype(np.int8), head="rssi\n"))
        for at, end in enumerate(weak)
    ]
    assert (weak == -129).any()
    np.testing.assert_allclose(20 * np.log10(jacd.open_pair(*paths).envelopes()), weak)
