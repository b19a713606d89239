"""Keys from N probes by K subcarriers."""

import numpy as np
import pytest

import jacd
from support import fading
from support import secrecy_cases as cases

COUNT = 20_000


def bits(*ends, **options):
    alice, bob = jacd.generate_key(*ends, **options)
    assert alice.key == bob.key
    return alice.secret_bits


@pytest.fixture(scope="module")
def single():
    return bits(*fading(COUNT, snr_db=25))


def test_one_column_is_one_envelope(single):
    assert bits(*fading(COUNT, snr_db=25)[:, :, None]) == single


def test_copies_and_one_tap_are_worth_one_subcarrier(single):
    copies = np.repeat(fading(COUNT, snr_db=25)[:, :, None], 32, axis=2)
    for ends in (copies, fading(COUNT, snr_db=25, subcarriers=32)):
        assert 0.7 * single <= bits(*ends) <= 1.5 * single


@pytest.mark.slow
def test_four_taps_despite_agc_and_null_subcarriers(single):
    ends = np.abs(fading(COUNT, snr_db=25, subcarriers=32, taps=cases.FOUR_TAPS))
    assert bits(*ends) >= 2.5 * single
    assert bits(*ends, scheme="equiprobable") > single
    ends *= 10 ** np.random.default_rng(0).uniform(-0.5, 0.5, (2, COUNT, 1))
    ends[:, :, [0, 16]] = 0
    assert bits(*ends) >= 2 * single


def test_uneven_taps_stay_under_their_bound():
    case = cases.many_taps(1, (0, 1, 4, 10, 12, 17), 0.99, periods=300)
    assert 0 < bits(case.alice, case.bob) <= case.ceiling


@pytest.mark.slow
def test_an_eve_with_the_subcarriers_in_another_order_leaves_nothing():
    case = cases.overheard(1, "clock 1,000 ppm fast", samples=10_000, subcarriers=16)
    assert bits(case.alice, case.bob) > 0 == bits(case.alice, case.bob, eve=[case.options["eve"][0][:, ::-1]])


def test_ends_of_different_widths_are_told_so():
    assert jacd.generate_key(np.ones((999, 3)), np.ones((999, 4)))[1].reason.startswith("different shapes")


@pytest.mark.slow
def test_measured_csi(cli, traces):
    drone = cli("keygen", traces / "csi/drone/originalset.npy")
    assert drone["keys_match"] and drone["secret_bits"] >= 5000
    for still in ("intel5300-static", "atheros-static"):
        pytest.importorskip("csiread")
        assert not cli("keygen", *sorted(traces.glob(f"csi/{still}/*")), code=3)["secret_bits"]
