"""jacd companion"""

from __future__ import annotations

import argparse
import os
import secrets
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

from ..errors import ROLES, FileError
from ..files import atomic, make_folder, write_text
from ..installation import PACKAGE, companion_script, installed_blocks, run_python, shipped

EXAMPLE = """\
jacd companion
jacd companion bob --run --keys 1 & jacd companion alice --run --keys 1"""
_WITH_WINDOW = {
    "options": {"generate_options": "qt_gui"},
    **{name: {"state": "enabled"} for name in ("testbed", "size")},
    **{name: {"state": "disabled"} for name in ("status", "report", "keys")},
}
# alice_uhd and its like are alice.grc or bob.grc with these changes, by the name of the block.
_PRESETS: dict[str, dict[str, dict[str, str]]] = {
    "sim": {},
    "testbed": _WITH_WINDOW,
    "uhd": {"radio": {"value": "uhd"}, "subbands": {"value": "0"}},
    "soapy": {"radio": {"value": "soapy"}, "subbands": {"value": "0"}},
}
# The flags of `jacd simulate` for each recording that an example reads.
_RECORDINGS = {"run": "--samples 2e6", "link": "--rho 0.99 --doppler 100 --sample-rate 2000 --samples 4e4"}


def example_names() -> list[str]:
    presets = [f"{role}_{preset}" for role in ROLES for preset in _PRESETS]
    return sorted([*presets, *(path.stem for path in shipped("examples").glob("*.grc"))])


def example_text(name: str) -> str:
    """The example's .grc file."""
    if name not in example_names():
        raise FileError(f"{name} is neither a file nor an example; jacd companion --help lists them")
    if (source := shipped("examples") / f"{name}.grc").is_file():
        return source.read_text(encoding="utf-8")
    import yaml  # Companion needs it too

    role, preset = name.split("_")
    flowgraph = yaml.safe_load(example_text(role))
    flowgraph["options"]["parameters"]["id"] = name
    blocks = {"options": flowgraph["options"], **{block["name"]: block for block in flowgraph["blocks"]}}
    for block, changes in _PRESETS[preset].items():
        for key, value in changes.items():
            blocks[block]["states" if key == "state" else "parameters"][key] = value
    return str(yaml.safe_dump(flowgraph, sort_keys=False))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = ", ".join(example_names())
    parser.add_argument("example", nargs="?", default="dashboard", help=f"a .grc file, or one of: {names}")
    parser.add_argument(
        "--dir", default="jacd-examples", help="where examples are copied to (default: jacd-examples)"
    )
    parser.add_argument(
        "--run",
        nargs=argparse.REMAINDER,
        help="compile it and run it in its folder, without Companion's window; all that follows goes to it",
    )


def _copy_example(name: str, folder: Path) -> Path:
    """The user's own copy, with the files that it reads. Nothing that exists is replaced."""
    text, target = example_text(name), make_folder(folder) / f"{name}.grc"
    if not target.exists():
        write_text(target, text)
    if "psk.txt" in text and not (folder / "psk.txt").exists():
        try:
            with atomic(folder / "psk.txt", secret=True) as scratch:
                scratch.write_text(secrets.token_hex(32) + "\n")
        except FileError:
            if not (folder / "psk.txt").exists():  # or else the other end was started at the same moment
                raise
    for stem, flags in _RECORDINGS.items():
        if f"{stem}-alice" in text and not list(folder.glob(f"{stem}-*.sigmf-*")):
            from . import main

            main(["simulate", *flags.split(), "--save", str(folder / stem)])
    return target


def _compile(path: Path, environment: dict[str, str]) -> Path:
    """The flowgraph's program, beside it, where Companion too would put it."""
    if (compiler := shutil.which("grcc")) is None:
        raise FileError("grcc, which comes with Companion, was not found")
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, compiler, "-o", scratch, str(path)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        programs = [each for each in Path(scratch).glob("*.py") if each.stat().st_mode & stat.S_IXUSR]
        if done.returncode or len(programs) != 1:
            raise FileError(f"{path} does not compile to a program; open it without --run to see why")
        for each in Path(scratch).glob("*.py"):
            write_text(path.with_name(each.name), each.read_text(encoding="utf-8"))
    return path.with_name(programs[0].name)


def _environment() -> dict[str, str]:
    """Companion warns of every block that it finds twice, so ours are added only where it lacks them."""
    added, installed = {"PYTHONPATH": PACKAGE.parent}, installed_blocks()
    if not any(installed.values()):
        added["GRC_BLOCKS_PATH"] = shipped("grc")
    for folder in (folder for folder, current in installed.items() if not current):
        print(
            f"Warning: {folder} has the blocks of another gr-jacd, so Companion may report some as "
            "overwritten. Install them again, or remove them.",
            file=sys.stderr,
        )
    paths = {name: filter(None, [str(ours), os.environ.get(name)]) for name, ours in added.items()}
    return {**os.environ, **{name: os.pathsep.join(entries) for name, entries in paths.items()}}


def run(args: argparse.Namespace) -> None:
    script = companion_script()
    if script is None or run_python(sys.executable, "import gnuradio.grc") is None:
        raise FileError("Companion cannot be started from this Python; jacd doctor says why")
    path = Path(args.example) if Path(args.example).is_file() else _copy_example(args.example, Path(args.dir))
    path = path.resolve()
    environment = _environment()
    if args.run is None:
        print(f"Opening {path}", flush=True)
        words = [str(script), str(path)]  # Companion runs flowgraphs with its own Python, so it gets ours
    else:
        words = [str(_compile(path, environment)), *args.run]
        print(f"Running {words[0]}", flush=True)
    os.chdir(path.parent)
    os.execve(sys.executable, [sys.executable, *words], environment)
