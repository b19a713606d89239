"""What a live link's status names, on a clock of the test's own."""

import time

import numpy as np
import pytest

from jacd.report.live import testbed

SOUND = {"probes": 10, "lost": 0, "clipped": 0, "snr_db": 25, "peer": "answers"}


@pytest.fixture
def run(monkeypatch):
    """Lets some seconds pass at Alice, with a status every 0.1 s, and returns the kinds of fault."""
    now, counts = [0.0], {"found": 0, "lost": 0, "clipped": 0, "restarts": 0}
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    link = testbed.Testbed(3, "bob")

    def passing(seconds, samples=True, **changes):
        probes, lost, clipped, snr_db, peer = {**SOUND, **changes}.values()
        for _ in range(round(10 * seconds)):
            now[0] += 0.1
            for name, count in (("found", probes), ("lost", lost), ("clipped", clipped)):
                counts[name] += count
            columns = {"envelope": np.ones(probes), "snr_db": np.full(probes, snr_db)}
            if samples:
                link.hear({**counts, **columns, "offset_hz": np.full(probes, 1200), "seconds": now[0]})
            link.see_peer({"peer": peer, "address": "ipc://bob"})
        return [fault.kind for fault in link.faults()]

    passing.link = link
    return passing


def test_a_sound_link_has_no_fault_nor_one_that_is_starting(run):
    assert run(4, probes=0, peer="silent") == run(20) == []
    assert run.link.line() == (
        "  23.9 s  from bob: 2,000 heard, 0 (0.0%) lost, 0 clipped; SNR 25.0 dB; offset +1.2 kHz; "
        "peer: answers; keys: 0"
    )


@pytest.mark.parametrize("sound_for", [0, 60])
@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        ({"samples": False}, testbed.NO_SAMPLES),
        ({"probes": 0}, testbed.SILENCE),
        ({"clipped": 1}, testbed.CLIPPING),
        ({"snr_db": 5}, testbed.WEAK_SIGNAL),
        ({"lost": 2}, testbed.LOSSES),
        ({"peer": "silent"}, testbed.NO_ANSWER),
        ({"peer": "wrong key"}, testbed.OTHER_KEY),
    ],
)
def test_a_fault_is_named_within_ten_seconds_and_no_longer_once_it_is_mended(run, sound_for, fault, kind):
    run(sound_for)
    assert run(9 if sound_for else 6, **fault) == [kind]
    assert run(4) == []


def test_a_stranger_with_another_key_is_no_fault(run):
    run(6)
    assert run(1, peer="wrong key") == []
