"""In processes of their own, since `meanwhile` forks only where there is a single thread."""

import sys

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
}


@pytest.mark.parametrize("claim", PROGRAMS)
def test_meanwhile(claim):
    imports = "import contextlib, os, signal, threading; from jacd.cli.background import meanwhile"
    children.run([sys.executable, "-c", imports + PROGRAMS[claim]], capture_output=True, check=True)
