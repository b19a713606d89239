"""Users' own quantizers."""

import runpy

import numpy as np
import pytest

import jacd
from jacd.keys.schemes.custom import run_quantizer
from jacd.keys.schemes.custom_file import named_scheme
from support import ROOT, fading, write_pair

EXAMPLE = ROOT / "examples/my_quantizer.py"
swings = runpy.run_path(str(EXAMPLE))["swings"]
ENDS = fading(30_000, rho=0.99)


def test_the_example_gets_a_key_from_the_samples_as_they_are():
    seen = []
    alice, bob = jacd.generate_key(*ENDS, scheme=lambda envelope: seen.append(envelope) or swings(envelope))
    assert alice.key == bob.key and 200 < alice.secret_bits < 1500  # it makes at most 1,500 labels
    assert all(any(np.array_equal(np.abs(end), each) for each in seen) for end in ENDS)


def noise(seed, count):
    return np.random.default_rng(seed).integers(0, 2, count)


@pytest.mark.parametrize(
    ("quantizer", "reason"),
    [
        (lambda envelope: noise(7, len(envelope)), "ignores the channel"),
        (lambda envelope: np.zeros(len(envelope), int), "ignores the channel"),
        (lambda envelope: noise(round(envelope.mean()), len(envelope)), "ignores the channel"),
        (lambda envelope: noise(int(envelope[:4000:400].argmax()), len(envelope)), "not local"),
        (lambda envelope: np.full(len(envelope), -1), "too short"),
    ],
)
def test_labels_that_are_not_the_channels_get_no_key(quantizer, reason):
    assert all(result.reason.startswith(reason) for result in jacd.generate_key(*ENDS, scheme=quantizer))


def test_scrambled_copies_of_a_label_earn_nothing():
    def stretched(envelope):
        labels = np.repeat(swings(envelope)[10::20], 20)
        return np.where(labels < 0, -1, labels ^ noise(7, len(labels)))

    assert jacd.generate_key(*ENDS, scheme=stretched)[0].secret_bits <= np.sum(swings(np.abs(ENDS[0])) >= 0)


def test_many_levels():
    def sixteen(envelope):
        labels = np.searchsorted(np.quantile(envelope, np.arange(1, 16) / 16), envelope)
        return np.where(np.arange(len(envelope)) % 2, -1, labels)

    alice, bob = jacd.generate_key(*fading(4000, 2, 0.9999), scheme=sixteen)
    assert alice.key == bob.key != b"" and alice.report["settings"]["levels"] == 16


@pytest.mark.parametrize(
    ("quantizer", "message"),
    [
        (lambda envelope: 1 / 0, "raised ZeroDivisionError"),
        (lambda envelope: envelope[::2] > 1, r"returned shape \(15000,\)"),
        (lambda envelope: None, r"returned shape \(\)"),
        (lambda envelope: envelope, "whole numbers"),
        (lambda envelope: np.full(len(envelope), -2), "whole numbers"),
        (lambda envelope: ["a"] * len(envelope), "whole numbers"),
    ],
)
def test_a_faulty_quantizer_gets_one_clear_error(quantizer, message):
    with pytest.raises(jacd.ParameterError, match=message):
        jacd.Party("bob", ENDS[1], unauthenticated=True, scheme=quantizer)


@pytest.mark.parametrize("schemes", [(swings, "auto"), ("auto", swings)])
def test_code_is_never_taken_from_the_peer(schemes):
    alice, bob = (
        jacd.Party(role, end, bytes(16), scheme=scheme)
        for role, end, scheme in zip(("alice", "bob"), ENDS, schemes)
    )
    assert bob.receive(alice.receive(bob.receive(alice.start()))) is None
    assert alice.result.reason == bob.result.reason and "same function" in bob.result.reason


def test_on_the_command_line(cli, refusal, tmp_path):
    paths, file = write_pair(tmp_path, ENDS), tmp_path / "mine.py"
    file.write_text(
        f"{EXAMPLE.read_text()}\n\ndef chatty(envelope):\n    print('hello')\n    return swings(envelope)\n"
    )
    result = cli("keygen", *paths, "--scheme", f"{file}:chatty")
    assert result["keys_match"] and result["settings"]["scheme"] == "chatty"
    assert "no function other" in refusal("keygen", *paths, "--scheme", f"{file}:other")
    assert "does not exist" in refusal("keygen", *paths, "--scheme", "nowhere.py:f")
    assert "FILE.py:function" in refusal("compare", *paths, "--scheme", "median")
    (broken := tmp_path / "broken.py").write_text("def f(:\n")
    assert "SyntaxError" in refusal("keygen", *paths, "--scheme", f"{broken}:f")


@pytest.mark.parametrize(
    ("source", "line"),
    [
        ("import numpy as np\ndef cut(x):\n    return np.reshape(x, (7, 7))\n", 3),
        ("def inner():\n    return 1 / 0\ndef cut(x):\n    return inner()\n", 2),
        ("\n\n\nimport nothing_of_the_kind\n", 4),
        ("\ndef cut(x)\n", 2),
    ],
)
def test_an_error_in_a_users_file_shows_its_place(tmp_path, source, line):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(jacd.JacdError, match=rf"mine\.py, line {line}\)"):
        run_quantizer(named_scheme(f"{tmp_path}/mine.py:cut"), np.ones((10, 1)))
