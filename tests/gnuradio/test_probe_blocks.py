"""The probe blocks on streams without a clock."""

from functools import partial

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, jacd

from support import fading
from support.bursts import BURST, PERIOD, bursts


@pytest.mark.slow
def test_through_the_stock_channel_model(tmp_path):
    """10 dB on average over Rayleigh fading, 1% carrier offset, 50 ppm, and 5% dropped each way."""
    count, flowgraph, pairer = 1500, gr.top_block(), jacd.probe_pairer()
    channel = fading(count * PERIOD, 10 * PERIOD)[0]
    survivors, estimators = [], []
    for end, (sender, sign) in enumerate((("bob", 1), ("alice", -1))):
        survives = np.random.default_rng(end).random(count) > 0.05
        (bursts(range(count), survives, sender) * channel).tofile(tmp_path / sender)
        estimator = jacd.probe_estimator(1e6, sender, log_file=tmp_path / f"{end}.csv")
        model = channels.channel_model(10**-0.5, sign * 0.01, 1 + sign * 50e-6, [1], end + 1)
        flowgraph.connect(blocks.file_source(8, str(tmp_path / sender)), model, estimator, (pairer, 2 * end))
        flowgraph.connect((estimator, 1), (pairer, 2 * end + 1))
        survivors.append(survives)
        estimators.append(estimator)
    sinks = [blocks.vector_sink_c(), blocks.vector_sink_c(), blocks.vector_sink_i()]
    for port, sink in enumerate(sinks):
        flowgraph.connect((pairer, port), sink)
    flowgraph.run()

    numbers = np.array(sinks[2].data())
    truth = np.abs(channel[numbers * PERIOD + 1280])  # the middle of the falling chirp
    assert all(estimator.found >= 0.99 * survives.sum() for estimator, survives in zip(estimators, survivors))
    assert np.all(survivors[0][numbers] & survivors[1][numbers])
    for sink in sinks[:2]:
        assert np.corrcoef(np.abs(sink.data()), truth)[0, 1] > 0.98
        assert np.abs(np.abs(sink.data()) - truth).max() < 0.06  # a mispaired probe would be far off
    logged = jacd.open_pair(tmp_path / "0.csv", tmp_path / "1.csv")
    np.testing.assert_allclose(logged.envelopes(), np.abs([sink.data() for sink in sinks[:2]]), rtol=1e-5)
    assert logged.sample_rate == pytest.approx(1e6 / PERIOD, rel=1e-3)


@pytest.mark.parametrize("bursts_only", [False, True])
def test_source_and_responder(bursts_only):
    flowgraph, sent, replied = gr.top_block(), blocks.vector_sink_c(), blocks.vector_sink_c()
    flowgraph.connect(jacd.probe_source(1e6, 1e6 / PERIOD, count=5, bursts_only=bursts_only), sent)
    # Bob's receiver also hears his own bursts, 40 dB stronger.
    heard = bursts(range(5), [0.01] * 5) + np.roll(bursts(range(5), [1] * 5, "bob"), 4096)
    flowgraph.connect(
        blocks.vector_source_c(heard.tolist()), jacd.probe_responder(bursts_only=bursts_only), replied
    )
    flowgraph.run()
    period = BURST if bursts_only else PERIOD
    for sink, role, delay in ((sent, "alice", 0), (replied, "bob", 0 if bursts_only else 4096)):
        expected = bursts(range(5), [0.5] * 5, role).reshape(5, -1)[:, :period].ravel()
        np.testing.assert_array_equal(sink.data(), np.roll(expected, delay))
        starts, tags = (
            delay + period * np.arange(5),
            [(str(tag.key), tag.offset, pmt.to_python(tag.value)) for tag in sink.tags()],
        )
        for key, offsets, value in (
            ("tx_sob", starts, True),
            ("tx_eob", starts + BURST - 1, True),
            ("packet_len", starts, BURST),
        ):
            assert [tag[1:] for tag in tags if tag[0] == key] == [(offset, value) for offset in offsets]
    np.testing.assert_allclose(np.abs(jacd.probe_burst(123)), 1, atol=1e-6)


def test_a_log_is_never_overwritten(tmp_path):
    (tmp_path / "log.csv").write_text("an earlier run")
    with pytest.raises(jacd.FileError, match="exists"):
        jacd.probe_estimator(log_file=tmp_path / "log.csv")
    assert (tmp_path / "log.csv").read_text() == "an earlier run"


def test_a_run_that_heard_nothing_fails_and_leaves_its_log_free(tmp_path):
    for subbands, samples, code in ((32, np.zeros(9000), 4), (0, bursts([5], [1]), 0)):
        flowgraph, estimator = (
            gr.top_block(),
            jacd.probe_estimator(log_file=tmp_path / "log.csv", subbands=subbands),
        )
        flowgraph.connect(blocks.vector_source_c(samples.tolist()), estimator)
        flowgraph.run()
        assert jacd.exit_code(flowgraph) == code
    with pytest.raises(jacd.FileError, match="exists"):
        jacd.probe_estimator(log_file=tmp_path / "log.csv")


def test_bobs_blocks_search_their_common_input_once(monkeypatch):
    samples, flowgraph = bursts(range(12), np.ones(12)), gr.top_block()
    source, estimator, sink = (
        blocks.vector_source_c(samples.tolist()),
        jacd.probe_estimator(),
        blocks.vector_sink_c(),
    )
    elsewhere, deaf = jacd.probe_estimator(), jacd.probe_estimator(sender="bob")
    flowgraph.connect(source, estimator)
    flowgraph.connect(source, deaf)
    responder, searches = jacd.probe_responder(), {}

    def share(block, search):
        jacd.ProbeEstimator._share(block._estimator, searches.setdefault(block, search))

    for block in (estimator, responder, elsewhere, deaf):
        monkeypatch.setattr(block._estimator, "_share", partial(share, block))
    flowgraph.connect(source, responder, sink)
    flowgraph.connect(blocks.vector_source_c(samples[: 2 * PERIOD].tolist()), elsewhere)
    flowgraph.run()
    assert (estimator.found, deaf.found, elsewhere.found) == (12, 0, 2)
    assert searches[estimator] is searches[responder] and len(set(searches.values())) == 3
    listener = jacd.ProbeEstimator("bob")
    assert [probe.sequence for probe in listener.push(sink.data()) + listener.finish()] == list(range(12))


def test_the_pairer_never_pairs_across_a_restart():
    ends = ([*range(100, 104), *range(120)], [*range(100, 110), *range(1, 120)])
    flowgraph, pairer, sinks = gr.top_block(), jacd.probe_pairer(), [blocks.vector_sink_c() for _ in ends]
    for end, (numbers, old) in enumerate(zip(ends, (4, 10))):
        gains = [number + 1j * (row >= old) for row, number in enumerate(numbers)]
        flowgraph.connect(blocks.vector_source_c(gains), (pairer, 2 * end))
        flowgraph.connect(blocks.vector_source_i(numbers), (pairer, 2 * end + 1))
        flowgraph.connect((pairer, end), sinks[end])
    flowgraph.run()
    assert sinks[0].data() == sinks[1].data() == [*range(100, 104), *(1j + np.arange(1, 120))]
