"""The correlated Jakes source."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..channel.fading import JakesChannel
from ..theory.link import Link
from .base import Block, Pacer, ports


class jakes_source(Block):
    """Complex gains out: Alice, Bob, and Eve if `eve_rho` is given. See `JakesChannel` for the model.

    With `realtime` it paces itself to `samp_rate`, so that a change of setting shows at once.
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
    ) -> None:
        self._channel = JakesChannel(Link(rho, doppler, samp_rate, snr_db), seed, omega, eve_rho)
        streams = self._channel.streams
        super().__init__(None, ports([np.complex64] * streams, 1), 0 if realtime else streams)
        self._settings.update(
            samp_rate=samp_rate, doppler=doppler, rho=rho, omega=omega, snr_db=snr_db, eve_rho=eve_rho
        )
        self._pacer = Pacer() if realtime else None

    def _apply(self, **settings: Any) -> None:
        link = Link(settings["rho"], settings["doppler"], settings["samp_rate"], settings["snr_db"])
        with self._lock:
            self._channel.retune(link, settings["omega"], settings["eve_rho"])

    def general_work(self, input_items: Any, output_items: Any) -> int:
        count = len(output_items[0])
        if self._pacer:
            count = self._pacer.take(self._settings["samp_rate"], count)
        with self._lock:
            self._channel.fill([out[:count] for out in output_items])
        return count

    def set_samp_rate(self, samp_rate: float) -> bool:
        return self._change(samp_rate=samp_rate)

    def set_doppler(self, doppler: Any) -> bool:
        return self._change(doppler=doppler)

    def set_rho(self, rho: float) -> bool:
        return self._change(rho=rho)

    def set_omega(self, omega: Any) -> bool:
        return self._change(omega=omega)

    def set_snr_db(self, snr_db: Any) -> bool:
        return self._change(snr_db=snr_db)

    def set_eve_rho(self, eve_rho: float | None) -> bool:
        return self._change(eve_rho=eve_rho)
