"""jacd simulate"""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from ..channel.fading import JakesChannel
from ..channel.profile import WIFI_SPACING, DelayProfile
from ..design_file import load_design
from ..errors import require, whole
from ..files import atomic, check_space, write_text
from ..notices import Kind, Notice
from ..recordings.formats.sigmf_files import DATA, META, sigmf_metadata
from ..report.tables import describe
from ..stream.meter import Figures
from ..stream.simulation import simulate
from ..text.progress import progress_bar
from ..text.results import comparison
from ..theory.design import Design
from ..theory.link import Link
from ..theory.prediction import predict
from . import options
from .output import show

EXAMPLE = """\
jacd simulate --rho 0.84 --levels 4
jacd simulate --rho 0.95 --snr-db 20 --samples 2e6 --save run"""
FEW_RUNS = Kind("few runs")
REPLACED = Kind("recording replaced")
LEFT_OVER = Kind("recording left over")
_OVERSAMPLING = 200
_DEFAULT_SAMPLES = 50_000_000  # over all subcarriers
_ENOUGH_RUNS = 1000  # their mean is then good to about 3%


def _taps(text: str) -> list[tuple[float, float]]:
    try:
        return [(float(delay), float(level)) for delay, level in (tap.split(":") for tap in text.split(","))]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of taps such as 0:0,100e-9:-3") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_design(parser)
    options.add_sample_rate(parser, "200 times the Doppler, which is 100 Hz unless given")
    parser.add_argument("--samples", type=options.count, help="default: 5e7, over the number of subcarriers")
    parser.add_argument("--seed", type=int, default=1, help="default: 1")
    parser.add_argument("--save", metavar="PREFIX", help="write SigMF recordings PREFIX-alice and PREFIX-bob")
    parser.add_argument(
        "--eve-rho", type=float, help="with --save, also PREFIX-eve, so correlated with Alice"
    )
    add = parser.add_argument_group("subcarriers").add_argument
    add("--subcarriers", type=options.count, default=1, metavar="N", help="gains in each sample (default: 1)")
    add("--spacing", type=float, default=WIFI_SPACING, metavar="HZ", help="between them (default: 312.5e3)")
    add("--delay-spread", type=float, metavar="S", help="RMS, in seconds, of an exponential delay profile")
    add("--taps", type=_taps, metavar="S:DB,..", help="or each tap's delay and power (default: one tap)")
    options.add_json(parser)


def _design(args: argparse.Namespace) -> Design:
    stored = load_design(args.design).link if args.design else Link(doppler=100.0)
    link = replace(stored, **options.link_flags(args))
    usual_rate = link.sample_rate or _OVERSAMPLING * max(link.doppler)
    rate = usual_rate if args.sample_rate is None else args.sample_rate
    return options.design_from(args, asdict(replace(link, sample_rate=rate)))


def _metadata(args: argparse.Namespace, link: Link, profile: DelayProfile) -> dict[str, str]:
    """The SigMF metadata of each recording to be saved, by the stem of its name."""
    require(
        args.eve_rho is None or args.save, "--eve-rho only changes what --save writes, so it needs --save"
    )
    ends = ["alice", "bob", "eve"][: 2 + (args.eve_rho is not None)] if args.save else []
    model = {**asdict(link), "seed": args.seed, "eve_rho": args.eve_rho}
    model.update(asdict(profile) if profile.subcarriers > 1 else {})
    return {
        f"{args.save}-{end}": sigmf_metadata(
            model["sample_rate"],
            f"Simulated Jakes fading at {end.title()}",
            {**model, "end": end},
            channels=profile.subcarriers,
        )
        for end in ends
    }


def _earlier_recordings(args: argparse.Namespace, stems: list[str]) -> list[Notice]:
    """Warnings of what `--save` is about to replace, and of an Eve whose channel is then gone."""

    def exists(stem: str) -> bool:
        return any(Path(stem + suffix).exists() for suffix in (META, DATA))

    warnings, eve = [], f"{args.save}-eve"
    if replaced := ", ".join(filter(exists, stems)):
        warnings.append(REPLACED(f"{replaced} already existed; give --save a new prefix to keep a recording"))
    if stems and eve not in stems and exists(eve):
        warnings.append(LEFT_OVER(f"{eve} is from an earlier simulation, and may not go with this one"))
    return warnings


def _simulate(
    args: argparse.Namespace, design: Design, profile: DelayProfile, samples: int, stems: list[str]
) -> Figures:
    """The samples are saved whole or not at all."""
    channel = JakesChannel(design.link, args.seed, eve_rho=args.eve_rho, **asdict(profile))
    if stems:
        size = len(stems) * samples * profile.subcarriers * np.complex64().itemsize
        check_space(Path(stems[0]).parent, size, f"the recordings {args.save}-*")
    with ExitStack() as stack:
        scratch = [stack.enter_context(atomic(stem + DATA)) for stem in stems]
        files = [stack.enter_context(path.open("wb")) for path in scratch]  # all close before any is renamed
        return simulate(channel, design, samples, files, stack.enter_context(progress_bar(samples)))


def run(args: argparse.Namespace) -> None:
    design = _design(args)
    profile = DelayProfile(args.subcarriers, args.spacing, args.delay_spread, args.taps)
    width = profile.subcarriers
    require(
        width > 1 or not (profile.delay_spread or profile.taps),
        "a delay profile only shows across subcarriers, so it needs --subcarriers",
    )
    samples = whole("samples", _DEFAULT_SAMPLES // width if args.samples is None else args.samples, 1, 2**62)
    metadata = _metadata(args, design.link, profile)
    options.check_outputs(
        args, args.save_design, *(stem + suffix for stem in metadata for suffix in (META, DATA))
    )
    theory, earlier = predict(design), _earlier_recordings(args, list(metadata))
    measured = _simulate(args, design, profile, samples, list(metadata))
    for stem, text in metadata.items():
        write_text(stem + META, text)
    options.keep_design(args, design)

    warnings = [*earlier, *theory["warnings"]]
    if (fewest := min(measured["runs"]) // width) < _ENOUGH_RUNS:  # subcarriers may be copies of each other
        where = " on each subcarrier" if width > 1 else ""
        warnings.append(FEW_RUNS(f"one bin has only {fewest}{where}, so its mean is rough; raise --samples"))
    saved = [stem + META for stem in metadata]
    result = {
        "thresholds": theory["thresholds"],
        "theory": theory,
        "measured": measured,
        "saved": saved,
        "warnings": warnings,
    }
    notes = [describe(design), f"{samples} samples, seed {args.seed}"]
    if width > 1:
        notes.append(f"{width} subcarriers: runs are pooled, and rates are those of one")
    show(args, result, comparison(theory, measured), notes + [f"wrote {path}" for path in saved])
