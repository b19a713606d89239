"""The `jacd` command. Each subcommand is a module with `EXAMPLE`, `add_arguments` and `run`."""

from __future__ import annotations

import argparse
import atexit
import gc
import os
import re
import sys
import textwrap
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from .._version import __version__
from ..errors import JacdError, ParameterError, ProtocolError

BAD_INPUT, NO_KEY, EXCHANGE_FAILED = 2, 3, 4
_YOUNG_OBJECTS = 500_000  # between garbage collections; the default of 700 slows scipy's and numba's import
COMMANDS = {
    "design": "choose thresholds and predict durations and raw rates",
    "simulate": "run the paper's experiment on a simulated link, and compare it with theory",
    "inspect": "show how a recording is read: its format, columns, unit, counter and first rows",
    "measure": "pair, count, fit and diagnose a recording",
    "keygen": "make a secret key from a recording, or say why there is none",
    "compare": "tabulate the key schemes for a paper, on a recording or a simulated link",
    "sweep": "simulate a grid of settings and schemes: theory, measurement and secret rate for each",
    "figures": "draw the paper's Figures 2 and 3, and write their numbers",
    "probes": "find the probes in recorded IQ and write a log",
    "companion": "open an example in GNU Radio Companion",
    "install-blocks": "make the blocks appear in Companion after a pip install",
    "doctor": "check the installation and say how to mend it",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -5:30:5 is a value, and no flag

    def error(self, message: str) -> NoReturn:
        raise ParameterError(f"{message} (see {self.prog} --help)")


def _run(words: list[str]) -> int:
    parser = _Parser(
        prog="jacd",
        description="Secret-key generation from reciprocal fading channels.",
        epilog="jacd COMMAND --help has its flags and an example, such as: jacd simulate --rho 0.95",
    )
    parser.add_argument("--version", action="version", version=f"gr-jacd {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # No abbreviations: a flag added later would break a script that used one.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if words[:1] == [name]:
            module = import_module(f".{name.replace('-', '_')}", __name__)
            module.add_arguments(command)
            command.formatter_class = argparse.RawDescriptionHelpFormatter
            command.epilog = "example:\n" + textwrap.indent(module.EXAMPLE, "  ")
    args = parser.parse_args(words)
    args.words = words
    return module.run(args) or 0


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # the process is ours
        gc.set_threshold(_YOUNG_OBJECTS)
        atexit.register(gc.freeze)  # spares the collections at exit
        # Our matrices are small, and OpenBLAS's idle threads would spin on the cores that ours need.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except JacdError as error:
        from ..text.table import printable

        print(f"jacd: error: {printable(str(error))}", file=sys.stderr)
        return EXCHANGE_FAILED if isinstance(error, ProtocolError) else BAD_INPUT
    except MemoryError:
        print("jacd: error: out of memory; try a shorter recording or fewer subcarriers", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
