"""Blocks stay alive and hear of lock(), also on a GNU Radio whose connect() is not as we assume."""

import gc

import numpy as np
import pytest
from gnuradio import blocks, gr, jacd

from jacd.blocks._support import family
from support.waiting import until


def test_a_hier_block_without_a_name_keeps_its_blocks():
    class Chain(gr.hier_block2):
        def __init__(self, depth):
            super().__init__("chain", gr.io_signature(1, 1, 8), gr.io_signature(1, 1, 8))
            self.connect(self, Chain(depth - 1) if depth else jacd.probe_estimator(), self)

    flowgraph, gains = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(jacd.probe_source(count=3), Chain(2), gains)
    gc.collect()
    flowgraph.run()
    np.testing.assert_allclose(gains.data(), [0.5] * 3, rtol=1e-3)


def test_this_gnu_radio_is_as_assumed():
    assert family._assumptions_hold()


@pytest.fixture
def another_gnu_radio(monkeypatch):
    """Its connect() leaves no frame with a `self`, as one written in C++ would not."""

    def connect(owner, *blocks):
        ends = [block.to_basic_block() for block in blocks]
        for source, sink in zip(ends, ends[1:]):
            owner.primitive_connect(source, 0, sink, 0)

    monkeypatch.setattr(gr.hier_block2, "connect", connect)
    monkeypatch.setattr(family, "_unowned", set())
    family._assumptions_hold.cache_clear()
    yield
    family._assumptions_hold.cache_clear()


def test_on_another_blocks_live_on_and_faults_still_set_the_exit_code(another_gnu_radio, caplog):
    sound, faulty, gains = gr.top_block(), gr.top_block(), blocks.vector_sink_c()
    sound.connect(jacd.probe_source(1e6, 100, bursts_only=True), jacd.probe_estimator(), gains)
    faulty.connect(blocks.null_source(8), jacd.probe_source(timed=True), blocks.null_sink(8))
    gc.collect()
    sound.start()
    until(gains.data)
    sound.lock(), sound.unlock()
    heard = len(gains.data())
    until(lambda: len(gains.data()) > heard + 2)
    sound.stop(), sound.wait()
    assert jacd.exit_code(sound) == 0 and "lock" not in vars(sound)
    faulty.run()
    assert jacd.exit_code(faulty) == 2 and caplog.text.count("cannot tell lock() from stop()") == 1
