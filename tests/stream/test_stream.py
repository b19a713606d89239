"""The streaming code against per-sample loops, for any chunking."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jacd
from jacd.analysis.counting import power_moments
from jacd.stream.detector import RunDetector
from jacd.stream.meter import WindowedMeter
from jacd.stream.runs import RunTracker
from support import PAPER_EDGES, fading, naive_label, naive_runs

# The tracker compares powers, and that of a smaller amplitude is zero.
values = st.floats(1e-150, 3) | st.sampled_from([*PAPER_EDGES, math.nan, math.inf, -1.0])
cuts = st.lists(st.integers(0, 200), max_size=8).map(sorted)
labels = st.integers(-1, 4)
stretches = st.lists(
    st.tuples(labels, labels, st.booleans(), st.sampled_from([1, 1, 2, 3, 30])), min_size=1, max_size=30
)


def label_streams(parts):
    rows = [(ours, ours if same else theirs) for ours, theirs, same, length in parts for _ in range(length)]
    return np.array(rows, np.int16).T


def naive_figures(alice, bob):
    both = [(a, b) for a, b in zip(alice.tolist(), bob.tolist()) if a >= 0 and b >= 0]
    flips = sum(bin((a ^ a >> 1) ^ (b ^ b >> 1)).count("1") for a, b in both)
    lengths = [[length for _, length, bin_ in naive_runs(alice, bob) if bin_ == index] for index in range(5)]
    return {
        "samples": len(alice),
        "p_same": sum(map(sum, lengths)) / len(alice),
        "label_disagreement": sum(a != b for a, b in both) / len(both) if both else None,
        "bit_disagreement": flips / (3 * len(both)) if both else None,
        "runs": list(map(len, lengths)),
        "mean_run": [sum(each) / len(each) if each else None for each in lengths],
        "sample_kgr": pytest.approx(10 * math.log2(5) * sum(map(sum, lengths)) / len(alice)),
        "excursion_kgr": pytest.approx(10 * math.log2(5) * sum(map(len, lengths)) / len(alice)),
    }


@given(st.lists(values, max_size=200), cuts, st.sampled_from([0, 0.2]), st.sampled_from([None, 1.0, 4.0]))
def test_quantizer(samples, cuts, guard, mean_power):
    expected, energy, weight = [], 0.0, 0.0
    for value in samples:
        if math.isfinite(value):
            energy, weight = 0.75 * energy + value**2, 0.75 * weight + 1
        power = mean_power or (energy / weight if weight else 0)
        expected.append(naive_label(value / math.sqrt(power), PAPER_EDGES, guard) if power else -1)
    quantize = jacd.Quantizer(jacd.Design(PAPER_EDGES, guard), mean_power, track_window=4)
    assert np.concatenate([quantize(part) for part in np.split(np.array(samples), cuts)]).tolist() == expected


def test_256_levels_and_infinite_top():
    design = jacd.Design([*range(256), math.inf])
    assert jacd.Quantizer(design)(np.float32([0, 1, 200.5, 1e30, np.inf])).tolist() == [-1, 0, 200, 255, -1]
    assert np.all(np.abs(np.diff(jacd.gray_bits(np.arange(256), 256), axis=0)).sum(axis=1) == 1)


@given(stretches, cuts, st.integers(1, 5))
def test_detector(parts, cuts, min_run):
    alice, bob = label_streams(parts)
    detector, tracker, listed = RunDetector(min_run), RunTracker(), []
    for ours, theirs in zip(np.split(alice, cuts), np.split(bob, cuts)):
        listed += zip(*tracker.push(detector.push(ours, theirs)))
    totals, expected = detector.totals(5), naive_runs(alice, bob, min_run)
    flush = np.full(min_run, -1, np.int16)
    listed += zip(*tracker.push(detector.push(flush, flush)))
    assert [(start - detector.delay, length, bin_) for start, length, bin_ in listed] == expected
    assert totals["runs"] == [sum(run[2] == index for run in expected) for index in range(5)]


@given(stretches, cuts, st.integers(1, 40))
def test_meter(parts, cuts, window):
    alice, bob = label_streams(parts)
    meter = WindowedMeter(5, 10.0, window)
    for ours, theirs in zip(np.split(alice, cuts), np.split(bob, cuts)):
        meter.push(ours, theirs)
    expected = naive_figures(alice, bob)
    assert {name: meter.totals()[name] for name in expected} == expected
    if end := len(alice) // window * window:
        last = naive_figures(alice[end - window : end], bob[end - window : end])
        assert [meter.last_window()[name] for name in ("samples", "p_same")] == [window, last["p_same"]]


@pytest.mark.parametrize("kind", [np.int16, np.int64, float])
def test_the_meter_takes_a_label_out_of_range_for_none(kind):
    wild = np.random.default_rng(1).choice([0, 1, 2, 3, 4, 5, 256, 32767, -1, -2, -32768], (2, 4567))
    meter = jacd.KgrMeter(5, 10.0)
    meter.push(*wild.astype(kind))
    expected = naive_figures(*np.where((wild >= 0) & (wild < 5), wild, -1))
    assert {name: meter.totals()[name] for name in expected} == expected


def test_counters_pass_32_bits():
    meter = jacd.KgrMeter(2)
    meter.counts[[0, 4]] = 2**32 - 1
    meter.push([0, 0], [0, 0])
    assert (meter.totals()["samples"], meter.totals()["p_same"]) == (2**32 + 1, 1)


@pytest.mark.parametrize(("width", "levels"), [(1, 4), (1, 256), (3, 32)])
def test_long_chunks_against_a_sample_at_a_time(width, levels):
    """Long enough to cross the compiled loops' tiles, and to reach their vectorised parts."""
    gains = fading(5000, 300, 0.999, 50, subcarriers=3, delay_spread=1e-6)[..., :width]
    gains[0, 2040:2050], gains[1, 4095] = np.nan, np.inf
    edges = np.linspace(0, 2, levels + 1).tolist()
    expected = np.empty(gains.shape, int)
    for end, column in np.ndindex(2, width):
        energy = weight = 0.0
        for at, value in enumerate(np.abs(gains[end, :, column]).tolist()):
            if math.isfinite(value):
                energy, weight = 0.999 * energy + value * value, 0.999 * weight + 1
            expected[end, at, column] = naive_label(value / math.sqrt(energy / weight), edges)
    meter, ends = jacd.KgrMeter(levels, subcarriers=width), []
    for end in gains:
        quantize = jacd.Quantizer(jacd.Design(edges), None, 1000)
        ends.append(np.concatenate([quantize(part) for part in np.split(end, [1, 1, 4500])]))
    np.testing.assert_array_equal(ends, expected)
    meter.push(*map(np.squeeze, ends))
    runs = [run for column in range(width) for run in naive_runs(*expected[..., column])]
    both = expected[:, (expected >= 0).all(axis=0)]
    flips = sum(((a ^ a >> 1) ^ (b ^ b >> 1)).bit_count() for a, b in both.T.tolist())
    totals = meter.totals()
    assert totals["runs"] == np.bincount([run[2] for run in runs], minlength=levels).tolist()
    assert totals["p_same"] == sum(run[1] for run in runs) / (5000 * width)
    assert totals["bit_disagreement"] == flips / (both.shape[1] * math.log2(levels))


@pytest.mark.parametrize("mean_power", [None, 1.0])
@pytest.mark.parametrize("kind", ["f2", ">f4", "f8", "g", "c16", "i4"])
def test_any_array_is_labelled(kind, mean_power):
    def quantize(samples):
        return jacd.Quantizer(jacd.Design(PAPER_EDGES), mean_power)(samples).tolist()

    samples = np.array([1, 0, 2, 3, 1, 2], kind)
    unaligned = np.frombuffer(b" " + samples.tobytes(), kind, offset=1)  # and read-only
    assert quantize(unaligned) == quantize(samples.repeat(2)[::2]) == quantize([1.0, 0, 2, 3, 1, 2])


def test_shapes_that_do_not_fit_are_refused():
    quantize = jacd.Quantizer(jacd.Design(PAPER_EDGES), None)
    quantize(np.ones((5, 2)))
    with pytest.raises(jacd.ParameterError, match="2 subcarriers"):
        quantize(np.ones((5, 3)))
    with pytest.raises(jacd.ParameterError, match="joint labels"):
        jacd.KgrMeter(2).push([0, 1], [0, 1], [0])


@pytest.mark.parametrize(("kind", "scale"), [("c8", 1), ("c8", 1e18), ("c16", 1e-30), ("f4", 1e-18)])
@pytest.mark.parametrize("width", [1, 3])
def test_power_moments(kind, scale, width):
    gains = fading(30_000, subcarriers=3, delay_spread=1e-6)[..., :width]
    ends = (
        (np.abs(gains) if kind == "f4" else gains).astype(complex if kind != "f4" else float) * scale
    ).astype(kind)
    ends[0, 5], ends[1, 20_000:20_009, 0] = np.nan, np.inf
    moments = power_moments(jacd.RecordedPair.from_arrays(*ends))
    powers = np.ma.masked_invalid(np.abs(ends.astype(complex)) ** 2)
    np.testing.assert_allclose(moments.powers.reshape(2, width), powers.mean(axis=1), rtol=1e-10)
    each = [np.corrcoef(np.ma.compress_cols(powers[..., column]))[0, 1] for column in range(width)]
    np.testing.assert_allclose(moments.each_rho, each, rtol=1e-10)
    assert moments.missing == pytest.approx((width + 9) / (30_000 * width))
