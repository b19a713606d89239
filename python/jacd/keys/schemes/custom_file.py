"""A quantizer function that is named as FILE.py:function."""

from __future__ import annotations

import sys
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from ...errors import FileError, require
from .registry import BUILT_IN


@cache
def _module(path: Path, modified: int) -> ModuleType:
    module = ModuleType(f"jacd_scheme_{abs(hash((path, modified)))}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    sys.path.append(str(path.parent))  # so that it can import the files beside it
    try:
        loader = SourceFileLoader(module.__name__, str(path))
        with redirect_stdout(sys.stderr):
            exec(loader.source_to_code(loader.get_data(str(path)), str(path)), vars(module))
    except (Exception, SystemExit) as error:
        raise FileError(
            f"the quantizer file {path} failed to load: {type(error).__name__}: {error}"
        ) from error
    return module


@dataclass(frozen=True)
class FileQuantizer:
    """Calls the function, with what it prints kept off standard output. It can be sent to another process."""

    path: Path
    function: str

    @property
    def __name__(self) -> str:
        return self.function if self.function not in BUILT_IN else f"{self.path.stem}:{self.function}"

    def module(self) -> ModuleType:
        return _module(self.path, self.path.stat().st_mtime_ns)

    def __call__(self, envelope: np.ndarray) -> ArrayLike:
        with redirect_stdout(sys.stderr):
            return getattr(self.module(), self.function)(envelope)


def named_scheme(text: str) -> str | FileQuantizer:
    """A built-in scheme's name as it is, or the function that FILE.py:function names."""
    if text in BUILT_IN:
        return text
    file, _, function = text.rpartition(":")
    require(
        file and function.isidentifier(),
        f"scheme must be one of {', '.join(BUILT_IN)}, or FILE.py:function, not {text!r}",
    )
    if not Path(file).is_file():
        raise FileError(f"the quantizer file {file} does not exist")
    quantizer = FileQuantizer(Path(file).resolve(), function)
    require(callable(getattr(quantizer.module(), function, None)), f"{file} has no function {function}")
    return quantizer
