"""A function in a user's own file, named as FILE.py:function."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from .errors import FileError, require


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
        raise FileError(
            f"the {purpose} file {path} failed to load: {type(error).__name__}: {error}"
        ) from error
    return module


def user_function(file: str | Path, name: str, purpose: str) -> Callable[..., Any]:
    """The file is run once, and again after it has changed. `purpose` is what messages call it."""
    path = Path(file).resolve()
    if not path.is_file():
        raise FileError(f"the {purpose} file {file} does not exist")
    module = _module(path, path.stat().st_mtime_ns, purpose)
    require(callable(getattr(module, name, None)), f"{file} has no function {name}")
    return getattr(module, name)
