import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.special import j0

import jacd
from jacd.theory.capacity import secret_rate_bound


@pytest.mark.parametrize(("rate", "snr_db", "k"), [(5, 10, 0), (1.3, 20, 0), (3, 15, 4)])
def test_it_is_the_information_of_a_long_block_of_iq(rate, snr_db, k):
    count, correlation = 700, np.sqrt(k**2 + 0.9 * (1 + 2 * k)) - k
    modes = np.linalg.eigvalsh(toeplitz(j0(2 * np.pi / rate * np.arange(count)))) / (k + 1)
    bits = -np.log2(1 - (correlation * modes / (modes + 10 ** (-snr_db / 10))) ** 2).sum()
    assert secret_rate_bound(jacd.Link(0.9, 1, rate, snr_db, k)) == pytest.approx(
        bits * rate / count, rel=0.02
    )
