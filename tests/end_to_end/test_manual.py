"""The manual's commands and Python work in the order given, and print what it shows."""

import re

import pytest

import jacd
from support import ROOT
from support.manual import other_versions, outputs_of, seeded_part, steps_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def _case(page):
    needs_gnuradio = any("gnuradio" in step.code for step in steps_of(page))
    return pytest.param(page, id=page.name, marks=[pytest.mark.gnuradio] if needs_gnuradio else [])


@pytest.mark.slow
@pytest.mark.parametrize("page", [_case(page) for page in PAGES if steps_of(page)])
def test_a_page_can_be_followed(page, tmp_path):
    steps, with_figures = steps_of(page), not other_versions()
    for step, printed in zip(steps, outputs_of(steps, tmp_path), strict=True):
        if step.shown is not None:
            assert seeded_part(printed, with_figures) == seeded_part(step.shown, with_figures), (
                f"run: python tests/support/manual.py {page}"
            )


def test_only_a_fresh_keys_checks_may_differ():
    shown = "SP 800-22 checks\nruns   pass\nserial  skipped\n\nbits  4496\nraw bits  pass\n"
    assert seeded_part(shown.replace("runs   pass", "runs   fail"), True) == seeded_part(shown, True)
    for old, new in (("4496", "4497"), ("skipped", "pass"), ("bits  pass", "bits  fail")):
        assert seeded_part(shown.replace(old, new), True) != seeded_part(shown, True)
    assert seeded_part(shown.replace("4496", "512"), False) == seeded_part(shown, False)
    for bits, seeded in (("hashed key", False), ("raw bits", True)):
        tables = [f"NIST SP 800-22 p-values of the {bits}\nauto  {p}\n" for p in ("  0.512", "<.001*")]
        assert (seeded_part(tables[0], True) != seeded_part(tables[1], True)) == seeded


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_python_page_lists_every_public_name():
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs/python.md").read_text("utf-8")))
    assert set(dir(jacd)) - listed == {"__version__"}
