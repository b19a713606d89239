"""Timed probing on the simulated radio's blocks. Its time waits for the hosts, so load changes nothing."""

import itertools
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, jacd

from jacd.blocks import probe_source as source_module
from jacd.blocks._support.radio_tags import time_value
from jacd.probing.clock import from_tick, to_tick
from support.simulated_radios import listen, radios
from support.waiting import until

BURST = 3584


def test_radios_that_do_not_fit_are_refused(tmp_path):
    alice, bob = radios(tmp_path)
    bob.switch_off()
    for role, options, cause in (("alice", {}, "already alice"), ("bob", {"doppler": 3}, "doppler 0, not 3")):
        flowgraph = gr.top_block()
        source = jacd.sim_radio_source(role, air=tmp_path, frequency=1e9, realtime=False, **options)
        flowgraph.connect(source, blocks.null_sink(8))
        flowgraph.run()
        assert cause in str(source.error) and jacd.exit_code(flowgraph) == 2
    alice.switch_off()
    (tmp_path / "state").write_text("someone's notes")
    with pytest.raises(jacd.FileError, match="another folder"):
        radios(tmp_path)
    assert (tmp_path / "state").read_text() == "someone's notes"


@pytest.mark.parametrize("length_tag", ["packet_len", ""])
def test_the_sink_reads_tags_as_uhd_does(tmp_path, length_tag):
    """A late burst, a timed one, and one without a time: that one follows on."""
    tags = []
    for at, seconds in enumerate((0.0, 0.05, None)):
        values = {"packet_len": pmt.from_long(BURST), "tx_sob": pmt.PMT_T}
        values |= {} if seconds is None else {"tx_time": time_value(0, seconds)}
        tags += [gr.python_to_tag([at * BURST, pmt.intern(k), v, pmt.PMT_F]) for k, v in values.items()]
    samples = np.concatenate([0.5 * jacd.probe_burst(number) for number in range(3)])
    flowgraph, messages = gr.top_block(), blocks.message_debug()
    sink = jacd.sim_radio_sink("alice", air=tmp_path, len_tag_name=length_tag)
    alice = jacd.sim_radio_source("alice", air=tmp_path, doppler=0, realtime=False, seed=1)
    bob = jacd.sim_radio_source("bob", air=tmp_path, doppler=0, realtime=False)
    alice._radio.switch_on(), bob._radio.switch_on()
    flowgraph.connect(blocks.vector_source_c(samples.tolist(), False, 1, tags), sink)
    flowgraph.msg_connect(sink, "async_msgs", messages, "store")
    flowgraph.run()
    heard = listen([alice._radio, bob._radio], 0.07)[1]
    probes = jacd.ProbeEstimator().push(heard)
    assert [(probe.sequence, probe.sample) for probe in probes] == [(1, 50_008), (2, 50_008 + BURST)]
    assert sink.late == messages.num_messages() == 1 and "time_error" in str(messages.get_message(0))


class End:
    """One end of timed probing, in a flowgraph of its own."""

    def __init__(self, folder, role, name=None, probe_rate=100, subbands=0, **radio):
        self.flowgraph, self._log = gr.top_block(), folder / f"{name or role}.csv"
        settings = {"clock_ppm": 10 if role == "alice" else -10, "realtime": False, "seed": 1, **radio}
        self.radio = jacd.sim_radio_source(role, air=folder, **settings)
        sender = "bob" if role == "alice" else "alice"
        self.estimator = jacd.probe_estimator(1e6, sender, log_file=self._log, subbands=subbands)
        self.sender = (
            jacd.probe_source(1e6, probe_rate, timed=True)
            if role == "alice"
            else jacd.probe_responder(timed=True)
        )
        self.sink = jacd.sim_radio_sink(role, air=folder)
        self.flowgraph.connect(self.radio, self.sender, self.sink)
        self.flowgraph.connect(self.radio, self.estimator)

    def __enter__(self):
        self.flowgraph.start()
        until(lambda: self.radio.nitems_written(0))
        return self

    def __exit__(self, *_):
        self.flowgraph.stop(), self.flowgraph.wait()

    def hear(self, count):
        wanted = self.estimator.found + count
        until(lambda: self.estimator.found >= wanted)

    @property
    def log(self):
        return np.genfromtxt(self._log, delimiter=",", skip_header=1, names=True)


def paired(alice, bob):
    _, ours, theirs = np.intersect1d(alice["seq"], bob["seq"], return_indices=True)
    return alice[ours], bob[theirs]


def assert_replies_follow_their_probes(alice):
    """Alice's slots begin 0.2 s after she first knows the time, which is within a few calls of 0."""
    delays = alice["time_s"] - alice["seq"] * 0.01
    assert np.ptp(delays) < 200e-6 and 0.2 < delays[0] < 0.4


@pytest.mark.slow
def test_timed_probing_through_multipath_overflows_and_dc(tmp_path):
    radio = {"delay_spread": 2, "overflow_rate": 1, "dc_offset": 0.16, "subbands": 4}
    with End(tmp_path, "bob", **radio) as bob, End(tmp_path, "alice", **radio) as alice:
        alice.hear(1000)
    ours, theirs = paired(alice.log, bob.log)
    assert alice.radio.overflows and bob.radio.overflows
    assert len(ours) >= 0.93 * (ours["seq"][-1] - ours["seq"][0])  # the overflows take 1.5% at each end
    assert_replies_follow_their_probes(ours)
    assert np.polyfit(theirs["seq"], theirs["time_s"], 1)[0] == pytest.approx(0.01 * (1 - 20e-6), rel=1e-6)
    # J0 squared over 4.1 ms is 0.967; a reply that was one slot early would be 5.9 ms away, for 0.932.
    for column in ("amplitude", "band_1", "band_4"):
        assert np.corrcoef(ours[column] ** 2, theirs[column] ** 2)[0, 1] > 0.95
    for log in (ours, theirs):
        assert 10 * np.log10(np.mean(10 ** (log["snr_db"] / 10))) == pytest.approx(25, abs=1)


@pytest.mark.slow
def test_either_end_may_restart_and_alice_may_change_her_rate(tmp_path):
    with End(tmp_path, "bob") as bob:
        with End(tmp_path, "alice", "first") as alice:
            alice.hear(100)
        until(lambda: not bob.sender.locked)
        last_queued = bob.radio.nitems_written(0) + 500_000
        until(lambda: bob.radio.nitems_written(0) > last_queued)
        alice = End(tmp_path, "alice").__enter__()
        alice.hear(150)
    try:
        with End(tmp_path, "bob", "later") as later:
            later.hear(150)
            alice.flowgraph.lock(), alice.flowgraph.unlock()
            alice.sender.set_probe_rate(70)
            later.hear(150)
    finally:
        alice.__exit__()
    assert (bob.estimator.restarts, later.estimator.restarts, alice.estimator.restarts) == (1, 0, 0)
    for theirs in (bob.log[bob.log["run"] == 1], later.log):
        ours, theirs = paired(alice.log, theirs)
        assert len(ours) > 60 and np.ptp(ours["time_s"] - theirs["time_s"]) < 200e-6
        assert np.corrcoef(ours["amplitude"], theirs["amplitude"])[0, 1] > 0.85


def test_the_turnaround_is_one_burst_and_a_guard_on_a_clock_set_to_unix_time():
    samples = np.zeros((30, 10_000), np.complex64)
    samples[:, 100 : 100 + BURST] = [jacd.probe_burst(number) for number in range(30)]
    tag = gr.python_to_tag([0, pmt.intern("rx_time"), time_value(1_800_000_000, 0.75), pmt.PMT_F])
    flowgraph, sent = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_c(samples.ravel().tolist(), False, 1, [tag])
    flowgraph.connect(source, jacd.probe_responder(timed=True), sent)
    flowgraph.run()
    numbers, times = (
        [pmt.to_python(tag.value) for tag in sent.tags() if str(tag.key) == key] for key in ("seq", "tx_time")
    )
    assert len(numbers) > 25 and len(sent.data()) == BURST * len(numbers)
    for number, (seconds, fraction) in zip(numbers, times):
        assert seconds - 1_800_000_000 + fraction == pytest.approx(0.75 + number / 100 + 4196e-6, abs=1e-9)
    assert to_tick(*from_tick(10**17 + 1, 61.44e6), 61.44e6) == 10**17 + 1


def test_timed_probing_needs_a_clock():
    flowgraph, probes = gr.top_block(), jacd.probe_source(timed=True)
    flowgraph.connect(blocks.null_source(8), probes, blocks.null_sink(8))
    flowgraph.run()
    assert "rx_time" in str(probes.error)


def test_a_timed_count_ends_the_flowgraph_after_the_last_slot(tmp_path):
    flowgraph, sent = gr.top_block(), blocks.vector_sink_c()
    radio = jacd.sim_radio_source("alice", air=tmp_path, realtime=False)
    flowgraph.connect(radio, jacd.probe_source(timed=True, count=5), sent)
    flowgraph.run()
    times = [sum(pmt.to_python(tag.value)) for tag in sent.tags() if str(tag.key) == "tx_time"]
    np.testing.assert_allclose(np.diff(times), [0.01] * 4)
    assert radio.nitems_written(0) > 1e6 * (times[-1] + 0.01)


@pytest.mark.parametrize("rate", [1, 10, 40])
def test_untimed_probes_are_even(monkeypatch, rate):
    """On a clock of the test's own, under a scheduler that parks a source which produced nothing."""
    now, rng, sent = [100.0], np.random.default_rng(1), []
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(
        time, "sleep", lambda seconds: now.__setitem__(0, now[0] + seconds + rng.uniform(0, 0.003))
    )
    monkeypatch.setattr(
        source_module, "transmit", lambda block, transmitter, out: transmitter.fill(out) and len(out)
    )
    probes, out = jacd.probe_source(1e6, rate, bursts_only=True), np.empty(8192, np.complex64)
    for call in itertools.takewhile(lambda _: len(sent) < 100, itertools.count()):
        if probes.general_work([], [out]):
            sent.append(now[0])
        else:
            now[0] += 0.25
        now[0] += 3 * (call == 50)  # a stall, which must not be made up for in a clump
    gaps = np.diff(sent) * rate
    assert gaps.min() > 0.75 and np.sum(gaps > 1.3) <= 1 and np.median(gaps) == pytest.approx(1, abs=0.03)
