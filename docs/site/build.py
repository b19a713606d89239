"""Builds the manual as a site: python docs/site/build.py [FOLDER]. Any warning, such as a dead link, fails.

The README is the front page, and its table of pages is the menu. Each public name gets a page from its
docstring, and each block also its form in Companion. The commands get one from their --help.
"""

import argparse
import io
import os
import re
import shutil
import sys
import tempfile
from contextlib import redirect_stdout, suppress
from pathlib import Path

import yaml
from sphinx.cmd.build import build_main

import jacd
from jacd import cli

ROOT = Path(__file__).resolve().parents[2]
_LINKED_FILES = ("CITATION.cff", "CONTRIBUTING.md", "LICENSE")
_NAMES = [name for name in jacd._HOMES if not name.startswith("_")]
_FORMS = {name: path for name in _NAMES if (path := ROOT / f"grc/jacd_{name}.block.yml").exists()}
_ALSO_JSON_KEYS = ("mean_run", "shared_information")
_SCHEDULERS = (
    "general_work, handle_general_work, forecast, start, stop, to_basic_block, set_max_output_buffer"
)
_CODE_OR_LINK = re.compile(r"^```.*?^```|\[[^\]\n]*\]\([^)]*\)|`([^`\n]+)`", re.M | re.S)


def _menu(pages):
    return "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"


def _with_links(text, prefix):
    """A public name in backticks leads to its page. One that may mean something else needs the `prefix`."""

    def linked(found):
        name = (found[1] or "").removeprefix("jacd.")
        is_unmistakable = "_" in name and name not in _ALSO_JSON_KEYS
        is_meant = name in _NAMES and (is_unmistakable or found[1].startswith(prefix))
        return f"[{found[0]}](api/{_file_of(name)})" if is_meant else found[0]

    return _CODE_OR_LINK.sub(linked, text)


def _file_of(name):
    """`Quantizer` and `quantizer` are one file name on some systems."""
    return f"block-{name}.md" if name in _FORMS else f"{name}.md"


def _form(name):
    block = yaml.safe_load(_FORMS[name].read_text("utf-8"))
    rows = []
    for field in block.get("parameters", ()):
        default = str(field.get("default", ""))
        rows.append(f"| {field.get('label', '')} | `{field['id']}` | {default and f'`{default}`'} |\n")
    table = "| Field | Id | Default |\n|---|---|---|\n" + "".join(rows) if rows else ""
    text = re.sub(r"^ {4}", "- ", block["documentation"], flags=re.M).replace("<", r"\<").replace("*", r"\*")
    return f"\n## In Companion\n\n**{block['label']}**, with the id `{block['id']}`. {text}\n\n{table}"


def _page_of(name):
    home = ROOT / "python/jacd" / f"{jacd._HOMES[name].replace('.', '/')}.py"
    if re.search(rf"^def {name}\(", home.read_text("utf-8"), re.M):
        directive = f".. autofunction:: jacd.{name}"
    else:
        # What a block inherits from GNU Radio, and what only the scheduler calls, is not ours to list.
        foreign = "object, BaseException, ValueError, OSError, basic_block, gateway_block, hier_block2"
        directive = (
            f".. autoclass:: jacd.{name}\n   :members:\n   :undoc-members:\n   :special-members: __call__\n"
            f"   :inherited-members: {foreign}\n"
            f"   :exclude-members: {_SCHEDULERS}"
        )
    return f"# `{name}`\n\n```{{eval-rst}}\n{directive}\n```\n" + (_form(name) if name in _FORMS else "")


def _commands():
    """Every command's --help, as a page."""
    os.environ["COLUMNS"] = "100"
    sections = ["# Commands\n\nThis is what `jacd COMMAND --help` prints.\n"]
    for command in cli.COMMANDS:
        with redirect_stdout(io.StringIO()) as text, suppress(SystemExit):
            cli.main([command, "--help"])
        sections.append(f"## jacd {command}\n\n```text\n{text.getvalue()}```\n")
    return "\n".join(sections)


def stage(folder):
    """Lay out the sources as in the repository, so that its links hold."""
    shutil.copytree(ROOT / "docs", folder / "docs", ignore=shutil.ignore_patterns("site"))
    shutil.copytree(ROOT / "examples", folder / "examples")
    for name in _LINKED_FILES:
        shutil.copy(ROOT / name, folder)
    readme = (ROOT / "README.md").read_text("utf-8")
    listed = re.findall(r"^\| \[([^\]]+)\]\((docs/[^)#]+\.md)\)", readme, re.M)
    pages = [f"{title} <{path}>" for title, path in listed]
    (folder / "index.md").write_text(readme + _menu([*pages, "commands.md", "CONTRIBUTING.md"]), "utf-8")
    (folder / "commands.md").write_text(_commands(), "utf-8")
    for page in (folder / "docs").glob("*.md"):
        text = page.read_text("utf-8").replace("](../README.md", "](../index.md")
        if page.name == "python.md":
            text = _with_links(text, "") + _menu(
                f"api/{_file_of(name)}" for name in sorted(_NAMES, key=str.lower)
            )
        else:
            text = _with_links(text, "jacd.")
        page.write_text(text, "utf-8")
    (folder / "docs/api").mkdir()
    for name in _NAMES:
        (folder / "docs/api" / _file_of(name)).write_text(_page_of(name), "utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, default=ROOT / "build/site", help="default: build/site"
    )
    site = parser.parse_args().folder
    with tempfile.TemporaryDirectory() as scratch:
        source, cache = Path(scratch, "source"), Path(scratch, "cache")
        stage(source)
        options = [
            "--quiet",
            "--fail-on-warning",
            "--conf-dir",
            Path(__file__).parent,
            "--doctree-dir",
            cache,
        ]
        status = build_main(list(map(str, [*options, source, site])))
    if not status:
        print(f"Open {site / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
