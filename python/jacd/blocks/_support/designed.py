"""The design settings that the quantizer, the run detector and the meter have in common."""

from __future__ import annotations

from typing import Any

from ...design_file import choose_design
from ...theory.design import Design
from ...theory.link import Link
from .base import Block

_PAPER = Link(rho=0.84, doppler=100.0)


class DesignedBlock(Block):
    """Setters design in the caller's thread while the stream runs on, and say whether they took effect."""

    design: Design

    def _apply(self, **options: Any) -> None:
        link = {name: options.pop(name) for name in ("rho", "doppler", "snr_db", "k_factor")}
        link["sample_rate"] = options.pop("samp_rate")
        names = ("levels", "r_max", "balance", "guard", "thresholds", "design")
        design = choose_design(link, fallback=_PAPER, **{name: options.pop(name) for name in names})
        self._use(design, **options)
        self.design = design

    def _use(self, design: Design, **options: Any) -> None:
        raise NotImplementedError

    def set_rho(self, rho: float) -> bool:
        return self._change(rho=rho)

    def set_levels(self, levels: int) -> bool:
        return self._change(levels=levels)

    def set_r_max(self, r_max: float) -> bool:
        return self._change(r_max=r_max)

    def set_balance(self, balance: str) -> bool:
        return self._change(balance=balance)

    def set_guard(self, guard: float) -> bool:
        return self._change(guard=guard)

    def set_thresholds(self, thresholds: Any) -> bool:
        return self._change(thresholds=thresholds)

    def set_design(self, design: Any) -> bool:
        return self._change(design=design)

    def set_doppler(self, doppler: Any) -> bool:
        return self._change(doppler=doppler)

    def set_samp_rate(self, samp_rate: float) -> bool:
        return self._change(samp_rate=samp_rate)

    def set_snr_db(self, snr_db: Any) -> bool:
        return self._change(snr_db=snr_db)

    def set_k_factor(self, k_factor: float | None) -> bool:
        return self._change(k_factor=k_factor)

    def set_link(self, link: Link) -> bool:
        return self._change(
            rho=link.rho,
            doppler=link.doppler,
            samp_rate=link.sample_rate,
            snr_db=link.snr_db,
            k_factor=link.k_factor,
        )
