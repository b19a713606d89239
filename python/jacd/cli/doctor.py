"""jacd doctor"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from .. import installation
from .._version import __version__
from ..errors import FileError
from ..files import to_json
from ..provenance import versions
from ..text.table import printable
from . import options

_PACKAGES = {
    "numpy": "sudo apt install python3-numpy",
    "scipy": "sudo apt install python3-scipy",
    "numba": "sudo apt install python3-numba (for the blocks, simulate, measure, keygen and compare)",
    "sklearn": "sudo apt install python3-sklearn (for keygen, compare and the key party block)",
    "matplotlib": "sudo apt install python3-matplotlib (for plots and reports)",
    "zmq": "sudo apt install python3-zmq (for keys between two processes)",
    "sigmf": "install it with pip for this Python (for SigMF files)",
    "tqdm": "sudo apt install python3-tqdm (for progress bars)",
    "h5py": "sudo apt install python3-h5py (for HDF5 and MATLAB 7.3 files)",
    "openpyxl": "sudo apt install python3-openpyxl (for .xlsx files)",
    "xlrd": "sudo apt install python3-xlrd (for .xls files)",
}
Finding = tuple[str, str, str | None]  # what, its state, and how to mend it if that is needed

EXAMPLE = """\
jacd doctor"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_json(parser)


def _gnuradio() -> Finding:
    if found := installation.gnuradio_here():
        return "GNU Radio", found, None
    other = installation.companion_python()
    if other is None:
        return "GNU Radio", "not found", "sudo apt install gnuradio"
    return (
        "GNU Radio",
        f"does not import here; Companion uses {other}",
        installation.how_to_reinstall(),
    )


def _companion() -> Iterator[Finding]:
    try:
        folders = installation.block_paths()
    except FileError:
        yield "Companion", "not found", "sudo apt install gnuradio"
        return
    yield "Companion's Python", str(installation.companion_python()), None
    code = "import gi; gi.require_version('Gtk', '3.0')"
    if installation.run_python(installation.companion_python() or sys.executable, code) is None:
        yield "Companion's window", "GTK 3 is missing", "sudo apt install gir1.2-gtk-3.0"
    yield "Block path", ", ".join(map(str, folders)), None
    names = [path.name for path in installation.shipped("grc").glob("*.block.yml")]
    homes = [folder for folder in folders if all((folder / name).is_file() for name in names)]
    usable = installation.unfit_for_companion() is None
    mend = "jacd install-blocks" if usable else installation.how_to_reinstall()
    yield "Blocks", f"in {homes[0]}" if homes else "not on the block path", None if homes else mend
    pointed = any(
        repr(str(installation.PACKAGE.parent)) in (home / names[0]).read_text("utf-8") for home in homes
    )
    if (pointed and usable) or installation.companion_imports_us():
        yield "Flowgraphs", "can import this gr-jacd", None
    else:
        yield (
            "Flowgraphs",
            "cannot import this gr-jacd under Companion's Python",
            f"{mend}, or start it by jacd companion" if usable else mend,
        )


def _version(package: str) -> str | None:
    code = f"import {package} as package; print(getattr(package, '__version__', 'installed'))"
    return installation.run_python(sys.executable, code)


def run(args: argparse.Namespace) -> int:
    findings: list[Finding] = [
        ("Python", f"{sys.version.split()[0]} at {Path(sys.executable)}", None),
        ("gr-jacd", f"{__version__} in {installation.PACKAGE}", None),
        _gnuradio(),
    ]
    for name, mend in _PACKAGES.items():
        version = _version(name)
        findings.append((name, version or "missing", None if version else mend))
    optional = "not installed; only Intel, Atheros and Nexmon logs need it (pip install csiread)"
    findings.append(("csiread", _version("csiread") or optional, None))
    findings += _companion()
    if args.json:
        checks = [dict(zip(("name", "state", "mend"), finding)) for finding in findings]
        print(to_json({"checks": checks, "versions": versions()}))
    else:
        for name, state, remedy in findings:
            print(
                f"{'MEND' if remedy else 'ok':5}{name:20}{printable(state)}"
                + (f"\n{'':25}-> {remedy}" if remedy else "")
            )
    return int(any(remedy for *_, remedy in findings))
