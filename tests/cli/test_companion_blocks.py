"""`jacd companion` gives Companion each block once."""

from collections import Counter

import pytest

from jacd import installation
from jacd.cli import main


@pytest.mark.slow
@pytest.mark.gnuradio
def test_installed_blocks_are_not_added_again_and_stale_ones_are_named(tmp_path, monkeypatch, capsys):
    def definitions_found():
        """By Companion, in the environment that it would be started in."""
        started = []
        with monkeypatch.context() as patch:
            patch.setattr("os.execve", lambda program, words, environment: started.append(environment))
            assert main(["companion", "simulation"]) == 0
            patch.setenv("GRC_BLOCKS_PATH", started[0].get("GRC_BLOCKS_PATH", ""))
            folders = installation.block_paths()
        return set(Counter(path.name for folder in folders for path in folder.glob("jacd_*.yml")).values())

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("GRC_BLOCKS_PATH", raising=False)
    assert definitions_found() == {1}
    home = installation.install_blocks()
    assert definitions_found() == {1} and not capsys.readouterr().err
    (home / "jacd_quantizer.block.yml").write_text("id: jacd_quantizer\n")
    assert definitions_found() == {2} and str(home) in capsys.readouterr().err
