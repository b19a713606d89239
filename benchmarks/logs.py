#!/usr/bin/env python3
"""Reads text logs of nearly the largest size, and prints the time and the peak memory of each.

Each is opened in a process of its own. Exits 1 if one takes 4 GB or more.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

MEMORY_LIMIT, BLOCK = 4e9, 100_000
KINDS = {  # the header, a row, and whether the file holds both ends
    "one column, a file for each end": ("rssi\n", "{a}\n", False),
    "two columns": ("rssi_a,rssi_b\n", "{a},{b}\n", True),
    "counter, seconds and two columns": ("seq,time_s,rssi_a,rssi_b\n", "{n},{t:.2f},{a},{b}\n", True),
    "clock times": ("time,rssi_a,rssi_b\n", "2024-03-05 {h:02}:{m:02}:{s:05.2f},{a},{b}\n", True),
    "key=value": ("", "seq={n} rssi_a={a} rssi_b={b}\n", True),
    "JSON Lines": ("", '{{"seq":{n},"rssi_a":{a},"rssi_b":{b}}}\n', True),
    "one row, a file for each end": ("", "{a},", False),
}
READ = """
import resource, sys, time, jacd
pair = jacd.open_pair(*sys.argv[1:])
print(len(pair), time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
"""


def write(path, header, row, megabytes):
    levels = np.random.default_rng(0).integers(-90, -50, (BLOCK, 2)).tolist()
    with open(path, "w") as file:
        size, first, block = file.write(header), 0, ""
        while size < megabytes * 2**20:
            if not block or "{n}" in row or "{h" in row:
                block = "".join(
                    row.format(a=a, b=b, n=n, t=n / 100, h=n // 360_000, m=n // 6000 % 60, s=n % 6000 / 100)
                    for n, (a, b) in enumerate(levels, first)
                )
            size, first = size + file.write(block), first + BLOCK


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("word", nargs="?", default="", help="only the kinds with this in their name")
    parser.add_argument("--size", type=float, default=250, help="of each log, in MiB")
    args, peaks = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        alice, bob = Path(folder, "alice.txt"), Path(folder, "bob.txt")
        bob.symlink_to(alice)
        for name, (header, row, has_both) in KINDS.items():
            if args.word in name:
                write(alice, header, row, args.size)
                command = [sys.executable, "-c", READ, *([alice] if has_both else [alice, bob])]
                pairs, seconds, peak = map(float, subprocess.check_output(command).split())
                print(f"{name}: {pairs / 1e6:.1f} M pairs, {seconds:.0f} s, {peak / 1e9:.1f} GB", flush=True)
                peaks.append(peak)
    return int(any(peak >= MEMORY_LIMIT for peak in peaks))


if __name__ == "__main__":
    sys.exit(main())
