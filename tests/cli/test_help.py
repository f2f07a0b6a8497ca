"""What `--help` shows."""

import sys

import pytest

from pocmeter import cli


@pytest.mark.parametrize("words", [[], ["report"], ["fleet", "assess"]])
def test_a_flag_shows_no_type_and_an_option_shows_its_own(words, monkeypatch, capsys):
    monkeypatch.setattr(cli, "tune_process", lambda: None)
    monkeypatch.setattr(sys, "argv", ["pocmeter", *words, "--help"])
    with pytest.raises(SystemExit, match="0"):
        cli.main()
    shown = capsys.readouterr().out
    assert "--help" in shown
    assert "bool" not in shown.lower()
    assert words != ["report"] or "KEY=VALUE" in shown
