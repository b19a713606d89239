import json
from importlib.util import find_spec

import pytest
from hypothesis import settings

from jacd.cli import main
from support import ROOT

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

HAS_GNURADIO = find_spec("gnuradio.gr") is not None


def pytest_configure(config):
    if not HAS_GNURADIO:
        needing = [ROOT / "tests/gnuradio", ROOT / "python/jacd/blocks"]
        config.option.ignore = [*(config.option.ignore or ()), *map(str, needing)]


def pytest_runtest_setup(item):
    if not HAS_GNURADIO and item.get_closest_marker("gnuradio"):
        pytest.skip("this Python has no GNU Radio")


@pytest.fixture(scope="session")
def traces():
    folder = ROOT.parent / "shared" / "traces"
    if not folder.is_dir():
        pytest.skip("the measured traces are other people's data, and are not at ../shared/traces")
    return folder


def _no_constants(name):
    raise AssertionError(f"{name} is not JSON")


@pytest.fixture
def cli(capfd):
    """Runs a command with --json and returns what it printed, having checked the exit code."""

    def run(*words, code=0):
        status = main([*map(str, words), "--json"])
        printed = capfd.readouterr()
        assert status == code, printed.err
        return json.loads(printed.out, parse_constant=_no_constants)

    return run


@pytest.fixture
def refusal(capfd):
    """Runs a command that must exit 2 with one line, and returns that line."""

    def run(*words):
        status = main(list(map(str, words)))
        printed = capfd.readouterr()
        assert (status, printed.out, printed.err.count("\n")) == (2, "", 1), printed
        return printed.err

    return run
