"""Interleaved binary samples, read on demand. Raw, WAV, SigMF and complex .npy files all end up here."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import FileError
from ..remarks import TRUNCATED, Remarks
from ..trace import Timeline

INT24 = np.dtype([("low", "<u2"), ("high", "i1")])


@dataclass
class SampleFile:
    """Frames of `channels` samples in the byte ranges `extents` of `path`."""

    path: Path
    description: str
    component: np.dtype
    is_complex: bool
    extents: list[tuple[int, int]]
    channels: int = 1
    sample_rate: float | None = None
    zero: float | None = None  # of unsigned data; half of full scale unless given
    scratch: Any = None  # keeps an unpacked archive alive
    timeline: Timeline | None = None
    is_wide: bool = False  # the file says that its channels are subcarriers
    name: str = ""  # of a recording among several
    may_be_envelopes: bool = False  # what is taken for I and Q may as well be two envelopes

    @property
    def frame_size(self) -> int:
        return self.component.itemsize * (1 + self.is_complex) * self.channels

    def count_frames(self, name: str, remarks: Remarks) -> int:
        frames, spare = divmod(sum(end - start for start, end in self.extents), self.frame_size)
        if not frames:
            raise FileError(f"{name} holds no whole {self.description} sample")
        if spare:
            remarks.warn(TRUNCATED, f"{name} ends {spare} bytes into a sample, which is left out")
        return frames

    @cached_property
    def _offsets(self) -> list[int]:
        """How many bytes of samples come before each extent."""
        return [0, *accumulate(end - start for start, end in self.extents)]

    def _bytes(self, first: int, count: int) -> np.ndarray:
        data, filled = np.empty(count, np.uint8), 0
        try:
            with open(self.path, "rb") as file:
                for at in range(bisect_right(self._offsets, first) - 1, len(self.extents)):
                    if filled == count:
                        break
                    (start, end), skipped = self.extents[at], max(first - self._offsets[at], 0)
                    file.seek(start + skipped)
                    filled += file.readinto(data[filled : filled + end - start - skipped].data)
        except OSError as error:
            raise FileError(f"cannot read {self.path}: {error.strerror}") from None
        if filled < count:
            raise FileError(f"{self.path} shrank while it was being read")
        return data

    def _read(self, channel: int | slice | list[int], start: int, stop: int) -> np.ndarray:
        data = self._bytes(start * self.frame_size, (stop - start) * self.frame_size)
        parts = data.view(self.component).reshape(-1, self.channels, 1 + self.is_complex)[:, channel]
        if self.component == INT24:
            parts = parts["high"] * np.int32(1 << 16) + parts["low"]
        double = self.component.itemsize == 8 or (self.component.itemsize == 4 and self.component.kind != "f")
        values: np.ndarray = np.ascontiguousarray(parts, np.float64 if double else np.float32)
        if self.component.kind != "f":
            full_scale = 2.0 ** (8 * self.component.itemsize - 1)
            if self.component.kind == "u":
                values -= self.zero or full_scale
            values /= full_scale
        return (values.view(np.complex128 if double else np.complex64) if self.is_complex else values)[..., 0]

    def reader(self, channels: list[int]) -> Callable[[int, int], np.ndarray]:
        """Reads a stretch of one channel as a vector, or of several as frames by channels."""
        if len(channels) > 1 and channels == list(range(self.channels)):
            return partial(self._read, slice(None))  # which copies nothing
        return partial(self._read, channels if len(channels) > 1 else channels[0])
