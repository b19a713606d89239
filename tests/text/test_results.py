import json
import pickle
import re

import pytest

import jacd
from jacd.cli import main
from support import fading


@pytest.fixture(scope="module")
def result():
    return jacd.measure(fading(5000), sample_rate=20)


def test_results_are_dicts_that_print_as_tables(result, capsys):
    theory = jacd.predict(jacd.design_quantizer(0.84))
    main(["design"])
    assert str(theory) in capsys.readouterr().out
    for each in (theory, result):
        assert isinstance(each, dict) and json.loads(json.dumps(each)) == each == pickle.loads(
            pickle.dumps(each)
        )
        assert "same-bin share" in repr(each) and "{" not in repr(each)
    del theory["thresholds"]
    assert repr(theory) == repr(dict(theory))


def test_a_row_has_one_notation(result):
    lines = [line for line in str(result).splitlines() if line.startswith(("raw", "same-bin"))]
    assert len(lines) == 4
    for line in lines:
        decimals = [len(each) for each in re.findall(r"\d\.(\d+)", line)]
        assert len(decimals) == 4 and len(set(decimals)) == 1 and max(decimals) <= 3
