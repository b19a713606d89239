"""Raw IQ as SigMF."""

import json
import shutil

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr, jacd

from jacd.blocks._support.radio_tags import time_value
from support.bursts import PERIOD, bursts


def record(stem, samples, times=()):
    tags = [gr.python_to_tag([at, pmt.intern("rx_time"), time_value(*time), pmt.PMT_F]) for at, time in times]
    flowgraph, recorder = gr.top_block(), jacd.iq_recorder(stem, 1e6, 915e6)
    flowgraph.connect(blocks.vector_source_c(samples.tolist(), False, 1, tags), recorder)
    flowgraph.run()
    return flowgraph, recorder


@pytest.mark.parametrize(
    ("times", "indices"), [((), [None]), ([(0, (7, 0.5)), (2 * PERIOD, (8, 0.0))], [7_500_000, 8_000_000])]
)
def test_the_samples_and_each_overflow_are_kept(tmp_path, cli, times, indices):
    samples, meta = bursts([0, 1, 60, 61], [0.1, 0.2, 0.3, 0.4]), tmp_path / "raw.sigmf-meta"
    record(meta, samples, times)
    recording = sigmf.sigmffile.fromfile(meta)
    recording.validate()
    np.testing.assert_array_equal(recording.read_samples(), samples)
    captures = json.loads(meta.read_text())["captures"]
    assert [capture.get("core:global_index") for capture in captures] == indices
    assert {path.stat().st_mode & 0o777 for path in tmp_path.iterdir()} == {0o600}
    found = cli("probes", meta)
    assert (found["probes"], found["lost"]) == (4, 58)
    with pytest.raises(jacd.FileError, match="never overwritten"):
        jacd.iq_recorder(tmp_path / "raw", 1e6, 915e6)


def test_a_full_disk_ends_the_recording_and_not_the_stream(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    flowgraph, recorder = record(tmp_path / "raw", np.ones(100_000))
    assert recorder.nitems_read(0) == 100_000 and "free" in str(recorder.error)
    assert jacd.exit_code(flowgraph) == 2
