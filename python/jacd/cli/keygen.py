"""jacd keygen"""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.measure import measure
from ..design_file import load_design
from ..errors import ROLES, require
from ..files import make_folder
from ..keys.advice import MORE_MOVEMENT
from ..keys.network.exchange import DEFAULT_ADDRESS, check_key_path, exchange, read_psk
from ..keys.nist.sp800_22 import check_key
from ..keys.protocol.generate import STAGES, generate_key
from ..keys.protocol.party import MAX_SAMPLES, Party, check_settings
from ..keys.result import DEFAULT_EPSILON, KeyResult
from ..keys.scheme_file import BUILT_IN, named_scheme
from ..recordings.pair import RecordedPair
from ..recordings.trace import Trace
from ..series.reciprocity import FLAWS
from ..text import key_tables
from ..text.progress import progress_bar
from . import NO_KEY, inputs, options
from .output import show

# Warnings about the model's fit say nothing about a key.
_IRRELEVANT = (
    "closed form",
    "not Rayleigh",
    "not Jakes",
    "coarse sampling",
    "short recording",
    "prediction off",
)

EXAMPLE = """\
jacd keygen alice.csv bob.csv --out keys --report key.html
jacd keygen both.mat --eve eve.mat --scheme my_quantizer.py:swings"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_input(parser)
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


def key_options(args: argparse.Namespace, pair: RecordedPair) -> dict[str, Any]:
    return {"levels": args.levels, "epsilon": args.epsilon, "eve": [samples_of(trace) for trace in pair.eve]}


def _as_measured(result: KeyResult, warnings: list[str]) -> KeyResult:
    """The exchange diagnoses the link from a tenth of it. With both ends at hand, the whole decides."""
    phrases = tuple(kind.phrase for kind in FLAWS)
    if not (result.reason or "").startswith(phrases):
        return result
    flaws = [warning for warning in warnings if warning.startswith(phrases)]
    too_short = (
        "too short: the ends share fading, but too little of it falls in the tenth that is disclosed to "
        "choose settings from; more samples, or steadier movement, would help"
    )
    return replace(result, reason=f"{flaws[0]}; {MORE_MOVEMENT}" if flaws else too_short)


def _one_end(
    args: argparse.Namespace, settings: dict[str, Any]
) -> tuple[RecordedPair, list[KeyResult], list[str]]:
    psk = read_psk(args.psk_file) if args.psk_file else None
    require(psk is not None or args.unauthenticated, "give --psk-file, or --unauthenticated to go without")
    require(not args.bob and not args.lag, "with --role, give this end's recording alone, and no --lag")
    pair = inputs.pair_from(args, bob=args.alice)  # paired with itself, which also drops repeated ids
    require(
        args.average == 1 or pair.pairing["method"] == "order", "--average would lose the sequence numbers"
    )
    settings = {**settings, **key_options(args, pair)}
    party = Party(
        args.role, samples_of(pair.alice), psk, unauthenticated=True, ids=pair.alice.ids, **settings
    )
    warnings: list[str] = list(pair.remarks.warnings)
    if psk is None:
        warnings.append(
            "unauthenticated: whoever controls the network can pose as the peer and hold this key"
        )
    return pair, [exchange(party, args.address, args.timeout)], warnings


def _both_ends(
    args: argparse.Namespace, settings: dict[str, Any]
) -> tuple[RecordedPair, list[KeyResult], list[str]]:
    require(not (args.psk_file or args.unauthenticated), "--psk-file and --unauthenticated go with --role")
    pair = inputs.pair_from(args)
    settings = {**settings, **key_options(args, pair)}
    warnings: list[str] = [each for each in measure(pair)["warnings"] if not each.startswith(_IRRELEVANT)]
    with progress_bar(STAGES, "stage") as progress:
        results = generate_key(samples_of(pair.alice), samples_of(pair.bob), **settings, progress=progress)
    return pair, [_as_measured(result, warnings) for result in results], warnings


def run(args: argparse.Namespace) -> int:
    require(not args.design or args.scheme == "auto", "give --scheme or --design, not both")
    settings: dict[str, Any] = {
        "scheme": load_design(args.design) if args.design else named_scheme(args.scheme)
    }
    check_settings(None, True, settings["scheme"], args.levels, args.epsilon)
    options.check_outputs(args, args.report)
    paths = (
        [Path(args.out) / f"{role}.key" for role in ([args.role] if args.role else ROLES)] if args.out else []
    )
    if paths and args.role:
        make_folder(args.out)  # to fail after the exchange would leave the peer with a key that we lack
    if paths and Path(args.out).exists():
        for path in paths:
            check_key_path(path)
    pair, results, warnings = (_one_end if args.role else _both_ends)(args, settings)

    ours = results[0]
    if ours.key and paths:
        make_folder(args.out)
        for result, path in zip(results, paths):
            result.save(path)
    if ours.reason:
        warnings = [
            f"no key: {ours.reason}",
            *(w for w in warnings if w.split(":")[0] != ours.reason.split(":")[0]),
        ]
    warnings += key_tables.key_warnings(ours.report)
    seconds = len(pair) / pair.sample_rate if pair.sample_rate else None
    summary = {
        **ours.report,
        "secret_bits": ours.secret_bits,
        # Across two processes a key is only accepted once the peer's check has matched.
        "keys_match": bool(ours.key) and ours.key == results[-1].key,
        "secret_rate": ours.secret_bits / seconds if seconds else None,
        "reason": ours.reason,
        "checks": check_key(ours.key),
        "files": [str(path) for path in paths if ours.key],
        "input": {
            "sample_rate": pair.sample_rate,
            **pair.pairing,
            "notes": list(dict.fromkeys(pair.remarks.notes)),
        },
        "warnings": warnings,
    }
    if args.report:
        from ..report.html.key import write_key_report

        write_key_report(args.report, summary, args.words)
    kept = [f"wrote {path}" for path in summary["files"]] or [
        "The key was not kept; give --out DIR for that."
    ] * bool(ours.key)
    show(
        args,
        summary,
        key_tables.key(summary),
        [*summary["input"]["notes"], key_tables.key_verdict(summary), *kept],
    )
    return 0 if ours.key else NO_KEY
