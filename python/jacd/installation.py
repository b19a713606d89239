"""Where the block definitions and examples are, and how Companion can be made to find them."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from pathlib import Path

from .errors import FileError
from .files import make_folder, write_text

PACKAGE = Path(__file__).resolve().parent
_IMPORT = "imports: from gnuradio import jacd"


def shipped(name: str) -> Path:
    """The "grc" or "examples" folder: inside an installed package, or at the top of a checkout."""
    installed = PACKAGE / "share" / name
    return installed if installed.is_dir() else PACKAGE.parents[1] / name


def companion_script() -> Path | None:
    found = shutil.which("gnuradio-companion")
    return Path(found) if found else None


def companion_python() -> str | None:
    """The interpreter that Companion starts under, and so runs flowgraphs with."""
    if (script := companion_script()) is None:
        return None
    with open(script, "rb") as file:
        words = file.readline(500).decode(errors="replace").removeprefix("#!").split()
    return shutil.which(words[-1] if words[0].endswith("/env") else words[0]) if words else None


def run_python(python: str, code: str) -> str | None:
    """What `code` prints under another interpreter, or None if it fails."""
    done = subprocess.run([python, "-c", code], capture_output=True, text=True, cwd="/", check=False)
    return done.stdout.strip() if done.returncode == 0 else None


def block_paths() -> list[Path]:
    """The folders that Companion reads. The first is the user's own."""
    code = (
        "from gnuradio import gr; from gnuradio.grc.core.Config import Config;"
        "c = Config(version='', prefs=gr.prefs()); print(c.hier_block_lib_dir, *c.block_paths, sep='\\n')"
    )
    python = companion_python()
    listing = run_python(python, code) if python else None
    if listing is None:
        raise FileError("GNU Radio Companion was not found; on Debian, run: sudo apt install gnuradio")
    return [Path(line) for line in dict.fromkeys(listing.splitlines())]


def companion_imports_us() -> bool:
    found = run_python(
        companion_python() or sys.executable, "from gnuradio import jacd; import jacd; print(jacd.__file__)"
    )
    return found is not None and Path(found).resolve().parent == PACKAGE


def gnuradio_here() -> str | None:
    """The version and place of the GNU Radio that this Python imports, if it does."""
    return run_python(sys.executable, "from gnuradio import gr; print(gr.version(), 'in', gr.__path__[0])")


def how_to_reinstall() -> str:
    python = companion_python() or "/usr/bin/python3"
    return (
        f"install gr-jacd in a venv from '{python} -m venv --system-site-packages'; keep the system's numpy"
    )


def unfit_for_companion() -> str | None:
    """Why this Python's packages would break a flowgraph if they were put on its path."""
    if gnuradio_here() is None:
        return "this Python does not import GNU Radio"
    code = "import sys; print(*sys.version_info[:2], sep='.')"
    ours, theirs = (
        run_python(python, code) for python in (sys.executable, companion_python() or sys.executable)
    )
    return None if ours == theirs else f"this is Python {ours}, and Companion runs flowgraphs with {theirs}"


def _with_our_path() -> str:
    """The blocks' imports for an interpreter that cannot see this installation."""
    ours = [
        entry for entry in sys.path if entry.startswith(sys.prefix + os.sep) and entry.endswith("-packages")
    ]
    paths = list(dict.fromkeys([str(PACKAGE.parent), *ours]))
    # `jacd` is imported directly, since gnuradio has fixed its own path by then.
    return f"imports: |-\n    import sys; sys.path[:0] = {paths!r}; import jacd"


def _definitions(folder: Path, imports: str = _IMPORT) -> dict[str, bytes]:
    files = folder.glob("jacd_*.block.yml")
    return {path.name: path.read_bytes().replace(_IMPORT.encode(), imports.encode()) for path in files}


def installed_blocks() -> dict[Path, bool]:
    """Companion's folders that hold our blocks, and whether they are this installation's, as it is now."""
    current = [_definitions(shipped("grc"), imports) for imports in (_IMPORT, _with_our_path())]
    return {folder: found in current for folder in block_paths() if (found := _definitions(folder))}


def install_blocks() -> Path:
    """Copy the block definitions to the user's Companion folder, and return it.

    If Companion's interpreter cannot see this installation, the copies add it to a flowgraph's path.
    """
    home = block_paths()[0]
    if fault := unfit_for_companion():
        raise FileError(f"{fault}, so its packages would break every flowgraph: {how_to_reinstall()}")
    folder, imports = make_folder(home), _IMPORT if companion_imports_us() else _with_our_path()
    for name, text in _definitions(shipped("grc"), imports).items():
        write_text(folder / name, text.decode())
    return folder
