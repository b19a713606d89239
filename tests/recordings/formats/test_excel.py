from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

import jacd
from support.containers import RELEASED, SEQ, A, B, assert_levels


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on run", 7])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def test_a_sheet_with_a_title_dates_and_a_footer(tmp_path):
    times = [datetime(2024, 3, 5, 23, 59) + timedelta(seconds=at / 4) for at in range(400)]
    rows = [(None, "Indoor"), (), (None, "When", "Bob (dBm)", "Alice (dBm)"), *zip([None] * 400, times, B, A)]
    pair = jacd.open_pair(workbook(tmp_path / "log.xlsx", Data=[*rows, (None, "Mean", B.mean(), A.mean())]))
    assert_levels(pair)
    assert pair.sample_rate == pytest.approx(4) and "footer" in pair.remarks.warnings[0]


def test_a_sheet_for_each_end(tmp_path):
    bob = [("seq", "rssi"), (-1, -50), *zip(SEQ, B)]
    assert_levels(
        jacd.open_pair(workbook(tmp_path / "log.xlsx", Bob=bob, Alice=[("seq", "rssi"), *zip(SEQ, A)]))
    )
    assert_levels(jacd.open_pair(workbook(tmp_path / "rows.xlsx", Data=[("alice", *A), ("bob", *B)])))


def test_an_old_workbook():
    pair = jacd.open_pair(RELEASED / "old.xls")
    np.testing.assert_allclose(20 * np.log10(pair.envelopes()), [[-60, -62, -71, -65], [-61, -64, -70, -66]])
    assert pair.sample_rate == pytest.approx(2, rel=1e-3)
