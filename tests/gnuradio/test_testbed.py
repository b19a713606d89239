"""The figures of the testbed window, from a real estimator's messages."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, jacd

from jacd.report.live import testbed as testbed_module


def test_counts_snr_clipping_silence_and_the_secret_rate():
    """Two seconds of probes, of which every tenth is lost and five clip, and then three of silence."""
    samples = np.zeros((500, 10_000), np.complex64)
    for number in range(200):
        samples[number, :3584] = (number % 10 != 5) * (1 if number < 5 else 0.1) * jacd.probe_burst(number)
    samples += np.random.default_rng(1).normal(0, 0.01 / 2**0.5, (500, 20_000)).view(complex)
    flowgraph, estimator, messages = gr.top_block(), jacd.probe_estimator(), blocks.message_debug()
    source = blocks.vector_source_c(samples.ravel().tolist())
    estimator.set_max_noutput_items(100)  # a status message for about every 0.1 s
    flowgraph.connect(source, estimator, blocks.null_sink(8))
    flowgraph.msg_connect(estimator, "status", messages, "store")
    flowgraph.run()

    testbed = testbed_module.Testbed(span=4, sender="alice")
    statuses = [pmt.to_python(messages.get_message(at)) for at in range(messages.num_messages())]
    for status in statuses:
        testbed.hear(status)
    for bits, reason in ((96, None), (0, "too short"), (48, None)):
        testbed.count_key({"secret_bits": bits, "reason": reason})
    shown = {reading.name: reading.text for reading in testbed.readings()}
    assert [shown[f"Probes {name}"] for name in ("heard", "lost", "clipped")] == ["180", "20 (10.0%)", "5"]
    assert (shown["Mean SNR"], shown["Keys so far"]) == ("20.0 dB", "2 (1 failed)")
    seconds = statuses[-1]["seconds"] - statuses[0]["seconds"]
    assert float(shown["Secret rate"].split()[0]) == pytest.approx(144 / seconds, abs=0.05)
    assert [fault.kind for fault in testbed.faults()] == [testbed_module.SILENCE]
    assert testbed.note().endswith("Last key: 48 bits.")
    times, levels = testbed.envelope()
    assert times.min() > -4.3 and times.max() < -2.5 and np.allclose(levels, -20, atol=0.2)
