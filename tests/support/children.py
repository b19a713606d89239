"""Child processes that cannot outlive their test or fill the disk. Tests start none in any other way."""

import contextlib
import os
import shutil
import signal
import subprocess

LARGEST_FILE = 1 << 29
LONGEST_RUN = 200  # seconds, within the suite's limit for a test
_GUARDS = [
    *(shutil.which("setpriv"), "--pdeathsig=KILL"),  # dies with pytest, even if that is killed
    *(shutil.which("prlimit"), f"--fsize={LARGEST_FILE}"),
    *(shutil.which("env"), "--default-signal=INT"),  # a background job would pass on an ignored Ctrl-C
]


@contextlib.contextmanager
def started(command, **options):
    """A `subprocess.Popen` that is killed at the end of the block, with all that it has started."""
    with subprocess.Popen([*_GUARDS, *map(str, command)], start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def run(command, *, capture_output=False, check=False, timeout=LONGEST_RUN, **options):
    """`subprocess.run`, within those bounds."""
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE) if capture_output else {}
    with started(command, **pipes, **options) as process:
        printed = process.communicate(timeout=timeout)
    assert not (check and process.returncode), printed
    return subprocess.CompletedProcess(command, process.returncode, *printed)
