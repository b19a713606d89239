"""How loops are compiled and cached."""

import os
import sys

import pytest

import jacd
from jacd.compiled import compiled
from support import children

PROGRAM = """
from jacd.compiled import compiled

@compiled("i8(i8)")
def double(value):
    return 2 * value

print(double(21), sum(double.load().stats.cache_hits.values()))
"""
STREAM = """
from gnuradio import blocks, gr, jacd
from jacd.compiled import Loop

flowgraph, source, meter = gr.top_block(), jacd.jakes_source(), jacd.kgr_meter()
ends, detector = [jacd.quantizer(), jacd.quantizer()], jacd.run_detector()
Loop._compile = None
source.set_snr_db(20), ends[0].set_mean_power(None)
for port, end in enumerate(ends):
    head = blocks.head(8, 10_000)
    flowgraph.connect((source, port), head, end, (meter, port))
    flowgraph.connect(head, (detector, port))
flowgraph.run()
print(meter.totals()["cumulative"]["samples"], detector.totals()["samples"])
"""


def python(*words, **options):
    return children.run(
        [sys.executable, *words], check=True, capture_output=True, text=True, **options
    ).stdout


@pytest.mark.slow
def test_a_loop_is_cached_where_it_can_be_and_runs_where_it_cannot(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "__pycache__").touch()  # not even root can then write beside the source
    inherited = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    printed = [
        python("program.py", cwd=tmp_path, env={**inherited, "HOME": str(home)})
        for home in (tmp_path, tmp_path, tmp_path / "program.py")
    ]
    assert printed == ["42 0\n", "42 1\n", "42 0\n"]


@pytest.mark.gnuradio
def test_nothing_is_compiled_once_the_blocks_exist():
    assert python("-c", STREAM).endswith("10000 10000\n")


def test_a_missing_numba_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(jacd.JacdError, match=r"needs numba.*jacd doctor"):
        compiled("i8(i8)")(abs)(1)
