"""Two simulated radios, driven by hand."""

import numpy as np

from jacd.simradio.air import Medium
from jacd.simradio.radio import Impairments, Radio


def radios(folder, realtime=False, alice=(), bob=(), **medium):
    plain = {"snr_db": 100, "gain_db": 0, "clock_ppm": 0, "dc_offset": 0, "latency": 0.02, "loss": 0}
    shared = Medium(
        **{"samp_rate": 1e6, "frequency": 1e9, "doppler": 0, "delay_spread": 0, **medium}, realtime=realtime
    )
    pair = [
        Radio(folder, role, shared, Impairments(**{**plain, "overflow_rate": 0, **dict(changes)}), 1)
        for role, changes in (("alice", alice), ("bob", bob))
    ]
    for radio in pair:
        radio.switch_on()
    return pair


def listen(pair, seconds):
    heard = [[], []]
    while min(sum(map(len, each)) for each in heard) < seconds * 1e6:
        for radio, each in zip(pair, heard):
            if reception := radio.receive(1 << 20):
                each.append(reception.samples)
    for radio in pair:
        radio.switch_off()
    return [np.concatenate(each) for each in heard]


def send(radio, seconds, samples):
    radio.begin_burst(seconds)
    return radio.send(np.complex64(samples))[1]
