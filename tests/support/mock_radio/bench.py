"""Examples on mock radios, each in a network namespace of its own."""

import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from support import mock_radio
from support.examples import running
from support.mock_radio.server import MockRadio


class Bench(ExitStack):
    """`programs` is their folder, and `environment` is from `build`. What it starts ends with it."""

    def __init__(self, programs, environment):
        super().__init__()
        self._programs, self._environment = programs, environment
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))  # a socket's path must be short

    def radio(self, role, model, **channel):
        return self.enter_context(MockRadio(self.folder, role, model, **channel))

    def start(self, name, radio, *flags, **environment):
        if name.endswith("uhd"):
            flags += ("--device", f"type=soapy,driver=mock,{radio.arguments}")
        else:
            flags += ("--driver", "mock", "--device", radio.arguments)
        if name != "eve":
            flags += ("--address", f"ipc://{self.folder}/public", "--psk-file", self._programs / "psk.txt")
        command = [*mock_radio.ISOLATED, sys.executable, self._programs / f"{name}.py", *flags]
        return self.enter_context(running(command, self.folder, **self._environment, **environment))
