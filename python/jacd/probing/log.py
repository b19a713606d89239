"""The probe log: a CSV file that `jacd measure` and `jacd keygen` read as it is.

Version 2 adds `run`, which counts Alice's restarts, and the sub-bands' amplitudes.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterable

from .estimator import Probe


def header(subbands: int = 0) -> str:
    bands = "".join(f",band_{band + 1}" for band in range(subbands))
    return f"# gr-jacd probe log, version 2\nseq,time_s,amplitude,phase_rad,snr_db,offset_hz,run{bands}\n"


def log_rows(probes: Iterable[Probe], sample_rate: float) -> str:
    return "".join(
        f"{probe.sequence},{probe.tick / sample_rate:.9f},{abs(probe.gain):.7g},"
        f"{cmath.phase(probe.gain):.4f},{probe.snr_db:.2f},{probe.offset * sample_rate:.1f},{probe.run}"
        + "".join(f",{abs(gain):.7g}" for gain in probe.subbands.tolist())
        + "\n"
        for probe in probes
    )
