"""A quantizer function that is named as FILE.py:function."""

from __future__ import annotations

import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...errors import require
from ...user_code import user_function
from .base import KeyQuantizer
from .registry import BUILT_IN


@dataclass(frozen=True)
class FileQuantizer:
    """Calls the function, with what it prints kept off standard output. It can be sent to another process."""

    path: Path
    function: str

    @property
    def __name__(self) -> str:
        return self.function if self.function not in BUILT_IN else f"{self.path.stem}:{self.function}"

    def load(self) -> KeyQuantizer:
        """The function itself, for threads, which cannot each redirect the one standard output."""
        return user_function(self.path, self.function, "quantizer")

    def __call__(self, envelope: np.ndarray) -> ArrayLike:
        with redirect_stdout(sys.stderr):
            return self.load()(envelope)


def named_scheme(text: str) -> str | FileQuantizer:
    """A built-in scheme's name as it is, or the function that FILE.py:function names."""
    if text in BUILT_IN:
        return text
    file, _, function = text.rpartition(":")
    require(
        file and function.isidentifier(),
        f"scheme must be one of {', '.join(BUILT_IN)}, or FILE.py:function, not {text!r}",
    )
    user_function(file, function, "quantizer")
    return FileQuantizer(Path(file).resolve(), function)
