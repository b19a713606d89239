"""jacd keygen"""

from __future__ import annotations

import argparse
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.diagnose import recording_warnings
from ..design_file import load_design
from ..errors import ROLES, require
from ..files import make_folder
from ..forks import forks_allowed, meanwhile
from ..keys.network.exchange import DEFAULT_ADDRESS, check_key_path, exchange, read_psk
from ..keys.nist.sp800_22 import check_key
from ..keys.protocol.generate import STAGES, generate_key
from ..keys.protocol.party import Party, check_settings
from ..keys.reasons import MORE_MOVEMENT, TOO_SHORT
from ..keys.result import DEFAULT_EPSILON, KeyResult
from ..keys.samples import MAX_SAMPLES
from ..keys.schemes.base import SchemeChoice
from ..keys.schemes.custom_file import named_scheme
from ..keys.schemes.registry import BUILT_IN
from ..notices import Kind, Notice, kind_of
from ..recordings.pair import RecordedPair
from ..recordings.trace import Trace
from ..series.reciprocity import FLAWS
from ..text import key_tables
from ..text.progress import progress_bar
from ..text.results import Result
from . import NO_KEY, inputs, options
from .output import show

UNAUTHENTICATED = Kind("unauthenticated")

EXAMPLE = """\
jacd keygen alice.csv bob.csv --out keys --report key.html
jacd keygen both.mat --eve eve.mat --scheme my_quantizer.py:swings
jacd keygen lora.csv --public frequency --paths 500"""


def add_model(parser: argparse.ArgumentParser) -> None:
    """What the user states about the channel and about what is known of it."""
    inputs.add_public(parser)
    parser.add_argument(
        "--paths",
        type=options.count,
        metavar="N",
        help="hold the key to what N independent fixed paths could give",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input(parser)
    add_model(parser)
    add = parser.add_argument
    add(
        "--scheme",
        default="auto",
        metavar="NAME|FILE.py:function",
        help=f"the quantizer: {', '.join(BUILT_IN)}, or your own (default: auto, which decorrelates first)",
    )
    add("--levels", type=options.count, help="2 to 8 (default: 2 or 4, whichever leaves more)")
    add("--design", metavar="FILE", help="quantize with this design's thresholds and guard")
    add("--epsilon", type=float, default=DEFAULT_EPSILON, help="distance from a uniform key (default: 1e-10)")
    add("--out", metavar="DIR", help="write alice.key and bob.key there; without it no key is kept")
    add("--report", metavar="FILE.html", help="write the budget as a page")
    options.add_json(parser)
    add = parser.add_argument_group("one end of two processes, with only its own recording").add_argument
    add("--role", choices=ROLES, help="Bob listens and Alice connects")
    add(
        "--address",
        default=DEFAULT_ADDRESS,
        help=f"a port, HOST:PORT or ZeroMQ address (default: {DEFAULT_ADDRESS})",
    )
    add("--psk-file", metavar="FILE", help="a pre-shared key of 16 bytes or more")
    add("--unauthenticated", action="store_true", help="go without one, open to a man in the middle")
    add("--timeout", type=float, default=30.0, help="seconds to wait for each message (default: 30)")


def samples_of(trace: Trace) -> np.ndarray:
    """IQ stays IQ, since screening sees more in it and Eve can filter it."""
    require(
        trace.length * trace.width <= MAX_SAMPLES,
        f"over {MAX_SAMPLES} values at each end: reduce them to the fading rate with --average",
    )
    return trace.fetch(0, trace.length)


def _numbers(pair: RecordedPair) -> np.ndarray | None:
    """Sequence numbers that show the lost probes. Without a counter, each gap is taken for one."""
    ids = pair.alice.ids
    if ids is not None and np.all(np.diff(ids) > 0):
        return ids
    rows = np.arange(len(pair))
    return rows + np.searchsorted(pair.gaps, rows, "right") if len(pair.gaps) else None


def key_options(args: argparse.Namespace, pair: RecordedPair) -> dict[str, Any]:
    eve = [samples_of(trace) for trace in pair.eve]
    stated = {"public": pair.public, "paths": args.paths}
    return {"levels": args.levels, "epsilon": args.epsilon, "eve": eve, "ids": _numbers(pair), **stated}


@dataclass(frozen=True)
class _Outcome:
    pair: RecordedPair
    results: list[KeyResult]
    warnings: list[str]


def _as_measured(result: KeyResult, warnings: list[str]) -> KeyResult:
    """The exchange diagnoses the link from a tenth of it. With both ends at hand, the whole decides."""
    if kind_of(result.reason) not in FLAWS or result.report.get("public"):  # `measure` takes nothing off
        return result
    for warning in warnings:
        if (kind := kind_of(warning)) in FLAWS:
            return replace(result, reason=Notice(f"{warning}; {MORE_MOVEMENT}", kind))
    too_short = TOO_SHORT(
        "the ends share fading, but too little of it falls in the tenth that is disclosed to choose "
        "settings from; more samples, or steadier movement, would help"
    )
    return replace(result, reason=too_short)


def _one_end(args: argparse.Namespace, scheme: SchemeChoice) -> _Outcome:
    psk = read_psk(args.psk_file) if args.psk_file else None
    require(psk is not None or args.unauthenticated, "give --psk-file, or --unauthenticated to go without")
    require(not args.bob and not args.lag, "with --role, give this end's recording alone, and no --lag")
    pair = inputs.pair_from(args, bob=args.alice)  # paired with itself, which also drops repeated ids
    require(
        args.average == 1 or pair.pairing["method"] == "order", "--average would lose the sequence numbers"
    )
    samples, settings = samples_of(pair.alice), {**key_options(args, pair), "ids": pair.alice.ids}
    party = Party(args.role, samples, psk, unauthenticated=True, scheme=scheme, **settings)
    warnings: list[str] = list(pair.remarks.warnings)
    if psk is None:
        warnings.append(
            UNAUTHENTICATED("whoever controls the network can pose as the peer and hold this key")
        )
    return _Outcome(pair, [exchange(party, args.address, args.timeout)], warnings)


def _both_ends(args: argparse.Namespace, scheme: SchemeChoice) -> _Outcome:
    require(not (args.psk_file or args.unauthenticated), "--psk-file and --unauthenticated go with --role")
    pair = inputs.pair_from(args)
    ends, settings = (samples_of(pair.alice), samples_of(pair.bob)), key_options(args, pair)
    with (
        forks_allowed(),
        meanwhile(partial(recording_warnings, pair)) as measured,
        progress_bar(STAGES, "stage") as progress,
    ):
        results = generate_key(*ends, scheme=scheme, **settings, progress=progress)
        warnings = measured()
    return _Outcome(pair, [_as_measured(result, warnings) for result in results], warnings)


def _key_paths(args: argparse.Namespace) -> list[Path]:
    """Where the keys go, checked before any work is done."""
    if not args.out:
        return []
    paths = [Path(args.out) / f"{role}.key" for role in ([args.role] if args.role else ROLES)]
    if args.role:
        make_folder(args.out)  # to fail after the exchange would leave the peer with a key that we lack
    if Path(args.out).exists():
        for path in paths:
            check_key_path(path)
    return paths


def run(args: argparse.Namespace) -> int:
    require(not args.design or args.scheme == "auto", "give --scheme or --design, not both")
    scheme = load_design(args.design) if args.design else named_scheme(args.scheme)
    check_settings(None, True, scheme, args.levels, args.epsilon, args.paths)
    options.check_outputs(args, args.report)
    paths = _key_paths(args)
    outcome = (_one_end if args.role else _both_ends)(args, scheme)

    pair, results, result, warnings = outcome.pair, outcome.results, outcome.results[0], outcome.warnings
    if result.key and paths:
        make_folder(args.out)
        for each, path in zip(results, paths):
            each.save(path)
    if result.reason:
        others = [warning for warning in warnings if kind_of(warning) != kind_of(result.reason)]
        warnings = [key_tables.NO_KEY(result.reason), *others]
    warnings += key_tables.key_warnings(result.report)
    seconds = len(pair) / pair.sample_rate if pair.sample_rate else None
    summary: Result = {
        **result.report,
        "secret_bits": result.secret_bits,
        # Across two processes a key is only accepted once the peer's check has matched.
        "keys_match": bool(result.key) and result.key == results[-1].key,
        "secret_rate": result.secret_bits / seconds if seconds else None,
        "reason": result.reason,
        "assumptions": key_tables.assumptions(result.report) if result.key else None,
        "checks": check_key(result.key),
        "files": [str(path) for path in paths if result.key],
        "input": {
            "sample_rate": pair.sample_rate,
            **pair.pairing,
            "notes": [*dict.fromkeys(pair.remarks.notes), *key_tables.key_notes(result.report)],
        },
        "warnings": warnings,
    }
    if args.report:
        from ..report.html.key import write_key_report

        write_key_report(args.report, summary, args.words)
    kept = [f"wrote {path}" for path in summary["files"]]
    if result.key and not kept:
        kept = ["The key was not kept; give --out DIR for that."]
    show(
        args,
        summary,
        key_tables.key(summary),
        [*summary["input"]["notes"], key_tables.key_verdict(summary), *kept],
    )
    return 0 if result.key else NO_KEY
