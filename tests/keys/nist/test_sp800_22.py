"""The worked examples are those of SP 800-22 revision 1a, by section, and its Appendix B."""

import mpmath
import numpy as np
import pytest

from jacd.keys.nist import sp800_22 as nist


def digits(text):
    return np.array(list(text), np.uint8)


PI = digits(f"{0xC90FDAA22168C234C4C6628B8:b}")
RUNS = digits(f"{0xCC156C4CE0024D5113D680D7CCE6D8B2:b}")


@pytest.mark.parametrize(
    ("test", "arguments", "printed"),
    [
        (nist.frequency, [digits("1011010101")], 0.527089),  # 2.1.4
        (nist.frequency, [PI], 0.109599),
        (nist.block_frequency, [digits("0110011010"), 3], 0.801252),  # 2.2.4
        (nist.block_frequency, [PI, 10], 0.706438),
        (nist.runs, [digits("1001101011")], 0.147232),  # 2.3.4
        (nist.runs, [PI], 0.500798),
        (nist.longest_run, [RUNS], 0.180609),  # 2.4.8
        # 2.6.8 prints 0.168669, from 46 low peaks. There are 48, by the sum below.
        (nist.spectral, [PI], 0.646355),
        (nist.serial, [digits("0011011101"), 1, 3], 0.808792),  # 2.11.6
        (nist.serial, [digits("0011011101"), 2, 3], 0.670320),
        (nist.approximate_entropy, [digits("0100110101"), 3], 0.261961),  # 2.12.4
        (nist.approximate_entropy, [PI], 0.235301),
        (nist.cumulative_sums, [PI], 0.219194),  # 2.13.8
        (nist.cumulative_sums, [PI[::-1]], 0.114866),
    ],
)
def test_worked_examples(test, arguments, printed):
    assert test(*arguments) == pytest.approx(printed, abs=1e-6)


def test_the_spectral_example_has_48_low_peaks():
    peaks = [abs(np.sum((2.0 * PI - 1) * np.exp(2j * np.pi * k * np.arange(100) / 100))) for k in range(50)]
    assert sum(peak < np.sqrt(100 * np.log(20)) for peak in peaks) == 48


@pytest.mark.slow
def test_a_million_bits_of_e():
    with mpmath.workprec(1_000_064):
        bits = digits(f"{int(mpmath.ldexp(mpmath.e, 999_998)):b}")
    printed = {
        0.953749: nist.frequency(bits),
        0.211072: nist.block_frequency(bits, 128),
        0.561917: nist.runs(bits),
        0.718945: nist.longest_run(bits),
        0.847187: nist.spectral(bits),
        0.766182: nist.serial(bits, 1, 16),
        0.843764: nist.serial(bits, 1, 2),
        0.561915: nist.serial(bits, 2, 2),
        0.700073: nist.approximate_entropy(bits, 10),
        0.669887: nist.cumulative_sums(bits),
        0.724266: nist.p_value("cumulative sums, reverse", bits),
    }
    assert list(printed.values()) == pytest.approx(list(printed), abs=2e-6)


def test_the_chances_of_the_longest_runs_in_128_bits():
    def at_most(run):
        endings = [1.0] + [0.0] * run  # by the number of ones that the bits so far end in
        for _ in range(128):
            endings = [sum(endings) / 2, *(chance / 2 for chance in endings[:-1])]
        return sum(endings)

    chances = np.diff([0, *map(at_most, range(4, 9)), 1])
    assert nist._RUN_CLASSES[6272] == (128, 4, pytest.approx(chances, abs=1e-6))


@pytest.mark.parametrize("name", nist.TESTS)
def test_random_bits_fail_one_time_in_100_and_sticky_ones_always(name):
    rng, least = np.random.default_rng(1), nist.TESTS[name][0]
    found = [nist.p_value(name, rng.integers(0, 2, rng.integers(least, 9000), np.uint8)) for _ in range(300)]
    assert np.count_nonzero(np.less(found, nist.SIGNIFICANCE)) <= 10  # four standard errors over 3
    assert nist.p_value(name, np.repeat(rng.random(1000) < 0.6, 5).astype(np.uint8)) < 1e-4
    assert nist.p_value(name, np.ones(least - 1, np.uint8)) is None


def test_a_real_key_gets_verdicts_and_no_p_values():
    assert set(nist.check_key(bytes(8)).values()) == {"skipped"}
    assert set(nist.check_key(bytes(64)).values()) == {"fail"}
