import numpy as np
import pytest

import jacd
from support.containers import IQ


def meta_sink(path, samples, detached, times=(), width=1):
    """Records with GNU Radio itself, at 100 Hz. `times` holds (sample, seconds) for rx_time tags."""
    pmt = pytest.importorskip("pmt", reason="GNU Radio writes the file")
    from gnuradio import blocks, gr

    def tag(offset, seconds):
        value = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
        return gr.tag_utils.python_to_tag((offset, pmt.intern("rx_time"), value, pmt.PMT_F))

    is_complex, graph = np.iscomplexobj(samples), gr.top_block()
    make = blocks.vector_source_c if is_complex else blocks.vector_source_f
    source = make(samples.ravel().tolist(), False, width, [tag(*each) for each in times])
    extra = pmt.dict_add(pmt.make_dict(), pmt.intern("place"), pmt.intern("lab"))
    size = samples.itemsize * width
    sink = blocks.file_meta_sink(
        size, str(path), 100, 1, blocks.GR_FILE_FLOAT, is_complex, 37, extra, detached
    )
    graph.connect(source, sink)
    graph.run()
    sink.close()
    return path


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.gnuradio
def test_file_meta_sink_with_many_segments(tmp_path, detached):
    paths = [meta_sink(tmp_path / f"{end}.dat", np.abs(IQ[end]), detached) for end in (0, 1)]
    pair = jacd.open_pair(*paths)
    np.testing.assert_array_equal(pair.envelopes(), np.abs(IQ))
    assert (pair.sample_rate, pair.remarks.warnings) == (100, [])

    # Bob starts 10 samples late, and his radio drops 25.
    heard = np.r_[10:150, 175:400]
    alice = meta_sink(tmp_path / "a.cfile", IQ[0], detached, [(0, 1.7e9)])
    bob = meta_sink(tmp_path / "b.cfile", IQ[1, heard], detached, [(0, 1.7e9 + 0.1), (140, 1.7e9 + 1.75)])
    pair = jacd.open_pair(alice, bob)
    np.testing.assert_array_equal(pair.envelopes(), np.abs(IQ[:, heard]))
    assert pair.gaps.tolist() == [140]

    bob.write_bytes(bob.read_bytes()[:-21])
    assert "truncated" in jacd.open_pair(alice, bob).remarks.warnings[0]
    vectors = meta_sink(tmp_path / "v.dat", IQ[0], detached, width=8)
    np.testing.assert_array_equal(
        jacd.open_pair(vectors, vectors).envelopes()[0], np.abs(IQ[0]).reshape(-1, 8)
    )
