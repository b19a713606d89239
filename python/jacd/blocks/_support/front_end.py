"""Settings that suit any radio, chosen from what its driver offers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from ...errors import ParameterError, require

Span = tuple[float, float]
_SHARED_PORT = "TX/RX"  # a USRP switches this one between its transmitter and its receiver
_BACK_OFF_DB = 40  # of the transmit gain from full power, which radios put anywhere from 31.5 to 89.8 dB


class FrontEnd(NamedTuple):
    """What is asked of one direction of a radio. An empty `antenna` and a `gain` of None leave the choice."""

    sends: bool
    samp_rate: float
    frequency: float
    antenna: str
    gain: float | None

    @property
    def _direction(self) -> str:
        return "transmit" if self.sends else "receive"

    def antenna_among(self, offered: Sequence[str], current: str) -> str:
        """The port for both directions if there is one, and else the driver's own choice."""
        usable = [name for name in offered if name != "NONE"] or [self.antenna or current]
        require(
            not self.antenna or self.antenna in usable,
            f"this radio has no {self._direction} antenna {self.antenna!r}, only {', '.join(usable)}",
        )
        return next(name for name in (self.antenna, _SHARED_PORT, current, *usable) if name in usable)

    def gain_within(self, low: float, high: float) -> float:
        """Drivers clip or ignore a gain out of range, so that one meant as low may be full power."""
        if self.gain is None:
            return max(low, high - _BACK_OFF_DB) if self.sends else (low + high) / 2
        require(
            low <= self.gain <= high,
            f"this radio's {self._direction} gain goes from {low:g} to {high:g} dB, not to {self.gain:g}",
        )
        return self.gain

    def bandwidth_among(self, spans: Sequence[Span]) -> float:
        """The narrowest filter that passes the sample rate, or else the widest; 0 if there is no choice."""
        passing = [max(low, self.samp_rate) for low, high in spans if high >= self.samp_rate]
        return min(passing, default=max((high for _, high in spans), default=0))

    def announce(self, antenna: str, gain: float, gains: Span, samp_rate: float) -> None:
        """Print what the radio was set to. It may have rounded the sample rate."""
        print(
            f"{self._direction}: {self.frequency / 1e6:.9g} MHz, {samp_rate / 1e6:.9g} MS/s, "
            f"antenna {antenna}, gain {gain:g} dB (from {gains[0]:g} to {gains[1]:g})",
            flush=True,
        )
        if self.sends and antenna != _SHARED_PORT:
            print("this radio receives on another connector: join the two by a switch or a circulator")


@contextmanager
def driver_errors(device: str) -> Iterator[None]:
    try:
        yield
    except ParameterError:
        raise
    except (RuntimeError, ValueError, LookupError) as error:
        raise ParameterError(f"cannot set up the radio {device!r}: {' '.join(str(error).split())}") from None
