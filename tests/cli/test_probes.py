import numpy as np
import pytest

import jacd
from support.bursts import PERIOD, bursts


def test_probes_command(cli, refusal, tmp_path):
    numbers, path = [0, 1, 2, 5, 6], tmp_path / "iq.cf32"
    samples = bursts(numbers, [1] * 5, "bob") * np.exp(2j * np.pi * 0.02 * np.arange(5 * PERIOD))
    (samples + np.random.default_rng(0).normal(0, 0.05**0.5, 10 * PERIOD).view(complex)).astype("c8").tofile(
        path
    )
    assert "--sample-rate" in refusal("probes", path)
    result = cli("probes", path, "--sample-rate", 1e6, "--out", tmp_path / "log.csv")
    assert (result["sender"], result["probes"], result["lost"]) == ("bob", 5, 2)
    assert result["median_snr_db"] == pytest.approx(10, abs=0.5)
    assert result["median_offset_hz"] == pytest.approx(2e4, abs=300)
    assert jacd.open_pair(tmp_path / "log.csv", tmp_path / "log.csv").alice.ids.tolist() == numbers
