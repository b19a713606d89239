"""Runs a page of the manual as a reader would. `python tests/support/manual.py PAGE` writes its outputs anew.

Every `sh` and `python` block is run in order in an empty folder, unless a `<!-- not run: why -->` comes
just before it. A `text` block that directly follows one is what it prints, to the last character. There are
two exceptions: a fresh key's checks and p-values are chance, and with other versions of the numerical
libraries than `WRITTEN_WITH`, which may round or draw differently, only the words are held.
"""

import os
import re
import sys
import tempfile
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).parents[1])

from support import children

WRITTEN_WITH = {"numpy": "1.24", "scipy": "1.10", "scikit-learn": "1.2", "numba": "0.56"}  # Debian 12's
_KEY_CHECKS = re.compile(r"^SP 800-22 checks.*\n(?:.+\n)*", re.M)
_KEY_P_VALUES = re.compile(r"^(NIST SP 800-22 p-values of the hashed key\n)((?:.+\n)*)", re.M)
_BLOCK = re.compile(
    r"(<!-- not run: .+ -->\n)?^```(sh|python)\n((?s:.*?))^```\n(?:\n```text\n((?s:.*?))^```\n)?", re.M
)
_SEPARATOR = "=== end of block ==="


@dataclass
class Step:
    language: str
    code: str
    shown: str | None
    span: tuple[int, int]


def steps_of(page):
    found = _BLOCK.finditer(page.read_text("utf-8"))
    return [Step(each[2], each[3], each[4], each.span(4)) for each in found if not each[1]]


def other_versions():
    return [name for name, wanted in WRITTEN_WITH.items() if not version(name).startswith(f"{wanted}.")]


def all_passed(text):
    return _KEY_CHECKS.sub(lambda table: table[0].replace(" fail\n", " pass\n"), text)


def seeded_part(text, with_figures):
    text = _KEY_P_VALUES.sub(
        lambda table: table[1] + re.sub(r" *[<\d]\.\d{3}\*?|-{2,}| ", "", table[2]), all_passed(text)
    )
    return text if with_figures else re.findall(r"[A-Za-z]{2,}", text)


def outputs_of(steps, folder):
    """What each step prints. They run in one Python, so that its blocks share their names."""
    lines = [f"import runpy; _children = runpy.run_path({children.__file__!r})"]
    for step in steps:
        shell = f"_children['run'](['bash', '-ec', {step.code!r}], check=True)"
        lines += [step.code if step.language == "python" else shell, f"print({_SEPARATOR!r})"]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, "COLUMNS": "110", "MPLBACKEND": "agg"}
    done = children.run(
        [sys.executable, "-u", "-c", "\n".join(lines)],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{steps[done.stdout.count(_SEPARATOR)].code}\n{done.stderr}"
    return done.stdout.split(_SEPARATOR + "\n")[:-1]


if __name__ == "__main__":
    if other_versions():
        sys.exit(
            f"The manual shows what {WRITTEN_WITH} print: use those, or change WRITTEN_WITH and every page."
        )
    page = Path(sys.argv[1])
    steps, text = steps_of(page), page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        for step, printed in reversed(list(zip(steps, outputs_of(steps, scratch)))):
            if step.shown is not None:
                text = text[: step.span[0]] + all_passed(printed) + text[step.span[1] :]
    page.write_text(text, "utf-8")
