"""In processes of their own, since `meanwhile` forks only where there is a single thread."""

import sys
import textwrap

import pytest

from support import children

PROGRAMS = {
    "the result comes from a child": """
with meanwhile(os.getpid) as result:
    assert result() != os.getpid()
""",
    "an error is raised in the parent": """
with meanwhile(lambda: 1 / 0) as result, contextlib.suppress(ZeroDivisionError):
    result()
    raise AssertionError
""",
    "the work of a killed child is done again": """
parent = os.getpid()
with meanwhile(lambda: os.getpid() == parent or os.kill(os.getpid(), signal.SIGKILL)) as result:
    assert result() is True
""",
    "a child whose result is not wanted is ended": """
with meanwhile(signal.pause):
    pass
with contextlib.suppress(ChildProcessError):
    os.waitpid(-1, os.WNOHANG)
    raise AssertionError
""",
    "beside another thread nothing is forked": """
threading.Thread(target=threading.Event().wait, daemon=True).start()
with meanwhile(os.getpid) as result:
    assert result() == os.getpid()
""",
    "tasks come back in order, the first from here": """
first, second, third = in_processes([os.getpid, os.getpid, lambda: 3])
assert first == os.getpid() != second and third == 3
""",
    "a progress bar on a terminal is no other thread": """
import sys; from jacd.text.progress import progress_bar
sys.stderr.isatty = lambda: True
with progress_bar(10) as advance:
    assert advance and len(set(in_processes([os.getpid] * 2))) == 2
""",
}


@pytest.mark.parametrize("claim", PROGRAMS)
def test_meanwhile(claim):
    imports = "import contextlib, os, signal, threading; from jacd.forks import *\n"
    program = imports + "with forks_allowed():" + textwrap.indent(PROGRAMS[claim], "    ")
    children.run([sys.executable, "-c", program], capture_output=True, check=True)


def test_a_users_program_is_not_forked():
    program = "import os; from jacd.forks import *; assert in_processes([os.getpid] * 2) == [os.getpid()] * 2"
    children.run([sys.executable, "-c", program], capture_output=True, check=True)
