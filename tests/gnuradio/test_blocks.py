"""The blocks under the real scheduler."""

import gc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, jacd

from support import PAPER_EDGES, fading, naive_label, naive_runs, write_pair
from support.waiting import until


def messages(debug):
    return [pmt.to_python(debug.get_message(index)) for index in range(debug.num_messages())]


@pytest.fixture
def gains():
    rows = fading(20_000, 50, 0.9)
    rows[0, 100], rows[1, 200:203], rows[:, 300] = np.nan, np.inf, 0
    return rows


def labels_of(row, edges=PAPER_EDGES):
    return [naive_label(value, edges) for value in np.abs(row)]


@pytest.mark.parametrize("most", [7, 1000, 100_000_000])
def test_source_ignores_how_the_scheduler_cuts_it(most):
    flowgraph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(3)]
    source = jacd.jakes_source(samp_rate=20, doppler=1, rho=0.95, seed=1, snr_db=10, eve_rho=0.2)
    for port, sink in enumerate(sinks):
        flowgraph.connect((source, port), blocks.head(8, 5000), sink)
    del source
    gc.collect()  # a block that nothing refers to would crash the process
    flowgraph.run(most)
    np.testing.assert_array_equal([sink.data() for sink in sinks], fading(5000, snr_db=10, eve_rho=0.2))


@pytest.mark.parametrize("levels", [2, 4])
def test_quantizer_outputs(gains, levels):
    flowgraph, labels, bits = gr.top_block(), blocks.vector_sink_s(), blocks.vector_sink_b(levels // 2)
    block, shown = (
        jacd.quantizer(0.84, levels, mean_power=4, bits=True, show_thresholds=True),
        blocks.vector_sink_f(),
    )
    flowgraph.connect(blocks.vector_source_c(gains[0].tolist()), block, labels)
    flowgraph.connect((block, 1), bits)
    flowgraph.connect((block, 2), shown)
    flowgraph.run(999)
    edges = 2 * np.array(block.design.thresholds)
    assert labels.data() == labels_of(gains[0], edges)
    code = {
        -1: [255] * (levels // 2),
        **dict(enumerate([[0], [1]] if levels == 2 else [[0, 0], [0, 1], [1, 1], [1, 0]])),
    }
    assert bits.data() == [bit for label in labels.data() for bit in code[label]]
    np.testing.assert_allclose(shown.data(), np.resize(edges, gains.shape[1]), rtol=1e-6)


@pytest.mark.parametrize(("rectangle", "min_run"), [(None, 1), (None, 5), (((0, 0.5), (0, 0.8)), 2)])
def test_detector_tags_messages_and_totals(gains, rectangle, min_run):
    gains[:, -10:] = 0  # so that every run ends
    flowgraph, sink, debug = gr.top_block(), blocks.vector_sink_s(), blocks.message_debug()
    detector = jacd.run_detector(thresholds=PAPER_EDGES, rectangle=rectangle, min_run=min_run, tags=True)
    for port, row in enumerate(gains):
        flowgraph.connect(blocks.vector_source_c(row.tolist()), (detector, port))
    flowgraph.connect(detector, sink)
    flowgraph.msg_connect(detector, "runs", debug, "store")
    flowgraph.run(3000)
    expected = naive_runs(*map(labels_of, gains, rectangle or [PAPER_EDGES] * 2), min_run)
    tags = [pmt.to_python(tag.value) for tag in sink.tags()]
    assert [(tag["start"], tag["length"], tag["bin"]) for tag in tags] == expected
    assert [tag.offset for tag in sink.tags()] == [
        start + length + min_run - 1 for start, length, _ in expected
    ]
    assert [
        run for batch in messages(debug) for run in zip(batch["start"], batch["length"], batch["bin"])
    ] == expected
    assert detector.totals()["runs"] == np.bincount([run[2] for run in expected]).tolist()
    assert np.count_nonzero(np.array(sink.data()) >= 0) == sum(run[1] for run in expected)


def test_meter_streams_messages_and_getter(gains):
    names = ["window.p_same", "cumulative.sample_kgr", "theory.p_same"]
    meter = jacd.kgr_meter(
        samp_rate=50,
        doppler=1,
        window=3000,
        outputs=names,
        vector_outputs=["cumulative.mean_run"],
        vector_length=5,
    )
    flowgraph, debug = gr.top_block(), blocks.message_debug()
    sinks = [blocks.vector_sink_f(width) for width in (1, 1, 1, 5)]
    alice, bob = np.array([labels_of(row) for row in gains])
    for port, labels in enumerate((alice, bob)):
        flowgraph.connect(blocks.vector_source_s(labels.tolist()), (meter, port))
    for port, sink in enumerate(sinks):
        flowgraph.connect((meter, port), sink)
    flowgraph.msg_connect(meter, "stats", debug, "store")
    flowgraph.run()
    shares = ((alice == bob) & (alice >= 0))[:18_000].reshape(6, -1).mean(axis=1)
    np.testing.assert_allclose(sinks[0].data(), shares, rtol=1e-6)
    np.testing.assert_allclose(sinks[1].data(), 100 * np.cumsum(shares) / np.arange(1, 7), rtol=1e-6)
    np.testing.assert_allclose(sinks[2].data(), [0.6410] * 6, atol=1e-4)
    runs = np.array(naive_runs(alice[:18_000], bob[:18_000]))
    np.testing.assert_allclose(
        sinks[3].data()[-5:], [*(runs[runs[:, 2] == at, 1].mean() for at in range(4)), 0], rtol=1e-6
    )
    assert messages(debug)[0]["window"]["samples"] == 3000
    assert meter.totals()["cumulative"]["samples"] == 20_000


def chain(source, **options):
    flowgraph, meter = gr.top_block(), jacd.kgr_meter(**options)
    ends = [jacd.quantizer(), jacd.quantizer()]
    for port, end in enumerate(ends):
        flowgraph.connect((source, port), end, (meter, port))
    return flowgraph, ends, meter


def test_changes_while_running():
    source = jacd.jakes_source(realtime=True)
    flowgraph, ends, meter = chain(source, window=2000)
    flowgraph.start()
    until(lambda: meter.totals()["window"])
    assert not source.set_rho(2) and not ends[0].set_levels(1) and not meter.set_thresholds([1, 0, 2])
    assert all(block.set_rho(1) for block in (source, meter, *ends)) and source.set_doppler(500)
    assert all(block.set_levels(8) for block in (meter, *ends))
    until(lambda: (meter.totals()["window"] or {}).get("label_disagreement") == 0)
    flowgraph.stop()
    flowgraph.wait()
    assert len(meter.totals()["cumulative"]["runs"]) == 8
    assert [block.error for block in (source, meter, *ends)] == [None] * 4


def test_a_ten_hertz_stream_is_not_held_back():
    source = jacd.jakes_source(10, 1, realtime=True)
    flowgraph, _, meter = chain(source, samp_rate=10, doppler=1, window=3)
    flowgraph.start()
    until(lambda: meter.totals()["window"])
    produced = source.nitems_written(0)
    flowgraph.stop()
    flowgraph.wait()
    assert 3 <= produced < 100


def test_the_source_runs_little_ahead_of_a_throttle():
    flowgraph, source, throttle = gr.top_block(), jacd.jakes_source(), blocks.throttle(8, 2e4)
    flowgraph.connect(source, throttle, jacd.quantizer(), blocks.null_sink(2))
    flowgraph.start()
    until(lambda: throttle.nitems_written(0) > 4096)
    lead = source.nitems_written(0) - throttle.nitems_written(0)
    flowgraph.stop()
    flowgraph.wait()
    assert lead <= 8192


def test_recording_source_marks_gaps(tmp_path):
    (tmp_path / "both.csv").write_text("seq,amplitude a,amplitude b\n0,1,2\n1,1,2\n5,1,2\n7,1,2\n")
    flowgraph, sinks = gr.top_block(), [blocks.vector_sink_f(), blocks.vector_sink_f()]
    source = jacd.recording_source(tmp_path / "both.csv")
    for port, sink in enumerate(sinks):
        flowgraph.connect((source, port), sink)
    flowgraph.run()
    np.testing.assert_array_equal([sink.data() for sink in sinks], [[1, 1, np.nan, 1, np.nan, 1]] * 2)


def test_a_failure_in_work_ends_the_flowgraph(tmp_path):
    paths = write_pair(tmp_path, fading(1000))
    flowgraph, source = gr.top_block(), jacd.recording_source(*paths)
    for port in (0, 1):
        flowgraph.connect((source, port), blocks.null_sink(4))
    paths[0].unlink()
    flowgraph.run()
    assert isinstance(source.error, jacd.FileError)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: jacd.jakes_source(rho=1.5), "rho"),
        (lambda: jacd.jakes_source(doppler=(100, 200)), "0.307"),
        (lambda: jacd.quantizer(thresholds=[0, 2, 1]), "increase"),
        (lambda: jacd.run_detector(rectangle=((1, 0), (0, 1))), "low < high"),
        (lambda: jacd.run_detector(min_run=0), "minimum run"),
        (lambda: jacd.kgr_meter(outputs=["secret_rate"]), "no output"),
        (lambda: jacd.recording_source("missing.cf32"), "missing.cf32"),
        (lambda: jacd.probe_source(1e5, 100), "probe rate"),
        (lambda: jacd.key_party("alice"), "pre-shared key"),
    ],
)
def test_bad_settings_fail_at_construction(build, cause):
    with pytest.raises(jacd.JacdError, match=cause):
        build()


@pytest.mark.parametrize("width", [1, 5])
def test_the_simulate_command_counts_what_the_blocks_count(cli, width):
    samples, design = 300_007 // width, jacd.design_quantizer(jacd.Link(0.9, 100, 2e3, 20, 2))
    spread = {"delay_spread": 1e-7} if width > 1 else {}
    source = jacd.jakes_source(2e3, 100, 0.9, 7, snr_db=20, k_factor=2, subcarriers=width, **spread)
    ends = [jacd.quantizer(design=design, mean_power=1.01, subcarriers=width) for _ in range(2)]
    meter, flowgraph = jacd.kgr_meter(design=design, samp_rate=2e3, subcarriers=width), gr.top_block()
    for port, end in enumerate(ends):
        flowgraph.connect((source, port), end, blocks.head(gr.sizeof_short * width, samples), (meter, port))
    flowgraph.run()
    link = ["--rho", 0.9, "--sample-rate", 2e3, "--snr-db", 20, "--k-factor", 2, "--subcarriers", width]
    link += ["--delay-spread", 1e-7] if spread else []
    result = cli("simulate", *link, "--samples", samples, "--seed", 7)
    assert result["measured"] == meter.totals()["cumulative"]


def test_meters_on_one_link_warn_once(caplog):
    meters = [jacd.kgr_meter(snr_db=11.5) for _ in range(3)]
    assert [record.getMessage() for record in caplog.records] == meters[2].totals()["theory"]["warnings"][:1]
    assert len(caplog.records) == 1
