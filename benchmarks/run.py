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
from functools import partial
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
RELEASE = "2dca820"  # whose time for a key is the baseline
OFFICE = "skyglow/office-los/data3_upto5.mat"


class Missing(Exception):
    """A row needs something that is not here."""


class Bench(NamedTuple):
    """A temporary `folder`, the share of the full size to work at, and the folder of measured traces."""

    folder: Path
    scale: float
    traces: Path | None

    def scaled(self, count):
        return max(round(count * self.scale), 1)

    def fader(self):
        return fading_model_rate(self.scaled(4_000_000))

    def streaming_rate(self, flowgraph, count):
        """Items a second of an endless flowgraph, once it has settled. No Head block is in the way."""
        flowgraph.start()
        time.sleep(0.3)
        first, start = count(), time.perf_counter()
        time.sleep(max(1.5 * self.scale, 0.2))
        rate = (count() - first) / (time.perf_counter() - start)
        flowgraph.stop()
        flowgraph.wait()
        return rate


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def source(bench):
    flowgraph, jakes = gr.top_block(), jacd.jakes_source(2e4, 100, 0.84, 1)
    for port in (0, 1):
        flowgraph.connect((jakes, port), blocks.null_sink(gr.sizeof_gr_complex))
    return bench.streaming_rate(flowgraph, lambda: jakes.nitems_written(0)), bench.fader()


def noisy_chain(bench, has_heads):
    """A real experiment, wired as in docs/flowgraphs.md: receiver noise, and ends that track their power."""
    flowgraph, link = gr.top_block(), {"rho": 0.84, "doppler": 100.0, "samp_rate": 2e4, "snr_db": 20}
    jakes, meter, samples = jacd.jakes_source(**link), jacd.kgr_meter(**link), bench.scaled(150_000_000)
    for end in (0, 1):
        heads = [blocks.head(gr.sizeof_gr_complex, samples)] if has_heads else []
        flowgraph.connect((jakes, end), *heads, jacd.quantizer(**link, mean_power=None), (meter, end))
    if has_heads:
        rate = samples / seconds(flowgraph.run)
    else:
        rate = bench.streaming_rate(flowgraph, lambda: meter.nitems_read(0))
    counted, theory = (meter.totals()[view] for view in ("cumulative", "theory"))
    assert counted["samples"] == samples or not has_heads
    assert abs(counted["p_same"] - theory["p_same"]) < 0.002 + 20 / np.sqrt(counted["samples"])
    return rate, bench.fader()


def chain(bench):
    samples = bench.scaled(300_000_000)
    return samples / seconds(Simulation(jacd.design_quantizer(PAPER), samples, 1).measure), bench.fader()


def recorded_pair(bench, samples):
    samples = bench.scaled(samples)
    paths = [bench.folder / f"{end}-{samples}.cf32" for end in ("alice", "bob")]
    if not paths[0].exists():
        channel, step = jacd.JakesChannel(PAPER, 1), 500_000
        with open(paths[0], "wb") as alice, open(paths[1], "wb") as bob:
            for start in range(0, samples, step):
                for file, row in zip((alice, bob), channel.generate(min(step, samples - start))):
                    row.tofile(file)
        os.sync()  # or the writing would compete with what is timed
    return paths


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def command(*words, package=None):
    """A jacd command in a process of its own, perhaps from another `package` folder.

    The memory is its peak plus that of any process that it starts.
    """
    code = (
        "import resource, sys; from jacd.cli import main; code = main();"
        "own = int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]);"
        "print(own + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr);"
        "sys.exit(code)"
    )
    # An installed package has its bytecode.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    if package:
        environment["PYTHONPATH"] = str(package)
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, words)], capture_output=True, env=environment
    )
    assert done.returncode == 0, done.stderr.decode()
    return Cost(time.perf_counter() - start, int(done.stderr.split()[-1]) / 1024)


def measure(bench):
    paths = recorded_pair(bench, LONG_RECORDING)
    return command("measure", *paths).seconds, chunked_read_seconds(paths)


def growth(verb, pair, size, figure):
    """The work of a row: a figure of a command's `Cost`, and the same for a tenth of the input."""
    return lambda bench: [getattr(command(verb, *pair(bench, count)), figure) for count in (size, size // 10)]


def measure_memory(bench):
    return command("measure", *recorded_pair(bench, LONG_RECORDING)).megabytes, 500


def design(_bench):
    design_module._thresholds.cache_clear()
    found = []
    ours = seconds(lambda: found.append(jacd.design_quantizer(0.84, 32).thresholds))
    baseline = seconds(lambda: found.append(fsolve_design(0.84, 32, 2.5)))
    np.testing.assert_allclose(*found, atol=1e-6)
    return 1 / ours, 1 / baseline


def received(probes, period):
    """An endless source of Alice's probes at 10 dB."""
    transmitter, samples = Transmitter("alice", 1.0), np.empty(probes * period, np.complex64)
    for index in range(probes):
        transmitter.queue(index, index * period)
    transmitter.fill(samples)
    samples += np.random.default_rng(1).normal(0, 0.22, 2 * len(samples)).astype("f4").view("c8")
    return blocks.vector_source_c(samples.tolist(), True)


def listening_rate(bench, flowgraph, block, period):
    rate = bench.streaming_rate(flowgraph, lambda: block.nitems_read(0))
    assert block.found > 0.99 * block.nitems_read(0) / period - 1
    return rate, bench.fader()


def estimator(bench, responds, period=10_000):
    flowgraph, radio, block = gr.top_block(), received(200, period), jacd.probe_estimator(1e6)
    flowgraph.connect(radio, block, blocks.null_sink(8))
    if responds:
        flowgraph.connect(radio, jacd.probe_responder(), blocks.null_sink(8))
    return listening_rate(bench, flowgraph, block, period)


def whole_end(bench, rate=20e6, period=200_000, subbands=8):
    """As in examples/bob.grc: Bob replies, logs each probe, and gathers its sub-bands for a key."""
    log, address = bench.folder / "bob.csv", f"ipc://{bench.folder}/public"
    log.unlink(missing_ok=True)
    flowgraph, radio = gr.top_block(), received(20, period)
    block = jacd.probe_estimator(rate, log_file=log, subbands=subbands)
    party = jacd.key_party("bob", 10_000, address=address, unauthenticated=True, vector_length=subbands)
    flowgraph.connect(radio, jacd.probe_responder(bursts_only=True, samp_rate=rate), blocks.null_sink(8))
    flowgraph.connect(radio, block, party)
    flowgraph.connect((block, 1), (party, 1))
    return listening_rate(bench, flowgraph, block, period)


def instrument_rate(bench, link, levels):
    """The run detector and the meter alone, fed with labels from cached files."""
    chosen, flowgraph = jacd.design_quantizer(link, levels), gr.top_block()
    detector = jacd.run_detector(design=chosen, input_type="labels")
    meter = jacd.kgr_meter(design=chosen, samp_rate=link.sample_rate)
    for port, row in enumerate(jacd.JakesChannel(link, 1).generate(1 << 22)):
        jacd.Quantizer(chosen)(row).tofile(bench.folder / f"labels{port}")
        labels = blocks.file_source(gr.sizeof_short, str(bench.folder / f"labels{port}"), True)
        labels.set_min_output_buffer(0, 1 << 21)
        flowgraph.connect(labels, (detector, port))
        flowgraph.connect(labels, (meter, port))
    flowgraph.connect(detector, (meter, 2))
    return bench.streaming_rate(flowgraph, lambda: meter.nitems_read(0))


def worst_case(bench):
    white = jacd.Link(rho=1, doppler=0.38274, sample_rate=1)  # a new run at almost every sample
    return instrument_rate(bench, white, 32), instrument_rate(bench, PAPER, 4)


def wideband_pair(bench, probes):
    probes = max(bench.scaled(probes), 1000)  # enough for a key
    paths = [bench.folder / f"{end}-{probes}x64.npy" for end in ("alice", "bob")]
    if not paths[0].exists():
        link = jacd.Link(rho=0.99, doppler=10, sample_rate=100, snr_db=25)
        for path, gains in zip(
            paths, jacd.JakesChannel(link, 1, subcarriers=64, delay_spread=50e-9).generate(probes)
        ):
            np.save(path, gains)
    return paths


def against_release(bench, *paths):
    """Seconds of `jacd keygen` now, and in the release, which is taken from this repository's history."""
    package = bench.folder / "python"
    if not package.exists():
        export = ["git", "-C", Path(__file__).resolve().parents[1], "archive", RELEASE, "python"]
        if (archive := subprocess.run(export, capture_output=True)).returncode:
            raise Missing(f"needs a git clone with commit {RELEASE}")
        subprocess.run(["tar", "-x", "-C", bench.folder], input=archive.stdout, check=True)
        for each in (None, package):  # an installation's first run compiles
            command("keygen", *wideband_pair(bench, 0), package=each)
    return tuple(command("keygen", *paths, package=each).seconds for each in (None, package))


def keygen_office(bench):
    if not (bench.traces and (bench.traces / OFFICE).exists()):
        raise Missing(f"needs --traces, a folder with {OFFICE}")
    return against_release(bench, bench.traces / OFFICE)


def keygen_subcarriers(bench):
    return against_release(bench, *wideband_pair(bench, 100_000))


def long_pair(bench, samples):
    return recorded_pair(bench, max(samples, 200_000 / bench.scale))  # enough for a key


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
    "noisy-chain": Row(partial(noisy_chain, has_heads=False), "MS/s", 11, 13),
    "noisy-heads": Row(partial(noisy_chain, has_heads=True), "MS/s", 11, 13),
    "chain": Row(chain, "MS/s", 10, 20),
    "source": Row(source, "MS/s", 19, 50),
    "bob-20": Row(whole_end, "MS/s", 10, 13),
    "bob": Row(partial(estimator, responds=True), "MS/s", 6, 13),
    "estimator": Row(partial(estimator, responds=False), "MS/s", 4, 13),
    "worst-case": Row(worst_case, "MS/s", 0.25, 1, rounds=3),
    "design": Row(design, "designs/s", 40, 200, rounds=3),
    "measure": Row(measure, "s", 2.4, 1.5),
    "measure-growth": Row(growth("measure", recorded_pair, LONG_RECORDING, "seconds"), "s", 12, rounds=3),
    "measure-memory": Row(measure_memory, "MB", 1, 0.5, rounds=3),
    "keygen-office": Row(keygen_office, "s", 0.7, 0.4),
    "keygen-64": Row(keygen_subcarriers, "s", 0.7, 0.4, rounds=3),
    "keygen-wideband": Row(growth("keygen", wideband_pair, 100_000, "seconds"), "s", 12, rounds=2),
    "keygen-growth": Row(growth("keygen", long_pair, 20_000_000, "seconds"), "s", 12, rounds=2),
    "keygen-memory": Row(growth("keygen", long_pair, 20_000_000, "megabytes"), "MB", 12, rounds=1),
}


def endurance(samples):
    """A long run: exact counters, flat memory, and the last tenth against the first."""
    simulation = Simulation(jacd.design_quantizer(PAPER), samples, 1)
    simulation.meter.set_window(samples // 10)
    simulation.start()
    while (first := simulation.meter.totals()["window"]) is None:
        time.sleep(0.02)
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
    parser.add_argument("--traces", type=Path, help="the folder of measured traces, for keygen-office")
    parser.add_argument("--scale", type=float, default=1.0, help="of the work; below 1, no time is judged")
    args = parser.parse_args()
    if args.rows != ["endurance"] and (unknown := set(args.rows) - set(ROWS)):
        parser.error(f"no row {min(unknown)!r}; choose from {', '.join(ROWS)}")
    logging.getLogger("jacd").setLevel(logging.ERROR)
    versions = ", ".join(f"{package.__name__} {package.__version__}" for package in (np, scipy, numba))
    print(f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    print(f"GNU Radio {gr.version()}, {versions}")
    if args.rows == ["endurance"]:
        return int(not endurance(round(5e9 * args.scale)))
    print(f"{'':16}{'ours':>8}{'baseline':>10}  {'unit':10}{'ratio':>6}{'range':>16}{'must':>6}{'aim':>6}")
    met = []
    with tempfile.TemporaryDirectory() as name:
        bench = Bench(Path(name), args.scale, args.traces)
        command(
            "measure", *recorded_pair(bench, 500_000 / args.scale)
        )  # an installation's first run compiles
        for row in args.rows or ROWS:
            try:
                figures = [ROWS[row].work(bench) for _ in range(args.rounds or ROWS[row].rounds)]
            except Missing as reason:
                print(f"{row:16}{reason}", flush=True)
                met.append(not args.rows)  # a row that was asked for must not pass unmeasured
            else:
                met.append(report(row, np.array(figures)) or args.scale < 1)
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
