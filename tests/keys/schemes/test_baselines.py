"""ASBG, the differential quantizer and CQA, each against its rule a sample at a time."""

import numpy as np
import pytest

import jacd
from jacd.keys.schemes.asbg import Asbg
from jacd.keys.schemes.cqa import Cqa
from jacd.keys.schemes.differential import Differential
from support import fading
from support.secrecy_cases import events, overheard

NAMES = ("asbg", "differential", "cqa")


def envelopes():
    ends = np.abs(fading(1003, 6)).astype(float)
    ends[:, np.random.default_rng(1).permutation(1003)[:43]] = np.nan  # of 960, none lies on a threshold
    return ends


@pytest.mark.parametrize(("levels", "alpha"), [(2, 0.3), (4, 0), (5, 0)])
def test_asbg(levels, alpha):
    alice, expected = envelopes()[0], []
    for start in range(0, len(alice), 64):
        block = 20 * np.log10(alice[start : start + 64])
        above, below = (np.nanmean(block) + side * alpha * np.nanstd(block) for side in (1, -1))
        inner = np.linspace(np.nanmin(block), np.nanmax(block), levels + 1)[1:-1]
        for level in block:
            if levels == 2:
                expected.append(1 if level > above else 0 if level < below else -1)
            else:
                expected.append(-1 if np.isnan(level) else sum(level >= inner))
    assert Asbg([0], [], levels, alpha, block=64).cut(alice).tolist() == expected
    assert set(Asbg([0], [], levels, alpha).cut(np.full(100, 0.3))) == {-1}


def test_differential():
    alice = envelopes()[0]
    changes = [20 * np.log10(now / before) for before, now in zip(alice, alice[3:])]
    resolution = 0.25 * np.sqrt(np.nanmean(np.square(changes)))
    expected = [1 if change > resolution else 0 if change < -resolution else -1 for change in changes]
    assert Differential([0], [], guard=0.25, lag=3).cut(alice).tolist() == [-1] * 3 + expected


@pytest.mark.parametrize("levels", [2, 3, 4])
def test_cqa(levels):
    ends, expected = envelopes(), []
    known = np.isfinite(ends[0])
    for alice, bob in ((np.argsort(np.argsort(ends[:, known])) + 0.5) / known.sum()).T:
        label, half = divmod(int(2 * levels * alice), 2)
        centres = (2 * np.arange(levels) + half + 0.5) / (2 * levels)
        expected.append([label, np.abs(centres - bob).argmin()])
    labels = np.array(Cqa([0], [], levels).label_both(*ends))
    assert labels[:, known].T.tolist() == expected and np.all(labels[:, ~known] == -1)


@pytest.mark.parametrize("scheme", NAMES)
def test_each_makes_a_key(scheme):
    alice, bob = jacd.generate_key(*fading(7001, 4, 0.99), scheme=scheme)
    assert alice.key == bob.key != b"" and alice.report["settings"]["scheme"] == scheme


@pytest.mark.slow
def test_cqas_map_is_charged_for_what_it_tells(monkeypatch):
    ends = fading(12_000, 2, 0.99)
    sound = jacd.generate_key(*ends, scheme="cqa", levels=2)[0]
    monkeypatch.setattr(Cqa, "_halves", lambda self, values: self._places(values) < 1)  # the label itself
    telling = jacd.generate_key(*ends, scheme="cqa", levels=2)[0]
    assert sound.secret_bits > 4000 and telling.secret_bits == 0
    assert telling.report["budget"]["public_positions_and_errors"] > sound.secret_bits


@pytest.mark.slow
@pytest.mark.parametrize("scheme", NAMES)
def test_each_keeps_under_known_ceilings(scheme):
    for case in (events(1, "flat pulse of 9", samples=30_000), overheard(1, "as it is", samples=30_000)):
        result = jacd.generate_key(case.alice, case.bob, **{**case.options, "scheme": scheme})[0]
        assert result.secret_bits <= case.ceiling
