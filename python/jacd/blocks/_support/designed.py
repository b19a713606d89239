"""The settings that the source, the quantizer, the run detector and the meter have in common."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...compiled import preload
from ...design_file import choose_design
from ...theory.design import Design
from ...theory.link import Link
from .base import Block

_PAPER = Link(rho=0.84, doppler=100.0)


class DesignSettings(NamedTuple):
    """The arguments from which a block chooses its design; `quantizer` documents each."""

    rho: float | None
    levels: int
    r_max: float
    balance: str
    thresholds: Any
    design: Any
    guard: float
    doppler: Any
    samp_rate: float | None
    snr_db: Any
    k_factor: float | None

    def choose(self) -> Design:
        link = {name: getattr(self, name) for name in ("rho", "doppler", "snr_db", "k_factor")}
        bins = (self.levels, self.r_max, self.balance, self.guard, self.thresholds, self.design)
        return choose_design({**link, "sample_rate": self.samp_rate}, *bins, fallback=_PAPER)


class LinkBlock(Block):
    """A block that models a link."""

    def set_rho(self, rho: float) -> bool:
        return self._change(rho=rho)

    def set_doppler(self, doppler: Any) -> bool:
        return self._change(doppler=doppler)

    def set_samp_rate(self, samp_rate: float) -> bool:
        return self._change(samp_rate=samp_rate)

    def set_snr_db(self, snr_db: Any) -> bool:
        return self._change(snr_db=snr_db)

    def set_k_factor(self, k_factor: float | None) -> bool:
        return self._change(k_factor=k_factor)


class DesignedBlock(LinkBlock):
    """Setters design in the caller's thread while the stream runs on, and say whether they took effect."""

    design: Design

    def _apply(self, **options: Any) -> None:
        design = DesignSettings._make(map(options.pop, DesignSettings._fields)).choose()
        preload("jacd.stream")
        self._use(design, **options)
        self.design = design

    def _use(self, design: Design, **options: Any) -> None:
        raise NotImplementedError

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

    def set_link(self, link: Link) -> bool:
        model = {name: getattr(link, name) for name in ("rho", "doppler", "snr_db", "k_factor")}
        return self._change(**model, samp_rate=link.sample_rate)
