import os
import subprocess
import sys

from support.needs import ROOT


def test_damaged_files_are_read_or_refused(tmp_path):
    command = [sys.executable, ROOT / "tools" / "fuzz_files.py", "--cases", "150", "--slow", "inf"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "refused" in done.stdout
