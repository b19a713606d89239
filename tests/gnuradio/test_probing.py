from functools import partial

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, jacd

from jacd.probing.sharing import SharedSearch
from support import fading

BURST, PERIOD = 3584, 8192


def bursts(numbers, gains, role="alice"):
    samples = np.zeros((len(numbers), PERIOD), np.complex64)
    for row, number, gain in zip(samples, numbers, gains):
        row[:BURST] = gain * jacd.probe_burst(int(number), role)
    return samples.ravel()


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
    truth = np.abs(channel[numbers * PERIOD + 512])
    assert all(estimator.found >= 0.99 * survives.sum() for estimator, survives in zip(estimators, survivors))
    assert np.all(survivors[0][numbers] & survivors[1][numbers])
    for sink in sinks[:2]:
        assert np.corrcoef(np.abs(sink.data()), truth)[0, 1] > 0.98
        assert np.abs(np.abs(sink.data()) - truth).max() < 0.06  # a mispaired probe would be far off
    logged = jacd.open_pair(tmp_path / "0.csv", tmp_path / "1.csv")
    np.testing.assert_allclose(logged.envelopes(), np.abs([sink.data() for sink in sinks[:2]]), rtol=1e-5)
    assert logged.sample_rate == pytest.approx(1e6 / PERIOD, rel=1e-3)


def test_noise_silence_tones_and_nan_give_no_probes():
    estimator = jacd.ProbeEstimator()
    noise = np.random.default_rng(0).standard_normal(40_000_000, np.float32).view(np.complex64)
    for samples in (
        noise,
        np.zeros(50_000),
        np.ones(50_000),
        np.full(50_000, np.nan),
        bursts(range(50), [9] * 50, "bob"),
    ):
        assert estimator.push(samples) == []


@pytest.mark.parametrize("chunk", [97, 4096, 10**6])
def test_any_chunking_across_the_wrap(chunk):
    numbers, gains = range(65_530, 65_542), np.linspace(0.1, 2, 12) * np.exp(1j * np.arange(12))
    samples = bursts(numbers, gains)[: 11 * PERIOD + BURST]
    samples[5000] = np.nan
    estimator = jacd.ProbeEstimator()
    found = [
        probe for at in range(0, len(samples), chunk) for probe in estimator.push(samples[at : at + chunk])
    ]
    found += estimator.finish()
    assert [(probe.sequence, probe.sample) for probe in found] == [
        (n, at * PERIOD) for at, n in enumerate(numbers)
    ]
    np.testing.assert_allclose([probe.gain for probe in found], gains, rtol=1e-3)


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


def test_probes_command(cli, refusal, tmp_path):
    numbers, path = [0, 1, 2, 5, 6], tmp_path / "iq.cf32"
    samples = bursts(numbers, [1] * 5, "bob") * np.exp(2j * np.pi * 0.02 * np.arange(5 * PERIOD))
    (samples + np.random.default_rng(0).normal(0, 0.05**0.5, 10 * PERIOD).view(complex)).astype("c8").tofile(
        path
    )
    assert "--sample-rate" in refusal("probes", path)
    result = cli("probes", path, "--sample-rate", 1e6, "--out", tmp_path / "log.csv")
    assert (result["sender"], result["probes"], result["lost"]) == ("bob", 5, 2)
    assert result["median_snr_db"] == pytest.approx(10, abs=0.5)
    assert result["median_offset_hz"] == pytest.approx(2e4, abs=300)
    assert jacd.open_pair(tmp_path / "log.csv", tmp_path / "log.csv").alice.ids.tolist() == numbers
    with pytest.raises(jacd.FileError, match="exists"):
        jacd.probe_estimator(log_file=tmp_path / "log.csv")


def test_estimators_that_share_a_search_find_what_each_would_alone():
    samples, rng = bursts(range(12), np.linspace(0.1, 2, 12)), np.random.default_rng(1)
    widths, shared = (0, 4, 2), SharedSearch()  # of the last two, one must search alone
    together, alone = ([jacd.ProbeEstimator(subbands=width) for width in widths] for _ in range(2))
    positions, heard = [0, 0, 0], 0
    while min(positions) < len(samples):
        reader = rng.integers(3) if positions[0] > PERIOD else 0  # so the others join late
        together[reader]._share(shared)
        chunk = samples[positions[reader] :][: rng.choice([1, 64, 700, 20_000])]
        positions[reader] += len(chunk)
        for ours, theirs in zip(together[reader].push(chunk), alone[reader].push(chunk), strict=True):
            np.testing.assert_allclose(
                [*ours[:3], *ours.subbands], [*theirs[:3], *theirs.subbands], rtol=1e-5
            )
            heard += 1
    assert heard == 36 and shared._found == []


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
