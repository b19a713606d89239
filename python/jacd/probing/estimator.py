"""Finds one end's probes in raw IQ, a chunk at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..compiled import compiled, packed, preload
from ..errors import ROLES, one_of, whole
from .clock import SampleClock
from .decode import NO_NUMBER
from .demodulate import MAX_SHIFT, MAX_SUBBANDS, Bursts, demodulate
from .detect import CELL, PADDING, find_peaks
from .numbering import Numbering
from .sharing import Found, SharedSearch
from .waveform import BURST

_SLICE = 1 << 21  # bounds the temporaries; a smaller one spends its time in the calls themselves
_CLIPPED = 0.99  # of a converter's full scale, which radio sources map to 1
_LARGEST = 1e12  # a sample above this would overflow the powers
_SURELY_INSIDE = BURST - 2 * MAX_SHIFT  # the peaks of two bursts are further apart, whatever their offsets
LATENCY = BURST + CELL + MAX_SHIFT  # a probe is reported within this many samples of its start


@compiled("f4(const c8[::1], b1, c8[::1])", liberties=["reassoc"])  # so that the sum can be vectorised
def _take_in(samples: np.ndarray, mirrored: bool, out: np.ndarray) -> np.float32:
    """Copy the samples, or their conjugates, and return their energy."""
    energy, sign = np.float32(0), np.float32(-1 if mirrored else 1)
    for at in range(len(samples)):
        real, imaginary = samples[at].real, samples[at].imag
        out[at] = complex(real, sign * imaginary)
        energy += real * real + imaginary * imaginary
    return energy


def _read_bursts(samples: np.ndarray, peaks: np.ndarray, subbands: int) -> tuple[np.ndarray, Bursts]:
    """The peaks that were worth reading, and their bursts.

    Half of all peaks lie in the data of a burst, so a peak that soon follows another is read only if that
    one turns out to be no burst.
    """
    leaders, leader = [], -BURST
    for peak in peaks.tolist():
        leader = peak if peak - leader > _SURELY_INSIDE else leader
        leaders.append(leader)
    leads = peaks == leaders
    bursts = demodulate(samples, peaks[leads], subbands)
    in_doubt = ~leads & (bursts.number == NO_NUMBER)[np.cumsum(leads) - 1]
    if in_doubt.any():
        order = np.argsort(np.append(peaks[leads], peaks[in_doubt]))
        more = demodulate(samples, peaks[in_doubt], subbands)
        bursts = Bursts(*(np.concatenate(column)[order] for column in zip(bursts, more)))
    return peaks[leads | in_doubt], bursts


class _Estimate(NamedTuple):
    sequence: int
    sample: int
    gain: complex
    snr_db: float
    offset: float


class Probe(_Estimate):
    """One burst as heard. It unpacks as its first five attributes.

    Attributes:
        sequence: Its number, counted on past the wrap at 65,536.
        sample: The index of its first sample in the stream.
        gain: The RMS gain over the band that both ends sweep, with the phase at the burst's 512th sample.
        snr_db: The power of all paths over the noise, a sample.
        offset: The carrier offset, in units of the sample rate.
        run: How many restarts of the sender came before it.
        tick: Its start on the radio's clock, in samples; `sample` if the stream has no clock.
        subbands: The complex gain of each sub-band, from the lowest frequency up.
        clipped: Whether its I or Q reached full scale, which is 1.
    """

    run: int
    tick: int
    subbands: np.ndarray
    clipped: bool


class ProbeEstimator:
    """Gives a `Probe` for each burst that `sender` sent.

    It needs neither timing nor carrier: it allows an offset of 6% of the sample rate, any DC offset, and
    paths within 32 samples of their mean delay. How the stream is cut into chunks makes no difference.

    Args:
        sender: "alice" or "bob", the other end. This end's own bursts are ignored.
        subbands: Also give the gain in this many equal parts of the band, up to 32. The band is half
            the sample rate, less the carrier offset.

    >>> from jacd import probe_burst
    >>> estimator = ProbeEstimator("alice", subbands=2)
    >>> (probe,) = estimator.push(0.25 * probe_burst(7)) + estimator.finish()
    >>> probe.sequence, round(abs(probe.gain), 2), abs(probe.subbands).round(2).tolist()
    (7, 0.25, [0.25, 0.25])
    """

    def __init__(self, sender: str = "alice", subbands: int = 0) -> None:
        self._mirrored = one_of("sender", sender, ROLES) == "bob"
        self._subbands = whole("subbands", subbands, 0, MAX_SUBBANDS)
        self._pending = np.zeros(2 * MAX_SHIFT, np.complex64)  # as far back as a peak and then its burst lie
        self._origin = -len(self._pending)
        self._previous = -BURST
        self._numbering = Numbering()
        self._clock = SampleClock()
        self._shared: SharedSearch | None = None
        preload("jacd.probing")

    @property
    def lost(self) -> int:
        """The numbers skipped between the probes found so far."""
        return self._numbering.lost

    @property
    def restarts(self) -> int:
        """How often the sender's numbers have started again."""
        return self._numbering.run

    def push(self, samples: ArrayLike) -> list[Probe]:
        """The probes that these IQ samples complete."""
        values = np.asarray(samples, np.complex64)
        with np.errstate(over="ignore", invalid="ignore"):
            return [
                probe
                for at in range(0, len(values), _SLICE)
                for probe in self._scan(values[at : at + _SLICE])
            ]

    def finish(self) -> list[Probe]:
        """The probe that ends with the stream, if there is one."""
        self._unshare()  # the zeros are no part of the stream
        return self.push(np.zeros(LATENCY - BURST))

    def _share(self, shared: SharedSearch) -> None:
        """Search together with others that are given the very same samples, if none has been given yet."""
        is_new = self._origin + len(self._pending) == 0
        if is_new and not self._shared and shared.join(self, self._subbands):
            self._shared = shared

    def _unshare(self) -> None:
        if self._shared:
            self._shared.leave(self)
            self._shared = None

    def _scan(self, fresh: np.ndarray) -> list[Probe]:
        held, filled = len(self._pending), len(self._pending) + len(fresh)
        samples = np.empty(filled + PADDING, np.complex64)
        samples[:held], samples[filled:] = self._pending, 0
        new = samples[held:filled]
        if not _take_in(packed(fresh, np.complex64), self._mirrored, new) < _LARGEST**2:
            new[~(np.abs(new) < _LARGEST)] = 0  # one NaN would blank a whole FFT
        cells = max(0, (filled - MAX_SHIFT - BURST) // CELL)
        origin, self._origin = self._origin, self._origin + cells * CELL
        self._pending = samples[cells * CELL : filled]
        if not cells:
            return []

        def search(start: int, stop: int, subbands: int) -> list[Found]:
            first = start - origin  # a cell before it is searched too, for comparison
            peaks = find_peaks(samples[first - CELL :], (stop - start) // CELL) + first - CELL
            if not len(peaks):
                return []
            peaks, bursts = _read_bursts(samples, peaks, subbands)
            return [(peaks + origin, bursts._replace(start=bursts.start + origin))]

        stretch = origin + MAX_SHIFT, self._origin + MAX_SHIFT
        found = (
            self._shared.between(self, *stretch, search) if self._shared else search(*stretch, self._subbands)
        )
        return [probe for _, bursts in found for probe in self._accept(bursts)]

    def _accept(self, bursts: Bursts) -> list[Probe]:
        if not self._subbands:  # another reader may have asked for them
            bursts = bursts._replace(subbands=bursts.subbands[:, :0])
        if self._mirrored:
            bursts = bursts._replace(
                gain=bursts.gain.conj(), offset=-bursts.offset, subbands=bursts.subbands[:, ::-1].conj()
            )
        columns = (bursts.number, bursts.start, bursts.peak >= _CLIPPED)
        estimates = (bursts.gain, 10 * np.log10(bursts.snr), bursts.offset)
        probes = []
        for subbands, number, start, clipped, *estimate in zip(
            bursts.subbands, *(column.tolist() for column in columns + estimates)
        ):
            # Within a burst there are echoes, and its data can pass for a chirp and then, by chance, the CRC.
            if number == NO_NUMBER or start - self._previous < BURST - MAX_SHIFT:
                continue
            if not self._clock.is_unbroken(start, BURST - 1):
                continue
            tick, self._previous = self._clock.tick(start), start
            probe = Probe(self._numbering.count(number, tick), start, *estimate)
            probe.run, probe.tick, probe.subbands, probe.clipped = self.restarts, tick, subbands, clipped
            probes.append(probe)
        return probes
