"""Records what a radio hears."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import FileError, positive
from ..files import MIB, PathLike, atomic, check_output, check_space
from ..probing.clock import SampleClock
from ..recordings.formats.sigmf_files import DATA, META, sigmf_metadata
from ._support.base import RadioRateBlock, log
from ._support.radio_tags import StreamClock

_SPARE = 256 * MIB  # left free on the disk, for the keys and the logs


class iq_recorder(RadioRateBlock):
    """Writes raw IQ as a SigMF recording, which `jacd probes` reads. Each overflow begins a new capture.

    The files have mode 0600, since keys can be worked out from them. They are whole even if the program is
    killed. When the disk is nearly full, the recording ends and the stream flows on.

    Args:
        file: The name of the two files, with or without a suffix. Neither may exist.
        samp_rate: Samples a second. An `rx_rate` tag overrides it.
        frequency: The carrier in Hz.

    >>> import tempfile
    >>> from gnuradio import blocks, gr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     flowgraph = gr.top_block()
    ...     flowgraph.connect(blocks.vector_source_c([1, 2j]), iq_recorder(f"{folder}/bob", 1e6, 2.45e9))
    ...     flowgraph.run()
    ...     sorted(os.listdir(folder))
    ['bob.sigmf-data', 'bob.sigmf-meta']
    """

    def __init__(self, file: PathLike, samp_rate: float, frequency: float) -> None:
        stem = str(file).removesuffix(META).removesuffix(DATA).removesuffix(".sigmf")
        self._data, self._meta = Path(stem + DATA), Path(stem + META)
        for path in (self._data, self._meta):
            check_output(path)
            if os.path.lexists(path):
                raise FileError(f"{path} exists, and a recording is never overwritten: give another name")
        self._ticks, self._frequency = SampleClock(), positive("frequency", frequency)
        self._clock = StreamClock(self._ticks, positive("sample rate", samp_rate))
        self._document = json.loads(sigmf_metadata(self._clock.rate, "Raw IQ at one radio", {}))
        self._document["captures"], self._samples = [], 0
        super().__init__([np.complex64], None)

    def _describe(self, settings: list[tuple[int, int]]) -> None:
        """Add a capture for each setting of the radio's clock, as a sample and its tick."""
        self._document["global"]["core:sample_rate"] = self._clock.rate
        for sample, tick in settings:
            capture = {"core:sample_start": sample, "core:frequency": self._frequency}
            if self._ticks.is_set:
                capture["core:global_index"] = tick
            self._document["captures"].append(capture)
        with atomic(self._meta) as scratch:
            scratch.chmod(0o600)
            scratch.write_text(json.dumps(self._document, indent=2) + "\n")

    def _append(self, samples: np.ndarray) -> None:
        check_space(self._data.parent, samples.nbytes + _SPARE, "the next samples and a reserve")
        mode = "ab" if self._samples else "xb"
        with open(self._data, mode, opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(samples.data)

    def general_work(self, input_items: Any, output_items: Any) -> int:
        samples = input_items[0]
        self._clock.rest(self, len(samples))
        settings = self._clock.advance(self, len(samples))
        if not self._samples and 0 not in dict(settings):
            settings.insert(0, (0, self._ticks.tick(0)))
        try:
            if self.error is None:
                self._append(samples)
                if settings:
                    self._describe(settings)
        except (FileError, OSError) as error:
            self.error = FileError(f"the recording {self._data} ends here: {error}")
            log.error("%s", self.error)
        self._samples += len(samples)
        self.consume_each(len(samples))
        return 0
