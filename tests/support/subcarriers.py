"""Labels and runs of several subcarriers, one at a time."""

import numpy as np

from support import PAPER_EDGES, naive_label, naive_runs

PROFILE = {"subcarriers": 5, "delay_spread": 3e-7}


def naive_labels(gains, rms=1.0):
    return np.array([[naive_label(value, PAPER_EDGES) for value in probe] for probe in np.abs(gains) / rms])


def naive_totals(alice, bob):
    runs = np.array([run for ends in zip(alice.T, bob.T) for run in naive_runs(*ends)])
    return np.bincount(runs[:, 2]).tolist(), runs[:, 1].sum() / alice.size
