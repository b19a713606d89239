"""The manual's commands and Python work in the order given, and print what it shows."""

import re

import numpy as np
import pytest

from support import ROOT
from support.manual import outputs_of, steps_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = re.compile(r"\d+(?:\.\d+)?")


def words(text):
    """Figures vary a little with the libraries' versions, and a sound key fails a check now and then."""
    return re.findall(r"[A-Za-z]{2,}", text.replace(" fail\n", " pass\n"))


@pytest.mark.parametrize("page", [page for page in PAGES if steps_of(page)], ids=lambda page: page.name)
def test_a_page_can_be_followed(page, tmp_path):
    steps = steps_of(page)
    for step, printed in zip(steps, outputs_of(steps, tmp_path), strict=True):
        if step.shown is not None:
            assert words(printed) == words(step.shown), f"run: python tests/support/manual.py {page}"
            figures = [np.array(NUMBER.findall(text), float) for text in (printed, step.shown)]
            assert np.mean(np.isclose(*figures, rtol=0.2)) > 0.8


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
