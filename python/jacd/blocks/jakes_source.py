"""The correlated Jakes source."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..channel.fading import JakesChannel
from ..channel.profile import WIFI_SPACING
from ..compiled import preload
from ..theory.link import Link
from ._support.base import Pacer, ports
from ._support.designed import LinkBlock
from ._support.vectors import scale_buffers, vector


class jakes_source(LinkBlock):
    """Complex gains out: Alice, Bob, and Eve if `eve_rho` is given. See `JakesChannel` for the model.

    Each `set_` method changes its argument from the next sample on, and returns whether it took effect.

    Args:
        samp_rate: In Hz.
        doppler: The maximum Doppler shift in Hz: one value, or (Alice, Bob).
        rho: The correlation of the two channels' powers.
        seed: Fixes the samples, however the scheduler cuts them. None draws one.
        omega: The channel's mean power: one value, or (Alice, Bob).
        snr_db: White receiver noise: one value, or (Alice, Bob). None means no noise.
        eve_rho: Adds Eve's output, with this power correlation with Alice.
        realtime: Pace the stream to `samp_rate`, so that a change of setting shows at once.
        k_factor: The power of a line of sight over the scattered power, as a ratio.
        subcarriers: Above 1, each item is a vector of this many gains.
        spacing: The distance between subcarriers, in Hz.
        delay_spread: The RMS delay spread of an exponential profile, in seconds.
        taps: Instead, pairs of a delay in seconds and a relative power in dB.

    Example:
        >>> source = jakes_source(2e4, 100, k_factor=3, subcarriers=32, delay_spread=50e-9)
        >>> source.set_snr_db(20)
        True
    """

    def __init__(
        self,
        samp_rate: float = 2e4,
        doppler: Any = 100.0,
        rho: float = 0.84,
        seed: int | None = 1,
        *,
        omega: Any = 1.0,
        snr_db: Any = None,
        eve_rho: float | None = None,
        realtime: bool = False,
        k_factor: float = 0.0,
        subcarriers: int = 1,
        spacing: float = WIFI_SPACING,
        delay_spread: float | None = None,
        taps: Any = None,
    ) -> None:
        self._channel = JakesChannel(
            Link(rho, doppler, samp_rate, snr_db, k_factor),
            seed,
            omega,
            eve_rho,
            subcarriers=subcarriers,
            spacing=spacing,
            delay_spread=delay_spread,
            taps=taps,
        )
        streams, width = self._channel.streams, self._channel.subcarriers
        buffered = 0 if realtime else streams
        super().__init__(None, ports([vector(np.complex64, width)] * streams, 1), buffered)
        scale_buffers(self, buffered, width)
        self._settings.update(samp_rate=samp_rate, doppler=doppler, rho=rho, snr_db=snr_db, k_factor=k_factor)
        self._settings.update(omega=omega, eve_rho=eve_rho)
        self._pacer = Pacer() if realtime else None
        preload("jacd.channel")  # noise may be turned on while the stream runs

    def _apply(self, **settings: Any) -> None:
        link = Link(*(settings[name] for name in ("rho", "doppler", "samp_rate", "snr_db", "k_factor")))
        with self._lock:
            self._channel.retune(link, settings["omega"], settings["eve_rho"])

    def general_work(self, input_items: Any, output_items: Any) -> int:
        count = len(output_items[0])
        if self._pacer:
            count = self._pacer.take(self._settings["samp_rate"], count)
        with self._lock:
            self._channel.fill([out[:count] for out in output_items])
        return count

    def set_omega(self, omega: Any) -> bool:
        return self._change(omega=omega)

    def set_eve_rho(self, eve_rho: float | None) -> bool:
        return self._change(eve_rho=eve_rho)
