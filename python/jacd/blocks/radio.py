"""The two halves of any radio, so that one flowgraph serves them all."""

from __future__ import annotations

from typing import Any

from ..errors import number, one_of, positive
from ..files import PathLike
from ._support.front_end import FrontEnd
from .sim_radio_sink import sim_radio_sink
from .sim_radio_source import DEFAULT_AIR, sim_radio_source

_KINDS = ("sim", "uhd", "soapy")
_BUFFERED = 0.25  # seconds of samples; a Python flowgraph stalls for a tenth or two while it makes a key


def _real_radio(kind: str, device: str, driver: str, asked: FrontEnd) -> Any:
    """Each driver is imported only when it is asked for, since GNU Radio may be built without it."""
    if kind == "uhd":
        from ._support.usrp import usrp

        return usrp(device, asked)
    from ._support.soapy import SoapySink, soapy_source

    arguments = ",".join(filter(None, [driver and f"driver={driver}", device]))
    return (SoapySink if asked.sends else soapy_source)(arguments, asked)


def _front_end(sends: bool, samp_rate: float, frequency: float, antenna: str, gain: float | None) -> FrontEnd:
    gain = None if gain in (None, "") else number("gain", gain)
    return FrontEnd(
        sends, positive("sample rate", samp_rate), positive("frequency", frequency), antenna, gain
    )


def radio_source(
    kind: str,
    role: str,
    samp_rate: float = 1e6,
    frequency: float = 2.45e9,
    *,
    device: str = "",
    driver: str = "",
    antenna: str = "",
    gain: float | None = None,
    **simulated: Any,
) -> Any:
    """The receiver of a radio, with no AGC and a filter as wide as the sample rate. It prints its settings.

    Args:
        kind: "sim" for `sim_radio_source`, or "uhd" or "soapy" for GNU Radio's source of that name.
        role: "alice", "bob" or "eve". Only the simulated radio needs it.
        samp_rate: Samples a second.
        frequency: The carrier in Hz.
        device: The driver's arguments, such as "serial=31A2B3C".
        driver: SoapySDR's name for the driver, such as "lime".
        antenna: Empty takes TX/RX if the radio has it, and else the driver's choice.
        gain: In dB. None is the middle of the radio's range.
        simulated: Further arguments of `sim_radio_source`, which a real radio ignores.

    Returns:
        A block with one output.

    >>> radio_source("sim", "bob", 20e6, doppler=5).overflows
    0
    """
    if one_of("radio", kind, _KINDS) == "sim":
        return sim_radio_source(role, samp_rate, frequency=frequency, **simulated)
    block = _real_radio(kind, device, driver, _front_end(False, samp_rate, frequency, antenna, gain))
    block.set_min_output_buffer(round(_BUFFERED * samp_rate))
    return block


def radio_sink(
    kind: str,
    role: str,
    samp_rate: float = 1e6,
    frequency: float = 2.45e9,
    *,
    device: str = "",
    driver: str = "",
    antenna: str = "",
    gain: float | None = None,
    air: PathLike = DEFAULT_AIR,
) -> Any:
    """The transmitter of a `radio_source`'s radio. It sends bursts that have a `packet_len` tag, and no more.

    Args:
        kind: "sim" or "uhd", which obey `tx_time` tags, or "soapy", which sends at once.
        role: "alice" or "bob". Only the simulated radio needs it.
        samp_rate: As the source's.
        frequency: As the source's.
        device: As the source's.
        driver: As the source's.
        antenna: Empty takes TX/RX if the radio has it, and else the driver's choice.
        gain: In dB. None is 40 dB below the radio's highest, or its lowest.
        air: The simulated radio's folder.

    Returns:
        A block with one input.

    >>> radio_sink("sim", "bob").late
    0
    """
    if one_of("radio", kind, _KINDS) == "sim":
        return sim_radio_sink(role, air=air)
    return _real_radio(kind, device, driver, _front_end(True, samp_rate, frequency, antenna, gain))
