"""Lists what a program can depend on, for whichever jacd is imported.

Each data/surface-COMMIT.json is what this script printed for a release, and is never written again. To add
one, extend the script to what the release adds, unpack it at RELEASED, and run:

    PYTHONPATH=RELEASED/python python tests/support/surface.py > tests/data/surface-COMMIT.json
"""

import argparse
import contextlib
import inspect
import io
import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from unittest import mock

import numpy as np
import yaml

import jacd
from jacd.cli import main

ROOT = Path(jacd.__file__).parents[2]
# The keys of these dicts are data: the names of estimators and of statistical tests.
OPEN_ENDED = ("min_entropy_estimates", "checks")


def parser_of(*words):
    """The parser that `main` builds for these words, taken just before it would parse them."""
    with (
        mock.patch.object(
            argparse.ArgumentParser, "parse_args", autospec=True, side_effect=EOFError
        ) as parse,
        contextlib.suppress(EOFError),
    ):
        main(words)
    return parse.call_args.args[0]


def subcommands(parser):
    return next(action.choices for action in parser._actions if isinstance(action.choices, dict))


def flags():
    """For each command: its flags, their choices, and its positional arguments by number."""
    top = parser_of()
    found = {"jacd": [flag for action in top._actions for flag in action.option_strings]}
    for command in subcommands(top):
        actions, listed = subcommands(parser_of(command))[command]._actions, []
        positional = [action for action in actions if not action.option_strings]
        for action in actions:
            for name in action.option_strings or [f"argument {positional.index(action) + 1}"]:
                listed += [name if action.nargs == 0 else f"{name} VALUE"]
                listed += [f"{name} {choice}" for choice in action.choices or ()]
        found[command] = listed
    return found


def write_recordings(folder):
    """Alice's and Bob's fading, just long enough for a key, and a file with two probes."""
    ends = jacd.JakesChannel(jacd.Link(0.99, 1, 10), 1).generate(12_000)
    probes = np.concatenate(
        [part for number in (0, 1) for part in (jacd.probe_burst(number), np.zeros(4096))]
    )
    paths = [Path(folder) / f"{name}.cf32" for name in ("alice", "bob", "probes")]
    for path, samples in zip(paths, [*ends, probes]):
        samples.astype(np.complex64).tofile(path)
    return paths


def key_paths(value, prefix=""):
    if isinstance(value, (list, tuple)):
        return sorted({path for item in value for path in key_paths(item, f"{prefix[:-1]}[].")})
    if not isinstance(value, Mapping):
        return []
    fixed = [key for key, item in value.items() if not (key in OPEN_ENDED and isinstance(item, Mapping))]
    below = [key_paths(value[key], f"{prefix}{key}.") for key in fixed]
    return sorted({*(prefix + key for key in value), *(path for paths in below for path in paths)})


def printed_json(*words):
    with tempfile.TemporaryFile("w+") as printed, contextlib.redirect_stdout(printed):
        main([*map(str, words), "--json"])
        printed.seek(0)
        return json.load(printed)


def json_keys(alice, bob, probes):
    """The keys that each command prints, and those of the dicts that Python returns."""
    pair, recording = jacd.open_pair(alice, bob, sample_rate=10), (alice, bob, "--sample-rate", 10)
    keygen = ("keygen", *recording, "--scheme", "jacd", "--levels", 2)
    profile = {"subcarriers": 4, "delay_spread": 1e-7}
    wide = jacd.JakesChannel(jacd.Link(0.99, 1, 10), 1, **profile).generate(2000)
    results = {
        "design": printed_json("design"),
        "design --sample-rate": printed_json("design", "--sample-rate", 200),
        "simulate": printed_json("simulate", "--samples", 10_000),
        "measure": printed_json("measure", *recording),
        "measure --balance measured": printed_json("measure", *recording, "--balance", "measured"),
        "keygen": printed_json(*keygen),
        "keygen, with no key": printed_json(*keygen, "--lag", 6000),
        "compare": printed_json("compare", *recording, "--lag", 11_500, "--workers", 1),
        "probes": printed_json("probes", probes, "--sample-rate", 1e6),
        "doctor": printed_json("doctor"),
        "inspect": printed_json("inspect", ROOT / "tests/data/bursts-v1.csv"),
        "sweep": printed_json("sweep", "--samples", 1000, "--no-keys", "--workers", 1),
        "measure() of subcarriers": jacd.measure(tuple(wide)),
        "predict()": jacd.predict(jacd.design_quantizer(jacd.Link(sample_rate=200))),
        "measure()": jacd.measure(pair),
        "design_from_recording()": jacd.design_from_recording(pair)[1],
        "RecordedPair.pairing": pair.pairing,
        "KeyResult.report": jacd.generate_key(*pair.envelopes(), scheme="jacd", levels=2)[0].report,
        "KgrMeter.totals()": jacd.KgrMeter(2).totals(),
        "kgr_meter.totals()": jacd.kgr_meter().totals(),
        "run_detector.totals()": jacd.run_detector().totals(),
    }
    assert results["keygen"]["secret_bits"] and not results["keygen, with no key"]["secret_bits"]
    return {name: key_paths(result) for name, result in results.items()}


def public():
    return {name: getattr(jacd, name) for name in dir(jacd) if not name.startswith("_")}


def our_members(kind):
    """The names that a class has from jacd, and not from GNU Radio or Python."""
    names = {name for base in kind.__mro__ if base.__module__.startswith("jacd") for name in vars(base)}
    return sorted(name for name in names if not name.startswith("_") or name in ("__call__", "__len__"))


def arguments(function):
    """As in a def line, without annotations or the values of defaults: ["a", "b=", "*", "c=", "**"]."""
    listed = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in listed:
            listed.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}
        listed.append(stars.get(each.kind) or each.name + "=" * (each.default is not each.empty))
    return listed


def signatures():
    found = {}
    for name, value in public().items():
        if callable(value) and not (inspect.isclass(value) and issubclass(value, Exception)):
            found[name] = arguments(value)
        for member in our_members(value) if inspect.isclass(value) else ():
            if inspect.isroutine(method := getattr(value, member)):
                found[f"{name}.{member}"] = arguments(method)
    return found


def attributes(alice, bob, probes):
    """The public names of the package, and of an instance of each class; and each error's bases."""
    design, estimator = jacd.design_quantizer(jacd.Link()), jacd.ProbeEstimator()
    needs = {
        "Design": [design.thresholds],
        "JakesChannel": [jacd.Link(sample_rate=20)],
        "KgrMeter": [2],
        "Party": ["alice", np.ones(100), b"sixteen bytes or more"],
        "Quantizer": [design],
        "RicePair": [3, 0.84],
        "key_party": ["alice", 100],
        "recording_source": [alice, bob],
    }
    instances = {
        "RecordedPair": jacd.open_pair(alice, bob),
        "sweep()": jacd.sweep(samples=1000, repeats=1, keys=False, workers=1),
        "reconcile()": jacd.reconcile("0110", "0110"),
        "ProbeEstimator.push()": estimator.push(np.fromfile(probes, np.complex64))[0],
    }
    defaults = "Link RayleighPair KeyResult ProbeEstimator jakes_source quantizer run_detector kgr_meter "
    defaults += "probe_source probe_estimator probe_responder probe_pairer"
    for name in (*needs, *defaults.split()):
        options = {"unauthenticated": True} if name == "key_party" else {}
        instances[name] = getattr(jacd, name)(*needs.get(name, ()), **options)
    found = {"jacd": sorted(public()), "jacd.__all__": sorted(jacd.__all__)}
    for name, instance in instances.items():
        own = [key for key in getattr(instance, "__dict__", ()) if not key.startswith("_")]
        found[name] = sorted({*our_members(type(instance)), *own})
        if isinstance(instance, tuple):  # it may be unpacked, so neither order nor length can change
            found[name].append(f"({', '.join(instance._fields)})")
    for name, value in public().items():
        if inspect.isclass(value) and issubclass(value, Exception):
            found[name] = [base.__name__ for base in value.__mro__[1:-3]]
    return found


def companion():
    """Each block's parameters, their options and its message ports; and each example's flags."""
    found = {}
    for path in sorted(ROOT.glob("grc/*.block.yml")):
        block = yaml.safe_load(path.read_text())
        listed = found[block["id"]] = []
        for each in block.get("parameters", ()):
            listed += [each["id"], *(f"{each['id']}={option}" for option in each.get("options", ()))]
        for side in ("inputs", "outputs"):
            # Companion knows a message port by its label, if it has one, and else by its id.
            messages = [port for port in block.get(side, ()) if port.get("domain") == "message"]
            listed += [f"{side}: {port.get('label', port['id'])}" for port in messages]
    from jacd.cli.companion import example_names, example_text

    for name in example_names():
        blocks = yaml.safe_load(example_text(name))["blocks"]
        found[f"{name}.grc"] = [block["name"] for block in blocks if block["id"] == "parameter"]
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        files = write_recordings(scratch)
        parts = {
            "flags": flags(),
            "json_keys": json_keys(*files),
            "signatures": signatures(),
            "attributes": attributes(*files),
            "companion": companion(),
        }
    sections = (
        f'"{part}": {{\n' + ",\n".join(f' "{name}": {json.dumps(row)}' for name, row in rows.items()) + "\n}"
        for part, rows in parts.items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
