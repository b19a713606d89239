"""All that a program written against a release can name is still there."""

import json
from collections import defaultdict

import pytest

from support import ROOT, surface

RELEASES = [json.loads(path.read_text()) for path in sorted(ROOT.glob("tests/data/surface-*.json"))]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return surface.write_recordings(tmp_path_factory.mktemp("surface"))


def lost(part, today):
    """For each command, class or block in that part of the surface: the released names that it now lacks."""
    released = defaultdict(set)
    for release in RELEASES:
        for owner, names in release[part].items():
            released[owner].update(names)
    return {
        owner: gone
        for owner, names in released.items()
        if (gone := sorted(names - set(today[owner])) if owner in today else "all")
    }


def accepts_every_call(today, released):
    """Whether a function with today's arguments takes each call that the released ones took."""

    def by_position(listed):
        return [name.rstrip("=") for name in listed[: [*listed, "*"].index("*")] if name != "**"]

    order = by_position(released)
    kept = all(name in today or f"{name}=" in today for name in released if name != "*")
    needed = all(name in released for name in today if not name.endswith(("=", "*")))
    return by_position(today)[: len(order)] == order and kept and needed


def test_flags(cli, files):
    missing = lost("flags", surface.flags())
    for choice in missing.pop("keygen", ()):  # --scheme also takes a user's function, so it lists no choices
        assert choice.startswith("--scheme ") and choice != "--scheme VALUE"
        cli("keygen", *files[:2], "--lag", 11_900, *choice.split(), code=3)
    assert not missing


@pytest.mark.gnuradio
@pytest.mark.slow
def test_json_keys(files):
    assert not lost("json_keys", surface.json_keys(*files))


@pytest.mark.gnuradio
def test_names_methods_and_attributes(files):
    assert not lost("attributes", surface.attributes(*files))


@pytest.mark.gnuradio
def test_arguments():
    today = surface.signatures()
    assert not {
        name: (released, today.get(name))
        for release in RELEASES
        for name, released in release["signatures"].items()
        if name not in today or not accepts_every_call(today[name], released)
    }


@pytest.mark.gnuradio
def test_blocks_in_companion_and_the_examples_flags():
    assert not lost("companion", surface.companion())


@pytest.mark.parametrize(
    ("today", "accepted"),
    [
        ("a b= * c=", True),
        ("a= b= new= c= * newer=", True),
        ("a new= b= * c=", False),
        ("a * b= c=", False),
        ("a b * c=", False),
        ("a b= * renamed=", False),
        ("a b= * c= new", False),
    ],
)
def test_which_changes_of_arguments_count_as_breaks(today, accepted):
    assert accepts_every_call(today.split(), ["a", "b=", "*", "c="]) == accepted
