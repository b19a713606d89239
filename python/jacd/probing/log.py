"""The probe log: a CSV file that `jacd measure` and `jacd keygen` read as it is.

Version 2 adds `run`, which counts Alice's restarts, and the sub-bands' amplitudes.
"""

from __future__ import annotations

import cmath
import os
from collections.abc import Iterable

from ..errors import FileError
from ..files import PathLike, check_output, read_bytes
from .demodulate import MAX_SUBBANDS
from .estimator import Probe


def header(subbands: int = 0) -> str:
    bands = "".join(f",band_{band + 1}" for band in range(subbands))
    return f"# gr-jacd probe log, version 2\nseq,time_s,amplitude,phase_rad,snr_db,offset_hz,run{bands}\n"


def check_new_log(path: PathLike) -> None:
    """Only the header that a run without probes has left may be written over."""
    check_output(path)
    headers = [header(subbands).encode() for subbands in range(MAX_SUBBANDS + 1)]
    longest = len(headers[-1])
    size = os.path.getsize(path) if os.path.exists(path) else 0
    if size and (size > longest or read_bytes(path, longest) not in headers):
        raise FileError(f"{path} exists, and a probe log is never overwritten: move it, or give another name")


def log_rows(probes: Iterable[Probe], sample_rate: float) -> str:
    return "".join(
        f"{probe.sequence},{probe.tick / sample_rate:.9f},{abs(probe.gain):.7g},"
        f"{cmath.phase(probe.gain):.4f},{probe.snr_db:.2f},{probe.offset * sample_rate:.1f},{probe.run}"
        + "".join(f",{abs(gain):.7g}" for gain in probe.subbands.tolist())
        + "\n"
        for probe in probes
    )
