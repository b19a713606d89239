"""GNU Radio's UHD blocks, set up for probing."""

from __future__ import annotations

from typing import Any

import gnuradio.uhd as uhd

from .front_end import FrontEnd, driver_errors


def usrp(device: str, asked: FrontEnd) -> Any:
    """The AGC is left alone: it is off until asked for, and most USRPs throw at the question."""
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    with driver_errors(device):
        block = (
            uhd.usrp_sink(device, stream, "packet_len") if asked.sends else uhd.usrp_source(device, stream)
        )
        block.set_samp_rate(asked.samp_rate)
        block.set_center_freq(asked.frequency, 0)
        block.set_antenna(antenna := asked.antenna_among(block.get_antennas(0), block.get_antenna(0)), 0)
        filters, gains = block.get_bandwidth_range(0), block.get_gain_range(0)
        if bandwidth := asked.bandwidth_among([(filters.start(), filters.stop())]):
            block.set_bandwidth(bandwidth, 0)
        block.set_gain(asked.gain_within(gains.start(), gains.stop()), 0)
        asked.announce(antenna, block.get_gain(0), (gains.start(), gains.stop()), block.get_samp_rate())
    return block
