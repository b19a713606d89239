"""What the dashboard draws, and the names of the ports in Companion."""

import numpy as np
import pytest
import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

import jacd
from jacd.report.live.dashboard import Dashboard, readings
from support import PAPER_EDGES, ROOT, fading, naive_label, naive_runs

STORED = sorted((ROOT / "tests/data/flowgraphs-3375bd5").glob("*.grc"))


def boxes(collection):
    """(left, right, low, high) of each rectangle."""
    return [tuple(path.get_extents().get_points().T.ravel()) for path in collection.get_paths()]


def stats(levels, **link):
    theory = jacd.predict(jacd.design_quantizer(jacd.Link(doppler=100, sample_rate=2e4, **link), levels))
    return {"theory": theory, "cumulative": jacd.KgrMeter(levels, 2e4).totals()}


@pytest.mark.parametrize("edges", [PAPER_EDGES, [0, 0.8, np.inf]])
def test_each_joint_run_is_shaded_across_its_bin(edges):
    ends, dashboard = np.abs(fading(400)), Dashboard(with_envelopes=True)
    alice, bob = (np.array([naive_label(value, edges) for value in end]) for end in ends)
    dashboard.show_envelopes(ends, np.where(alice == bob, alice, -1), edges)
    axes = dashboard.figure.axes[0]
    expected = [
        (start - 0.5, start + length - 0.5, edges[bin_], min(edges[bin_ + 1], axes.get_ylim()[1]))
        for start, length, bin_ in naive_runs(alice, bob)
    ]
    assert len(expected) > 20 and boxes(axes.collections[0]) == expected


def test_only_the_bins_in_use_are_drawn_and_the_legend_lists_what_is():
    dashboard = Dashboard(with_envelopes=False)
    dashboard.show_means(stats(8, rho=1))  # nothing counted yet
    later = stats(3, snr_db=20)
    later["cumulative"]["mean_run"] = [4.0, None, 500.0]
    dashboard.show_means(later)
    (axes,) = dashboard.figure.axes
    assert list(axes.get_xticks()) == [0, 1, 2] and axes.get_ylim()[1] > 500
    assert [high for *_, high in boxes(axes.collections[0])] == [4, 0, 500]
    assert {line.get_label(): list(line.get_ydata()) for line in axes.lines} == {
        "predicted": later["theory"]["mean_run"],
        "closed form": later["theory"]["closed_form"]["mean_run"],
    }
    assert [text.get_text() for text in axes.get_legend().texts] == ["measured", "predicted", "closed form"]


def test_readings_have_few_digits():
    measured = {"p_same": 0.629194, "sample_kgr": 25467.005859, "excursion_kgr": None}
    predicted = {"p_same": 0.635749, "sample_kgr": 25429.953125, "excursion_kgr": 22.8443}
    rows = readings({"cumulative": measured, "theory": predicted})
    assert list(rows.values()) == [("0.629", "0.636"), ("25500", "25400"), ("-", "22.8")]


@pytest.fixture(scope="module")
def companion(tmp_path_factory):
    """Companion without its window."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gnuradio.grc.core.Constants.CACHE_FILE", str(tmp_path_factory.mktemp("grc") / "cache"))
        platform = Platform(version=gr.version(), prefs=gr.prefs())
        platform.build_library([*platform.config.block_paths, str(ROOT / "grc")])
    return platform


def opened(companion, stored):
    flowgraph = companion.make_flow_graph()
    flowgraph.import_data(stored)
    flowgraph.validate()
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    assert sorted(map(list, flowgraph.export_data()["connections"])) == sorted(stored["connections"])
    return flowgraph


def stream_ports(block):
    """The names of the outputs, which must have the numbers that the block gives them."""
    ports = [port for port in block.active_sources if port.domain == "stream"]
    assert [port.key for port in ports] == [str(number) for number in range(len(ports))]
    return [port.name for port in ports]


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_released_flowgraphs_open_with_every_connection(companion, path):
    opened(companion, yaml.safe_load(path.read_text()))


def test_a_released_meter_with_its_outputs_in_another_order_keeps_its_connections(companion):
    stored = yaml.safe_load((STORED[0].parent / "dashboard.grc").read_text())
    meter = next(block["parameters"] for block in stored["blocks"] if block["name"] == "meter")
    vectors = yaml.safe_load(meter["vector_outputs"])
    meter["outputs"] = str(yaml.safe_load(meter["outputs"])[::-1])
    names = stream_ports(opened(companion, stored).get_block("meter"))
    assert names == [*(f"figure{number}" for number in range(6)), *vectors]


def test_ports_are_named_for_what_they_carry_as_a_block_is_edited(companion):
    flowgraph = opened(companion, yaml.safe_load((ROOT / "examples/simulation.grc").read_text()))

    def ports_with(name, **parameters):
        block = flowgraph.get_block(name)
        for key, value in parameters.items():
            block.params[key].set_value(str(value))
        flowgraph.rewrite()
        return stream_ports(block)

    for extra in ("bits", "thresholds"):
        assert ports_with("quantize_alice", extra=extra) == ["label", extra]
    assert ports_with("quantize_alice", extra="none") == ["label"]

    every = [port.name for port in flowgraph.get_block("meter").sources if "." in port.name]
    scalars, vectors = every[:19], every[19:]
    jacd.kgr_meter(outputs=scalars, vector_outputs=vectors)  # it refuses a name that it does not know
    assert ports_with("meter", outputs=scalars, vector_outputs=vectors) == every
    names = ports_with("meter", outputs=scalars[:1] * 2, vector_outputs=vectors[2::-2])
    assert names == ["figure0", "figure1", "per_bin0", "per_bin1"]
    assert ports_with("meter", outputs=scalars[4::5], vector_outputs=[]) == scalars[4::5]
    assert ports_with("meter", outputs=[], vector_outputs=vectors[-1:]) == vectors[-1:]
