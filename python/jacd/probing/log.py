"""The probe log: a CSV file that `jacd measure` and `jacd keygen` read as it is."""

from __future__ import annotations

import cmath
from collections.abc import Iterable

from .estimator import Probe

HEADER = "# gr-jacd probe log, version 1\nseq,time_s,amplitude,phase_rad,snr_db,offset_hz\n"


def log_rows(probes: Iterable[Probe], sample_rate: float) -> str:
    return "".join(
        f"{probe.sequence},{probe.sample / sample_rate:.9f},{abs(probe.gain):.7g},"
        f"{cmath.phase(probe.gain):.4f},{probe.snr_db:.2f},{probe.offset * sample_rate:.1f}\n"
        for probe in probes
    )
