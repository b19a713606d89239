"""Installed copies, used outside the checkout."""

import json
import os
import shutil
import sys

import pytest

from support import ROOT, children

pytestmark = [pytest.mark.slow, pytest.mark.gnuradio]
SYSTEM_PYTHON = os.path.realpath(sys.executable)  # GNU Radio's own, which cannot see this venv


def run(folder, *words, check=True, **environment):
    inherited = {
        name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "GRC_BLOCKS_PATH")
    }
    environment = {**inherited, "HOME": str(folder), **environment}
    done = children.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def compile_and_run(folder, **environment):
    run(
        folder,
        SYSTEM_PYTHON,
        shutil.which("grcc"),
        "-o",
        folder,
        ROOT / "examples/simulation.grc",
        **environment,
    )
    assert "100000 samples" in run(
        folder, SYSTEM_PYTHON, "simulation.py", "--samples", 100_000, **environment
    )


def test_install_blocks_serves_companions_own_python(tmp_path):
    run(tmp_path, sys.executable, "-m", "jacd", "install-blocks")
    checks = json.loads(run(tmp_path, sys.executable, "-m", "jacd", "doctor", "--json"))["checks"]
    assert next(check for check in checks if check["name"] == "Blocks")["state"].startswith(f"in {tmp_path}")
    compile_and_run(tmp_path)


def test_doctor_says_how_to_mend_a_missing_companion(tmp_path):
    assert "sudo apt install gnuradio" in run(
        tmp_path, sys.executable, "-m", "jacd", "doctor", check=False, PATH=""
    )


@pytest.fixture
def without_gnuradio(tmp_path):
    """A Python that has this checkout and the system's libraries, but not GNU Radio."""
    (tmp_path / "hide").mkdir()
    (tmp_path / "hide/sitecustomize.py").write_text(
        "import sys\nif sys.prefix != sys.base_prefix:\n    sys.modules['gnuradio'] = None\n"
    )
    return lambda *words: run(
        tmp_path, sys.executable, *words, check=False, PYTHONPATH=str(tmp_path / "hide")
    )


def test_install_blocks_refuses_a_python_without_gnuradio(tmp_path, without_gnuradio):
    code = "from jacd.cli import main; import sys; sys.stderr = sys.stdout; print(main(['install-blocks']))"
    said = without_gnuradio("-c", code)
    assert "does not import GNU Radio" in said and said.endswith("2\n")
    assert not list(tmp_path.rglob("*.block.yml"))
    advice = without_gnuradio("-m", "jacd", "doctor")
    assert "--system-site-packages" in advice and "install-blocks" not in advice


def test_help_needs_no_gnuradio(without_gnuradio):
    assert "generate_key(alice" in without_gnuradio("-c", "import jacd; help(jacd)")


def test_simulate_needs_no_gnuradio_and_saves_the_same_samples(tmp_path, without_gnuradio):
    assert "measured" in without_gnuradio("-m", "jacd", "simulate", "--samples", 1000, "--save", "plain")
    run(tmp_path, sys.executable, "-m", "jacd", "simulate", "--samples", 1000, "--save", "full")
    assert (tmp_path / "plain-bob.sigmf-data").read_bytes() == (tmp_path / "full-bob.sigmf-data").read_bytes()


def test_cmake_install(tmp_path):
    prefix = tmp_path / "prefix"
    run(tmp_path, "cmake", "-S", ROOT, "-B", "build", f"-DCMAKE_INSTALL_PREFIX={prefix}")
    said = run(tmp_path, "cmake", "--install", "build")
    result = json.loads(run(tmp_path, prefix / "bin/jacd", "simulate", "--samples", 1000, "--json"))
    assert result["measured"]["samples"] == 1000
    assert "dashboard" in run(tmp_path, prefix / "bin/jacd", "companion", "--help")
    modules = next(prefix.glob("lib/python*/*-packages"))
    assert f"export PYTHONPATH={modules}:$PYTHONPATH" in said
    compile_and_run(
        tmp_path, PYTHONPATH=str(modules), GRC_BLOCKS_PATH=str(prefix / "share/gnuradio/grc/blocks")
    )
