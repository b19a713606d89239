"""Flowgraphs as Companion opens them, and the names of the ports there."""

import pytest
import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

import jacd
from jacd.cli.companion import example_names, example_text
from support import ROOT

STORED = sorted((ROOT / "tests/data/flowgraphs-3375bd5").glob("*.grc"))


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


@pytest.mark.parametrize("name", example_names())
def test_each_example_opens_with_every_connection(companion, name):
    opened(companion, yaml.safe_load(example_text(name)))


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
