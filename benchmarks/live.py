#!/usr/bin/env python3
"""Runs alice_sim and bob_sim as two processes, in real time, and checks the link and its keys.

The examples' radios run at 1 MS/s and 25 dB, with 20 ms of host latency, clocks 20 ppm apart and 10 Hz of
Doppler. Run it with .venv/bin/python. Exits 1 if a target is missed.
"""

import argparse
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from gnuradio import gr

import jacd
from jacd.channel.doppler import complex_normal
from jacd.simradio.multipath import Multipath

ROOT = Path(__file__).resolve().parents[1]
SAMPLE_RATE, SNR_DB = 1e6, 25
LONGEST = 900  # seconds for any one process


class Bench(ExitStack):
    """A folder with the two programs, whose processes end with it."""

    def __init__(self, flags):
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        examples = [ROOT / f"examples/{role}_sim.grc" for role in ("alice", "bob")]
        environment = {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(self.folder)}
        command = [sys.executable, shutil.which("grcc"), "-o", self.folder, *examples]
        subprocess.run(command, env=environment, capture_output=True, check=True)
        (self.folder / "psk.txt").write_text(secrets.token_hex(32))
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._flags = [*flags, "--address", free.getsockname()[1]]

    def start(self, role, *flags):
        command = [sys.executable, f"{role}_sim.py", *map(str, [*self._flags, *flags])]
        process = self.enter_context(
            subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, text=True)
        )
        self.callback(process.kill)
        return process

    def log(self, name):
        return np.genfromtxt(self.folder / name, delimiter=",", skip_header=1, names=True)

    def check_keys(self, alice, bob):
        """Whether Alice's three exchanges each gave a key of its own, which Bob has too."""
        lines = alice.communicate(timeout=LONGEST)[0].splitlines()
        asked = time.monotonic()
        bob.send_signal(signal.SIGINT), bob.wait(LONGEST)
        print(f"  Bob exited {bob.returncode}, {time.monotonic() - asked:.2f} s after Ctrl-C")
        names = [line.split()[-1] for line in lines if "secret bits in" in line]
        ours, theirs = (
            [
                path.exists() and path.read_bytes()
                for path in (self.folder / name.replace("alice", role) for name in names)
            ]
            for role in ("alice", "bob")
        )
        sizes = [8 * len(key) for key in ours]
        print(f"  {len(lines)} exchanges; keys of {sizes} bits; match: {ours == theirs}")
        return len(lines) == len(set(ours)) == 3 and ours == theirs


def misplaced(log):
    """Probes whose number does not fit their time, as a wrong number would not."""
    half = len(log) // 2  # medians, so that one wrong number does not tilt the line
    early, late = log[:half], log[half : 2 * half]
    period = np.median((late["time_s"] - early["time_s"]) / (late["seq"] - early["seq"]))
    origins = log["time_s"] - period * log["seq"]
    return int(np.sum(np.abs(origins - np.median(origins)) > 100 / SAMPLE_RATE))


def check_link(alice, bob):
    _, ours, theirs = np.intersect1d(alice["seq"], bob["seq"], return_indices=True)
    sent = alice["seq"].max() + 1
    found = [np.sum(log["seq"] < sent) / sent for log in (alice, bob)]
    powers = alice["amplitude"][ours] ** 2, bob["amplitude"][theirs] ** 2
    correlation, wrong = np.corrcoef(*powers)[0, 1], misplaced(alice) + misplaced(bob)
    snr_db = [10 * np.log10(np.mean(10 ** (log["snr_db"] / 10))) for log in (alice, bob)]
    print(
        f"  {sent:.0f} probes; found {found[0]:.2%} by Alice, {found[1]:.2%} by Bob; "
        f"paired {len(ours) / sent:.2%}, {wrong} wrongly; power correlation {correlation:.3f}; "
        f"mean SNR {snr_db[0]:.1f} and {snr_db[1]:.1f} dB"
    )
    accurate = all(abs(each - SNR_DB) < 2 for each in snr_db)
    return len(ours) >= 0.95 * sent and not wrong and correlation >= 0.93 and accurate


def link(flags, *more):
    with Bench([*flags, *more]) as bench:
        bob = bench.start("bob", "--log-file", "bob.csv")
        while not (bench.folder / "air").exists() and bob.poll() is None:
            time.sleep(0.1)
        keys = bench.check_keys(bench.start("alice", "--log-file", "alice.csv", "--keys", 3), bob)
        return check_link(bench.log("alice.csv"), bench.log("bob.csv")) and keys


def lossy(flags):
    with Bench(flags) as bench:
        bob = bench.start("bob")
        return bench.check_keys(bench.start("alice", "--loss", 0.3, "--keys", 3), bob)


def restart(flags):
    """Alice is killed ten seconds after her first key."""
    with Bench(flags) as bench:
        bob, first = bench.start("bob"), bench.start("alice")
        print(f"  before the restart: {first.stdout.readline().strip()}")
        time.sleep(10)
        first.kill(), first.wait()
        return bench.check_keys(bench.start("alice", "--keys", 3), bob)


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


def estimator(_, probes=2000, period=8192):
    """The estimator alone, with a 1% carrier offset and DC 10 dB above the signal; then on noise."""
    rng, met = np.random.default_rng(1), True
    for snr_db, spread in ((10, 0), (25, 0), (25, 2), (25, 8)):
        channel, rows, powers = Multipath(10, spread, 1), np.zeros((probes, period), np.complex64), []
        for number, row in enumerate(rows):
            arrived = channel.carry(jacd.probe_burst(number), number / 10, SAMPLE_RATE, 0, rng.random())
            row[: len(arrived)] = arrived
            powers.append(np.mean(np.abs(arrived[:1024]) ** 2))  # of the chirp that the gain comes from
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
    false = sum(len(listener.push(complex_normal(rng, 10**6))) for _ in range(100))
    print(f"  {false} probes in 1e8 samples of noise")
    return met and not false


ITEMS = {
    "estimator": estimator,
    "link": link,
    "multipath": lambda flags: link(flags, "--delay-spread", 2),
    "lossy": lossy,
    "restart": restart,
    "untimed": untimed,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "items", nargs="*", help=f"some of {', '.join(ITEMS)}; flags after them go to both ends"
    )
    args, flags = parser.parse_known_args()
    missed = False
    for name in args.items or ITEMS:
        print(name, flush=True)
        if not ITEMS[name](flags):
            missed = True
            print("  MISSED", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
