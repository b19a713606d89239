"""What several test files share."""

import socket
from pathlib import Path

import numpy as np

import jacd

ROOT = Path(__file__).resolve().parents[2]
PAPER_EDGES = [0, 0.5103, 1.1146, 1.7567, 2.5]
PAPER_FLAG = ("--thresholds", ",".join(map(str, PAPER_EDGES)))


def fading(count, oversampling=20, rho=0.95, snr_db=None, seed=1, **options):
    return jacd.JakesChannel(jacd.Link(rho, 1, oversampling, snr_db), seed, **options).generate(count)


def write_pair(folder, rows):
    paths = [folder / f"{end}.cf32" for end in ("alice", "bob", "eve")[: len(rows)]]
    for path, row in zip(paths, rows):
        row.astype(np.complex64).tofile(path)
    return paths


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


def kinds(result):
    return {warning.split(":")[0] for warning in result["warnings"]}


def naive_label(value, edges, guard=0.0):
    for index, (low, high) in enumerate(zip(edges, edges[1:])):
        low, high = low + guard / 2 * (index > 0), high - guard / 2 * (index < len(edges) - 2)
        if low < value <= high:
            return index
    return -1


def naive_runs(alice, bob, min_run=1):
    """(start, length, bin) of each joint run, one sample at a time."""
    runs = []
    for index, (ours, theirs) in enumerate(zip(alice, bob)):
        if ours != theirs or ours < 0:
            continue
        if runs and runs[-1][2] == ours and runs[-1][0] + runs[-1][1] == index:
            runs[-1][1] += 1
        else:
            runs.append([index, 1, ours])
    return [tuple(run) for run in runs if run[1] >= min_run]
