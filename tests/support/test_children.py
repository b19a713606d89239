"""The bounds on the processes that tests start."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support import children

# Output ends only when every process that holds the pipe is gone.
OUTPUT = {"stdout": subprocess.PIPE, "text": True}


def test_no_test_starts_a_child_without_them():
    unbounded = re.compile(r"subprocess\.(run|Popen|call|check_\w+)\(|os\.(system|fork|popen)\(")
    others = set(Path(__file__).parents[1].rglob("*.py")) - {Path(__file__), Path(children.__file__)}
    assert [path.name for path in others if unbounded.search(path.read_text())] == []


def test_a_failing_test_takes_its_grandchildren_with_it():
    command = ["sh", "-c", "sleep 100 & echo started; wait"]
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, **OUTPUT) as reader:
        with pytest.raises(KeyError), children.started(command, stdout=reader.stdin):
            raise KeyError(reader.stdout.readline())
        assert reader.communicate(timeout=50)[0] == ""


def test_a_child_dies_with_the_tests():
    code = "from support import children; children.run(['sh', '-c', 'echo started; exec sleep 100'])"
    with children.started([sys.executable, "-c", code], cwd=Path(__file__).parents[1], **OUTPUT) as tests:
        tests.stdout.readline()
        tests.kill()
        assert tests.communicate(timeout=50)[0] == ""


def test_a_child_cannot_write_past_the_limit(tmp_path):
    sparse = ["truncate", "--size", children.LARGEST_FILE + 1, tmp_path / "file"]
    assert children.run(sparse, cwd=tmp_path).returncode == -signal.SIGXFSZ
