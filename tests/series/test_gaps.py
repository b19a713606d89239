"""Lost probes."""

import numpy as np

from jacd.series.gaps import filled, rows_by_counter, spread


def test_a_counter_leaves_rows_free_in_its_own_steps():
    rows = rows_by_counter(np.array([10, 12, 14, 20, 22, 90_000]))
    assert rows.tolist() == [0, 1, 2, 5, 6, 70]
    assert np.isnan(spread(np.ones(6), rows)).sum() == 65


def test_each_column_is_bridged_on_its_own():
    values = np.array([[np.nan, 1, np.nan, np.nan, 4], [2, 2, 2, np.nan, 6], [np.nan] * 5]).T
    np.testing.assert_array_equal(filled(values).T, [[1, 1, 2, 3, 4], [2, 2, 2, 4, 6], [np.nan] * 5])
