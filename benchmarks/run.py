#!/usr/bin/env python3
"""Measures each part of gr-jacd beside its baseline. Run it with .venv/bin/python on a quiet machine.

A round times the part and then its baseline, so that a change in the machine's speed touches both.
Exits 1 if the median ratio of a row misses its "must".
"""

import argparse
import logging
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import scipy
from baselines import chunked_read_seconds, fading_model_rate, fsolve_design
from gnuradio import blocks, gr
from paper_chain import Simulation

import jacd
from jacd.probing.schedule import Transmitter
from jacd.theory import design as design_module

PAPER = jacd.Link(rho=0.84, doppler=100, sample_rate=2e4)
LONG_RECORDING = 250_000_000  # samples, which are 2 GB at each end


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def streaming_rate(flowgraph, count, duration=1.5):
    """Items a second of an endless flowgraph, once it has settled. No Head block is in the way."""
    flowgraph.start()
    time.sleep(0.3)
    first, start = count(), time.perf_counter()
    time.sleep(duration)
    rate = (count() - first) / (time.perf_counter() - start)
    flowgraph.stop()
    flowgraph.wait()
    return rate


def source(_):
    flowgraph, jakes = gr.top_block(), jacd.jakes_source(2e4, 100, 0.84, 1)
    for port in (0, 1):
        flowgraph.connect((jakes, port), blocks.null_sink(gr.sizeof_gr_complex))
    return streaming_rate(flowgraph, lambda: jakes.nitems_written(0)), fading_model_rate()


def noisy_chain(_, samples=150_000_000):
    """A real experiment, wired as in docs/flowgraphs.md: receiver noise, and ends that track their power."""
    flowgraph, link = gr.top_block(), {"rho": 0.84, "doppler": 100.0, "samp_rate": 2e4, "snr_db": 20}
    jakes, meter = jacd.jakes_source(**link), jacd.kgr_meter(**link)
    for end in (0, 1):
        head = blocks.head(gr.sizeof_gr_complex, samples)
        flowgraph.connect((jakes, end), head, jacd.quantizer(**link, mean_power=None), (meter, end))
    rate, totals = samples / seconds(flowgraph.run), meter.totals()
    assert totals["cumulative"]["samples"] == samples
    assert abs(totals["cumulative"]["p_same"] - totals["theory"]["p_same"]) < 0.005
    return rate, fading_model_rate()


def chain(_, samples=300_000_000):
    simulation = Simulation(jacd.design_quantizer(PAPER), samples, 1)
    return samples / seconds(simulation.measure), fading_model_rate()


def recorded_pair(folder, samples):
    paths = [folder / f"{end}-{samples}.cf32" for end in ("alice", "bob")]
    if not paths[0].exists():
        channel = jacd.JakesChannel(PAPER, 1)
        with open(paths[0], "wb") as alice, open(paths[1], "wb") as bob:
            for _ in range(samples // 500_000):
                for file, row in zip((alice, bob), channel.generate(500_000)):
                    row.tofile(file)
        os.sync()  # or the writing would compete with what is timed
    return paths


def command(*words):
    """Seconds and peak megabytes of a jacd command in a process of its own."""
    code = (
        "import sys; from jacd.cli import main; code = main();"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0], file=sys.stderr);"
        "sys.exit(code)"
    )
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", code, *map(str, words)], capture_output=True, check=True)
    return time.perf_counter() - start, int(done.stderr.split()[-1]) / 1024


def measure(folder):
    paths = recorded_pair(folder, LONG_RECORDING)
    return command("measure", *paths)[0], chunked_read_seconds(paths)


def measure_growth(folder):
    counts = (LONG_RECORDING, LONG_RECORDING // 10)
    return tuple(command("measure", *recorded_pair(folder, count))[0] for count in counts)


def measure_memory(folder):
    return command("measure", *recorded_pair(folder, LONG_RECORDING))[1], 500


def design(_):
    design_module._thresholds.cache_clear()
    found = []
    ours = seconds(lambda: found.append(jacd.design_quantizer(0.84, 32).thresholds))
    baseline = seconds(lambda: found.append(fsolve_design(0.84, 32, 2.5)))
    np.testing.assert_allclose(*found, atol=1e-6)
    return 1 / ours, 1 / baseline


def estimator(_, probes=200, period=10_000, responder=False):
    transmitter, samples = Transmitter("alice", 1.0), np.empty(probes * period, np.complex64)
    for index in range(probes):
        transmitter.queue(index, index * period)
    transmitter.fill(samples)
    samples += np.random.default_rng(1).normal(0, 0.22, 2 * len(samples)).astype("f4").view("c8")
    flowgraph, block = gr.top_block(), jacd.probe_estimator(1e6)
    received = blocks.vector_source_c(samples.tolist(), True)
    flowgraph.connect(received, block, blocks.null_sink(8))
    if responder:
        flowgraph.connect(received, jacd.probe_responder(), blocks.null_sink(8))
    rate = streaming_rate(flowgraph, lambda: block.nitems_read(0))
    assert block.found > 0.99 * block.nitems_read(0) / period
    return rate, fading_model_rate()


def instrument_rate(folder, link, levels):
    """The run detector and the meter alone, fed with labels from cached files."""
    chosen, flowgraph = jacd.design_quantizer(link, levels), gr.top_block()
    detector = jacd.run_detector(design=chosen, input_type="labels")
    meter = jacd.kgr_meter(design=chosen, samp_rate=link.sample_rate)
    for port, row in enumerate(jacd.JakesChannel(link, 1).generate(1 << 22)):
        jacd.Quantizer(chosen)(row).tofile(folder / f"labels{port}")
        labels = blocks.file_source(gr.sizeof_short, str(folder / f"labels{port}"), True)
        labels.set_min_output_buffer(0, 1 << 21)
        flowgraph.connect(labels, (detector, port))
        flowgraph.connect(labels, (meter, port))
    flowgraph.connect(detector, (meter, 2))
    return streaming_rate(flowgraph, lambda: meter.nitems_read(0))


def worst_case(folder):
    white = jacd.Link(rho=1, doppler=0.38274, sample_rate=1)  # a new run at almost every sample
    return instrument_rate(folder, white, 32), instrument_rate(folder, PAPER, 4)


def keygen_growth(folder):
    return tuple(command("keygen", *recorded_pair(folder, count))[0] for count in (20_000_000, 2_000_000))


def wideband_pair(folder, probes):
    paths = [folder / f"{end}-{probes}x64.npy" for end in ("alice", "bob")]
    if not paths[0].exists():
        link = jacd.Link(rho=0.99, doppler=10, sample_rate=100, snr_db=25)
        for path, gains in zip(
            paths, jacd.JakesChannel(link, 1, subcarriers=64, delay_spread=50e-9).generate(probes)
        ):
            np.save(path, gains)
    return paths


def keygen_wideband(folder):
    return tuple(command("keygen", *wideband_pair(folder, probes))[0] for probes in (100_000, 10_000))


class Row(NamedTuple):
    """`work` gives our figure and the baseline's. Their ratio should be high for a rate, and else low."""

    work: Callable
    unit: str
    must: float
    aim: float | None = None
    rounds: int = 5

    def meets(self, ratio):
        return ratio >= self.must if self.unit.endswith("/s") else ratio <= self.must


ROWS = {
    "noisy-chain": Row(noisy_chain, "MS/s", 5, 13),
    "chain": Row(chain, "MS/s", 10, 20),
    "source": Row(source, "MS/s", 19, 50),
    "bob": Row(lambda folder: estimator(folder, responder=True), "MS/s", 6, 13),
    "estimator": Row(estimator, "MS/s", 4, 13),
    "worst-case": Row(worst_case, "MS/s", 0.25, 1, rounds=3),
    "design": Row(design, "designs/s", 40, 200, rounds=3),
    "measure": Row(measure, "s", 3, 1.5),
    "measure-growth": Row(measure_growth, "s", 12, rounds=3),
    "measure-memory": Row(measure_memory, "MB", 1, 0.5, rounds=3),
    "keygen-wideband": Row(keygen_wideband, "s", 12, rounds=2),
    "keygen-growth": Row(keygen_growth, "s", 12, rounds=2),
}


def endurance(samples=5_000_000_000):
    """A long run: exact counters, flat memory, and the last tenth against the first."""
    simulation = Simulation(jacd.design_quantizer(PAPER), samples, 1)
    simulation.meter.set_window(samples // 10)
    simulation.start()
    while (first := simulation.meter.totals()["window"]) is None:
        time.sleep(0.2)
    early = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    simulation.wait()
    late = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    totals, counted = simulation.meter.totals(), simulation.detector.totals()
    last, whole = totals["window"], totals["cumulative"]
    print(f"samples {whole['samples']}; peak memory {early:.0f} MB after a tenth, {late:.0f} MB at the end")
    for name, part in (("first tenth", first), ("last tenth", last)):
        print(f"{name}: p_same {part['p_same']:.5f}, mean runs {np.round(part['mean_run'], 2)}")
    # Run lengths vary by about their mean, and runs cluster; this is five standard errors.
    alike = np.allclose(first["mean_run"], last["mean_run"], rtol=10 / np.sqrt(min(first["runs"])))
    exact = whole["samples"] == counted["samples"] == samples and whole["runs"] == counted["runs"]
    return alike and exact and late < 1.15 * early


def report(name, figures):
    """Print the medians of a row's rounds and the range of their ratios, and say whether it met its must."""
    row, ratios = ROWS[name], figures[:, 0] / figures[:, 1]
    ours, baseline = np.median(figures, axis=0) / (1e6 if row.unit == "MS/s" else 1)
    ratio, spread = np.median(ratios), f"{ratios.min():.3g} to {ratios.max():.3g}"
    print(
        f"{name:16}{ours:8.3g}{baseline:10.3g}  {row.unit:10}{ratio:6.3g}{spread:>16}{row.must:6g}"
        f"{row.aim or '':>6}{'' if row.meets(ratio) else '  MISSED'}",
        flush=True,
    )
    return row.meets(ratio)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"some of {', '.join(ROWS)}; or endurance, alone")
    parser.add_argument("--rounds", type=int, help="default: 5, or fewer for the slower rows")
    args = parser.parse_args()
    if args.rows != ["endurance"] and (unknown := set(args.rows) - set(ROWS)):
        parser.error(f"no row {min(unknown)!r}; choose from {', '.join(ROWS)}")
    logging.getLogger("jacd").setLevel(logging.ERROR)
    versions = ", ".join(f"{package.__name__} {package.__version__}" for package in (np, scipy, numba))
    print(f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    print(f"GNU Radio {gr.version()}, {versions}")
    if args.rows == ["endurance"]:
        return int(not endurance())
    print(f"{'':16}{'ours':>8}{'baseline':>10}  {'unit':10}{'ratio':>6}{'range':>16}{'must':>6}{'aim':>6}")
    met = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command("measure", *recorded_pair(folder, 500_000))  # an installation's first run compiles
        for row in args.rows or ROWS:
            rounds = range(args.rounds or ROWS[row].rounds)
            met.append(report(row, np.array([ROWS[row].work(folder) for _ in rounds])))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
