"""The tests of SP 800-22, against the standard's worked examples."""

import numpy as np

from jacd.keys.nist import sp800_22


def test_sp800_22_worked_examples():
    pi = np.array([int(bit) for bit in bin(0xC90FDAA22168C234C4C6628B8)[2:]])
    found = [
        sp800_22.frequency(pi),
        sp800_22.block_frequency(pi, 10),
        sp800_22.runs(pi),
        sp800_22.cumulative_sums(pi),
        sp800_22.cumulative_sums(pi[::-1]),
        sp800_22.approximate_entropy(pi),
    ]
    np.testing.assert_allclose(found, [0.109599, 0.706438, 0.500798, 0.219194, 0.114866, 0.235301], atol=1e-6)
    assert set(sp800_22.check_key(bytes(8)).values()) == {"skipped"}
    assert set(sp800_22.check_key(bytes(64)).values()) == {"fail"}
