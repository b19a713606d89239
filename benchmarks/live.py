#!/usr/bin/env python3
"""Runs the alice, bob and eve examples as processes, and checks the link and its keys.

The simulated radios have 25 dB, 20 ms of host latency, clocks 20 ppm apart and 10 Hz of Doppler, in a room
with 50 ns of delay spread. Run it with .venv/bin/python. Exits 1 if a target is missed.
"""

import argparse
import json
import math
import signal
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import gr

import jacd
from jacd.channel.doppler import complex_normal
from jacd.simradio.multipath import Multipath

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from support import children, mock_radio
from support.examples import compile_examples, keys_of, running
from support.mock_radio.bench import Bench

SAMPLE_RATE, SNR_DB = 1e6, 25
LONGEST = 900  # seconds for any one process
ROLES = ("bob", "alice")  # in the order in which they start


class Room(ExitStack):
    """A folder for examples on the simulated radio, whose processes end with it."""

    def __init__(self, programs):
        super().__init__()
        self._programs, self.folder = programs, Path(self.enter_context(tempfile.TemporaryDirectory()))

    def start(self, role, *flags):
        if role != "eve":
            flags += ("--address", f"ipc://{self.folder}/public", "--psk-file", self._programs / "psk.txt")
            flags += ("--log-file", f"{role}.csv")
        program = self.enter_context(
            running([sys.executable, self._programs / f"{role}.py", *flags], self.folder)
        )
        return program if role == "alice" else program.prints("from alice")  # so that her time is the link's


def log_of(folder, name):
    return np.genfromtxt(folder / f"{name}.csv", delimiter=",", skip_header=1, names=True)


def key_sizes(folder, ends):
    """The bits of each key, once the ends have exited, or none if they differ."""
    codes = [end.exit_code(seconds=LONGEST) for end in ends]
    alice, bob = (keys_of(folder, role) for role in ("alice", "bob"))
    return [8 * len(key) for key in alice.values()] if alice == bob and codes == [0, 0] else []


def first_key(programs):
    """At the examples' defaults. Alice's last probe is logged after she has her key."""
    met = True
    for seed in range(1, 6):
        with Room(programs) as room:
            sizes = key_sizes(room.folder, [room.start(role, "--keys", 1, "--seed", seed) for role in ROLES])
            seconds = log_of(room.folder, "alice")["time_s"][-1]
        print(f"  seed {seed}: {sizes} bits by {seconds:.1f} s of Alice's radio", flush=True)
        met &= sum(sizes) >= 256 and seconds <= 10
    return met


def eve(programs):
    """The logs of a run to the first key at the defaults, through jacd keygen."""
    met = True
    for rho in (0, 0.9, 0.99):
        with Room(programs) as room:
            listener = room.start("eve", "--eve-rho", rho, "--seed", 1)
            key_sizes(room.folder, [room.start(role, "--keys", 1, "--seed", 1) for role in ROLES])
            listener.exit_code(signal.SIGINT)
            bits = []
            for flags in ((), ("--eve", "eve-alice.csv", "--eve", "eve-bob.csv")):
                command = [sys.executable, "-m", "jacd", "keygen", "alice.csv", "bob.csv", "--json", *flags]
                printed = children.run(command, cwd=room.folder, capture_output=True).stdout
                bits.append(json.loads(printed)["secret_bits"])
        print(f"  correlation {rho}: {bits[0]} bits without her logs, {bits[1]} with them", flush=True)
        met &= bits[0] > 0 and (rho < 0.99 or not bits[1])
    return met


def misplaced(log):
    """Probes whose number does not fit their time, as a wrong number would not."""
    half = len(log) // 2  # medians, so that one wrong number does not tilt the line
    early, late = log[:half], log[half : 2 * half]
    period = np.median((late["time_s"] - early["time_s"]) / (late["seq"] - early["seq"]))
    origins = log["time_s"] - period * log["seq"]
    return int(np.sum(np.abs(origins - np.median(origins)) > 100 / SAMPLE_RATE))


def check_link(alice, bob):
    _, at_alice, at_bob = np.intersect1d(alice["seq"], bob["seq"], return_indices=True)
    sent = alice["seq"].max() + 1
    found = [np.sum(log["seq"] < sent) / sent for log in (alice, bob)]
    powers = alice["amplitude"][at_alice] ** 2, bob["amplitude"][at_bob] ** 2
    correlation, wrong = np.corrcoef(*powers)[0, 1], misplaced(alice) + misplaced(bob)
    snr_db = [10 * np.log10(np.mean(10 ** (log["snr_db"] / 10))) for log in (alice, bob)]
    print(
        f"  {sent:.0f} probes; found {found[0]:.2%} by Alice, {found[1]:.2%} by Bob; "
        f"paired {len(at_alice) / sent:.2%}, {wrong} wrongly; power correlation {correlation:.3f}; "
        f"mean SNR {snr_db[0]:.1f} and {snr_db[1]:.1f} dB"
    )
    accurate = all(abs(each - SNR_DB) < 2 for each in snr_db)
    return len(at_alice) >= 0.95 * sent and not wrong and correlation >= 0.93 and accurate


def narrow(programs):
    """Two keys at 1 MS/s, in real time."""
    flags = ("--samp-rate", SAMPLE_RATE, "--subbands", 0, "--realtime", 1, "--keys", 2, "--seed", 1)
    with Room(programs) as room:
        sizes = key_sizes(room.folder, [room.start(role, *flags) for role in ROLES])
        print(f"  keys of {sizes} bits")
        return check_link(log_of(room.folder, "alice"), log_of(room.folder, "bob")) and len(sizes) == 2


def mock(programs):
    """The real blocks at 1 MS/s in real time, with two samples of delay spread and a 200-sample ramp."""
    if reason := mock_radio.what_is_missing():
        print(f"  {reason}")
        return False
    environment, met = mock_radio.build(programs), True
    cases = (("uhd", ("ubx", "b210"), 5, 1000), ("soapy", ("lime", "pluto"), 2, 520))
    for kind, models, doppler, probes in cases:
        for filling in ("1", "165"):
            with Bench(programs, environment) as bench:
                flags, ends = ("--subbands", 8, "--probes", probes, "--keys", 1), []
                for role, model in zip(ROLES, models):
                    radio = bench.radio(role, model, doppler=doppler, delay_spread=2, ramp=200)
                    own = ("--log-file", f"{role}.csv")
                    ends.append(bench.start(f"{role}_{kind}", radio, *flags, *own, MALLOC_PERTURB_=filling))
                sizes = key_sizes(bench.folder, ends)
                logs = [log_of(bench.folder, role) for role in ROLES]
            shared, *rows = np.intersect1d(*(log["seq"] for log in logs), return_indices=True)
            rho = np.corrcoef(*(log["amplitude"][at] ** 2 for log, at in zip(logs, rows)))[0, 1]
            paired = len(shared) / (np.ptp(shared) + 1)
            print(
                f"  {kind}, MALLOC_PERTURB_={filling}: paired {paired:.1%}, rho {rho:.3f}, {sizes} bits",
                flush=True,
            )
            met &= bool(sizes)
    return met


def untimed(_, seconds=20):
    """The gaps as Bob's radio hears them, so the host's latency is in them."""
    met = True
    for rate in (10, 40):
        with tempfile.TemporaryDirectory() as folder:
            flowgraph, log = gr.top_block(), Path(folder, "bob.csv")
            for role, sender, ppm in (("alice", "bob", 10), ("bob", "alice", -10)):
                estimator = jacd.probe_estimator(SAMPLE_RATE, sender, log_file=log.with_stem(role))
                flowgraph.connect(jacd.sim_radio_source(role, air=folder, clock_ppm=ppm), estimator)
            probes = jacd.probe_source(SAMPLE_RATE, rate, bursts_only=True)
            flowgraph.connect(probes, jacd.sim_radio_sink("alice", air=folder))
            flowgraph.start()
            time.sleep(seconds)
            flowgraph.stop(), flowgraph.wait()
            gaps = np.diff(np.loadtxt(log, delimiter=",", skiprows=2)[:, 1]) * rate
        even = np.mean(np.abs(gaps - 1) <= 0.3)
        print(f"  {rate} a second: {even:.1%} of {len(gaps)} gaps within 30% of the period")
        met &= even >= 0.9
    return met


def estimator(_, probes, period=8192):
    """The estimator alone, with a 1% carrier offset and DC 10 dB above the signal; then on noise."""
    rng, met = np.random.default_rng(1), True
    for snr_db, spread in ((10, 0), (25, 0), (25, 2), (25, 8)):
        channel, rows, powers = Multipath(10, spread, 1), np.zeros((probes, period), np.complex64), []
        for number, row in enumerate(rows):
            arrived = channel.carry(jacd.probe_burst(number), number / 10, SAMPLE_RATE, 0, rng.random())
            row[: len(arrived)] = arrived
            powers.append(np.mean(np.abs(arrived[1040:1536]) ** 2))  # of the chirp that gives the gain
        noise = complex_normal(rng, rows.size) * (10 ** (-snr_db / 10) / 2) ** 0.5
        found = jacd.ProbeEstimator().push(
            rows.ravel() * np.exp(0.02j * np.pi * np.arange(rows.size)) + noise + 10**0.5
        )
        slots = [round(probe.sample / period) for probe in found]
        wrong = sum(probe.sequence != slot for probe, slot in zip(found, slots))
        errors = np.array([probe.snr_db for probe in found]) - snr_db - 10 * np.log10(powers)[slots]
        print(
            f"  {snr_db} dB, spread {spread}: found {len(found) / probes:.2%}, {wrong} misnumbered; "
            f"RMS error of the SNR {np.sqrt(np.mean(errors**2)):.2f} dB"
        )
        met &= len(found) >= 0.95 * probes and not wrong
    listener = jacd.ProbeEstimator()
    millions = math.ceil(probes / 20)
    false = sum(len(listener.push(complex_normal(rng, 10**6))) for _ in range(millions))
    print(f"  {false} probes in {millions} million samples of noise")
    return met and not false


ITEMS = {item.__name__: item for item in (estimator, first_key, eve, narrow, mock, untimed)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("items", nargs="*", help=f"some of {', '.join(ITEMS)}")
    parser.add_argument("--probes", type=int, default=2000, help="for the estimator")
    args, missed = parser.parse_args(), False
    items = {**ITEMS, "estimator": partial(estimator, probes=args.probes)}
    with tempfile.TemporaryDirectory() as folder:
        presets = [f"{role}_{kind}" for role in ROLES for kind in ("uhd", "soapy")]
        programs = compile_examples(Path(folder), *ROLES, "eve", *presets)
        for name in args.items or items:
            print(name, flush=True)
            if not items[name](programs):
                missed = True
                print("  MISSED", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
