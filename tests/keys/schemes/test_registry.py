"""What all built-in schemes must do."""

import pytest

import jacd
from jacd.keys.schemes.registry import SCHEMES
from support import ROOT, fading

EXAMPLE = f"{ROOT}/examples/my_quantizer.py:swings"


@pytest.mark.slow
def test_every_scheme_gives_a_key_and_the_verdict_is_honest(cli, tmp_path):
    result = cli(
        "compare", "--rho", "0.99", "--samples", 4e4, "--scheme", EXAMPLE, "--plot", tmp_path / "sweep.png"
    )
    bits = {row["scheme"]: row["secret_bits"] for row in result["results"]}
    assert set(bits) == {*SCHEMES, "auto", "swings"} and min(bits.values()) > 0
    assert ("JACD balance loses" in result["verdict"]) == (bits["jacd"] < max(bits.values()))
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("levels", [2, 3, 4, 8])
def test_the_levels_that_are_asked_for_are_used(levels):
    alice, bob = jacd.generate_key(*fading(8000, 4, 0.999), levels=levels)
    assert alice.report["settings"]["levels"] == levels and alice.key == bob.key != b""
