"""A function in a user's own file, named as FILE.py:function."""

from __future__ import annotations

import os
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from .errors import FileError, require

_PACKAGE = os.path.dirname(__file__) + os.sep


def failure(error: BaseException) -> str:
    """What a user's code raised, on one line, and where: the deepest place in the file that we called."""
    text = " ".join(f"{type(error).__name__}: {error}".split())
    theirs = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((_PACKAGE, "<frozen"))
    ]
    if not theirs:  # a syntax error, which names its own place, or a call that does not fit
        return text
    frame = [each for each in theirs if each.filename == theirs[0].filename][-1]
    return f"{text} ({frame.filename}, line {frame.lineno})"


@cache
def _module(path: Path, modified: int, purpose: str) -> ModuleType:
    module = ModuleType(f"jacd_user_{abs(hash((path, modified)))}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    sys.path.append(str(path.parent))  # so that it can import the files beside it
    try:
        loader = SourceFileLoader(module.__name__, str(path))
        with redirect_stdout(sys.stderr):
            exec(loader.source_to_code(loader.get_data(str(path)), str(path)), vars(module))
    except (Exception, SystemExit) as error:
        raise FileError(f"the {purpose} file {path} failed to load: {failure(error)}") from error
    return module


def user_function(file: str | Path, name: str, purpose: str) -> Callable[..., Any]:
    """The file is run once, and again after it has changed. `purpose` is what messages call it."""
    path = Path(file).resolve()
    if not path.is_file():
        raise FileError(f"the {purpose} file {file} does not exist")
    module = _module(path, path.stat().st_mtime_ns, purpose)
    require(callable(getattr(module, name, None)), f"{file} has no function {name}")
    return getattr(module, name)
