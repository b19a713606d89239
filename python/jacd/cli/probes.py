"""jacd probes"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from ..errors import ROLES, FileError, positive, require
from ..files import write_text
from ..notices import Kind
from ..probing.estimator import Probe, ProbeEstimator
from ..probing.log import header, log_rows
from ..recordings.formats.text.probe_log import is_probe_log
from ..recordings.reader import open_traces
from ..recordings.remarks import Remarks
from ..recordings.source import ReadOptions
from ..recordings.trace import Trace
from ..text.digits import figure
from ..text.progress import progress_bar
from ..text.table import Table
from . import inputs, options
from .output import show

NO_PROBES = Kind("no probes")
_CHUNK = 1 << 20

EXAMPLE = """\
jacd probes capture.sigmf-meta --out bob.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="IQ", help="one receiver's raw IQ")
    parser.add_argument(
        "--sender", choices=ROLES, help="whose probes to find (needed if both ends are heard)"
    )
    parser.add_argument("--out", metavar="LOG.csv", help="write a log for jacd measure and jacd keygen")
    parser.add_argument(
        "--subbands",
        type=options.count,
        default=0,
        metavar="K",
        help="also log the gain in K parts of the band",
    )
    inputs.add_format(parser.add_argument)
    parser.add_argument("--columns", metavar="N", help="the channel, from 0, in a file with several")
    options.add_sample_rate(parser, "from the file")
    options.add_json(parser)


def _check_log(path: Path) -> None:
    if path.exists() and path.stat().st_size and not is_probe_log(path):
        raise FileError(f"cannot write {path}: it exists and is not a probe log")


def _open(args: argparse.Namespace, remarks: Remarks) -> tuple[Trace, float]:
    """The IQ, and its sample rate in Hz."""
    keys = [args.columns] if args.columns else []
    (trace,) = open_traces(args.recording, remarks, 1, keys, ReadOptions(format=args.format))
    require(trace.width == 1, f"{args.recording} has {trace.width} channels: choose with --columns")
    require(np.iscomplexobj(trace.fetch(0, 1)), f"{args.recording} holds real values, and probes need IQ")
    rate = trace.sample_rate if args.sample_rate is None else args.sample_rate
    require(rate is not None, f"{args.recording} does not state its sample rate: give --sample-rate")
    return trace, positive("sample rate", rate)


def _find(trace: Trace, estimators: dict[str, ProbeEstimator]) -> dict[str, list[Probe]]:
    """The probes of each sender that was heard."""
    found: dict[str, list[Probe]] = {sender: [] for sender in estimators}
    with progress_bar(trace.length) as progress:
        for start in range(0, trace.length, _CHUNK):
            samples = trace.fetch(start, min(start + _CHUNK, trace.length))
            for sender, estimator in estimators.items():
                found[sender] += estimator.push(samples)
            if progress:
                progress(len(samples))
    return {
        sender: probes for sender, each in estimators.items() if (probes := found[sender] + each.finish())
    }


def run(args: argparse.Namespace) -> None:
    options.check_outputs(args, args.out)
    if args.out:
        _check_log(Path(args.out))
    estimators = {
        sender: ProbeEstimator(sender, args.subbands) for sender in ([args.sender] if args.sender else ROLES)
    }
    remarks = Remarks()
    trace, rate = _open(args, remarks)
    heard = _find(trace, estimators)
    require(
        len(heard) < 2,
        f"{args.recording} holds both ends' probes, one set being the receiver's own: give --sender",
    )
    sender, probes = next(iter(heard.items()), (args.sender, []))
    if not probes:
        remarks.warnings.append(
            NO_PROBES("check the format, and that the carrier offset is under 6% of the sample rate")
        )
    if args.out:
        write_text(args.out, header(args.subbands) + log_rows(probes, rate))
    summary = {
        "probes": len(probes),
        "lost": estimators[sender].lost if probes else None,
        "restarts": estimators[sender].restarts if probes else None,
        "median_snr_db": float(np.median([probe.snr_db for probe in probes])) if probes else None,
        "median_offset_hz": float(np.median([probe.offset for probe in probes])) * rate if probes else None,
    }
    table = Table(
        f"Probes from {sender or 'either end'}",
        ["", "value"],
        [[k.replace("_", " "), figure(v)] for k, v in summary.items()],
    )
    show(args, {"sender": sender, **summary, "warnings": remarks.warnings}, [table], remarks.notes)
