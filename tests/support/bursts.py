"""Streams of probes."""

import numpy as np

import jacd

BURST, PERIOD = 3584, 8192


def bursts(numbers, gains, role="alice"):
    samples = np.zeros((len(numbers), PERIOD), np.complex64)
    for row, number, gain in zip(samples, numbers, gains):
        row[:BURST] = gain * jacd.probe_burst(int(number), role)
    return samples.ravel()
