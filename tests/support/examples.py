"""The example flowgraphs as programs."""

import os
import secrets
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager

from jacd.cli.companion import example_text
from support import ROOT, children
from support.waiting import until

_LONGEST_STOP = 40  # seconds


def grcc(folder, *paths):
    environment = {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(folder)}
    command = [sys.executable, shutil.which("grcc"), "-o", folder, *paths]
    return children.run(command, env=environment, capture_output=True, text=True)


def compile_examples(folder, *names):
    """Writes NAME.py for each, and a pre-shared key."""
    for name in names:
        (folder / f"{name}.grc").write_text(example_text(name))
    done = grcc(folder, *(folder / f"{name}.grc" for name in names))
    assert done.returncode == 0, done.stdout
    (folder / "psk.txt").write_text(secrets.token_hex(32))
    return folder


class Program:
    """A running program. `text` is all that it has printed so far, errors included."""

    def __init__(self, process):
        self.process, self.text = process, ""
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stdout:
            self.text += line

    def prints(self, words, seconds=children.LONGEST_RUN):
        until(lambda: words in self.text or not self._reader.is_alive(), seconds)
        assert words in self.text, self.text
        return self

    def exit_code(self, after_signal=None, seconds=children.LONGEST_RUN):
        if after_signal:
            seconds = _LONGEST_STOP
            self.process.send_signal(after_signal)
        try:
            code = self.process.wait(seconds)
        except subprocess.TimeoutExpired:
            raise AssertionError(f"it is still running:\n{self.text}") from None
        self._reader.join()
        return code


@contextmanager
def running(command, folder, **environment):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "errors": "replace"}
    environment = {**os.environ, "HOME": str(folder), **environment}
    with children.started(command, cwd=folder, env=environment, **options) as process:
        program = Program(process)
        try:
            yield program
        finally:
            process.kill()
            program.exit_code()


def keys_of(folder, role):
    """Each key by its id."""
    return {path.name.removeprefix(role): path.read_bytes() for path in sorted(folder.glob(f"{role}-*.key"))}


@contextmanager
def virtual_display():
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with children.started(command, stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()  # so that it removes its socket
        server.wait(children.LONGEST_RUN)
