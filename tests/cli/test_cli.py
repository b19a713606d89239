import sys

import pytest

from jacd.cli import COMMANDS, main
from support import children, fading, write_pair


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("design --rho 1.2", "rho"),
        ("design --rho nan", "rho"),
        ("design --levels 1", "levels"),
        ("design --levels 2.5", "--levels"),
        ("design --thresholds 0,2,1", "increase"),
        ("design --thresholds 0,a", "--thresholds"),
        ("design --guard 1", "guard"),
        ("design --balance sampled", "sample rate"),
        ("design --doppler 1,2 --sample-rate 50", "largest attainable"),
        ("simulate --samples 0", "samples"),
        pytest.param("simulate --seed -1", "seed", marks=pytest.mark.gnuradio),
        ("simulate --sample-rate 0", "sample rate"),
        ("simulate --save no/such/folder/x", "does not exist"),
        ("measure missing.cf32", "missing.cf32"),
        ("keygen missing.cf32 --epsilon 2", "epsilon"),
        pytest.param("companion nonesuch", "nonesuch", marks=pytest.mark.gnuradio),
        ("", "COMMAND"),
    ],
)
def test_bad_input(refusal, words, cause):
    assert cause in refusal(*words.split())


@pytest.mark.parametrize("command", COMMANDS)
def test_help(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: jacd {command}" in capsys.readouterr().out


def test_readable_tables(capsys, tmp_path):
    paths = list(map(str, write_pair(tmp_path, fading(40_000))))
    for words, expected in (
        (["design"], "0.16396"),
        (["simulate", "--samples", "1e5"], "predicted"),
        (["measure", *paths, "--balance", "measured"], "held out"),
        (["keygen", *paths], "reconciliation parities"),
    ):
        assert main(words) == 0
        assert expected in capsys.readouterr().out


@pytest.mark.parametrize("words", [["--help"], ["design", "--sample-rate", "20"]])
def test_light_commands_load_no_heavy_package(words):
    done = children.run(
        [sys.executable, "-X", "importtime", "-m", "jacd", *words], capture_output=True, text=True, check=True
    )
    assert "jacd.cli" in done.stderr
    assert not [name for name in ("gnuradio", "matplotlib", "numba") if name in done.stderr]
