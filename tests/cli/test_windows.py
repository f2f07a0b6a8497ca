"""The evaluating commands, with what Windows lacks taken away. No real Windows takes part."""

import json
import os
import re
import subprocess
import sys
import urllib.request

import numpy as np
import pytest
import soundfile
from support.command import command_line
from support.emission import balanced, logged, spectrum, values_of
from support.files import three_phase
from support.needs import ROOT
from support.sites import make_site, site_text
from support.waiting import wait_until

from pocmeter.log.archive import write_archive

AS_WINDOWS = os.environ | {
    "PYTHONPATH": str(ROOT / "tests/support/as_windows"),
    "PYTHONWARNDEFAULTENCODING": "1",
    "PYTHONIOENCODING": "cp1252",
}
NAME = "Pekařství: 1/2"
#: One process runs them all, since starting Python takes most of the time.
RUN_ALL = """
import json, sys
from pocmeter.cli import main
for arguments in json.loads(sys.argv[1]):
    sys.argv[1:] = arguments.split()
    try:
        main()
    except SystemExit as end:
        assert not end.code, arguments
"""


def python(code, *arguments, folder):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, env=AS_WINDOWS, cwd=folder, capture_output=True, timeout=300)


@pytest.fixture
def folder(tmp_path):
    values = values_of(balanced(spectrum(230), spectrum(100, h5=10)), 12)
    logged(tmp_path / "data", make_site(site={"name": NAME}), values)
    write_archive(tmp_path / "data", tmp_path / "week.zip")
    return tmp_path


@pytest.mark.parametrize(
    "code",
    ["import fcntl", "import os; os.pread", "f = open('a', 'wb'); import os; os.remove('a')"],
)
def test_the_imitation_refuses(tmp_path, code):
    assert b"Windows" in python(f"__package__ = 'pocmeter'; {code}", folder=tmp_path).stderr


def test_the_commands(folder):
    plan = {"high_distortion_kva": 30}
    (folder / "site.toml").write_text(site_text(plan=plan), "utf-8")
    soundfile.write(folder / "r.wav", three_phase(np.arange(6400) / 6400), 6400, "FLOAT")
    commands = [
        "init new.toml",
        "schema",
        "limits site.toml",
        "plan site.toml",
        "analyze r.wav",
        "verify week.zip",
        "site week.zip",
        "export week.zip --interval 10min --orders 1,5 --out v.xlsx",
        "import v.xlsx --site site.toml --data again",
        "report again",
        "report again --short --set grid.agreed_kva=100",
        "compare again week.zip --out fleet",
    ]
    done = python(RUN_ALL, json.dumps(commands), folder=folder)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    assert f'name = "{NAME}"' in done.stdout.decode()
    assert (folder / "again/report/letter.pdf").read_bytes().startswith(b"%PDF")


def test_the_viewer_and_its_children(folder):
    command = command_line("view", folder / "week.zip", "--no-browser")
    with subprocess.Popen(command, env=AS_WINDOWS, stdout=subprocess.PIPE, text=True) as viewer:
        try:
            url, pin = re.search(r"(http\S+?)/?#pin=(\w+)", viewer.stdout.readline()).groups()

            def ask(path, data=None):
                headers = {"X-Pin": pin, "Content-Type": "application/json"}
                request = urllib.request.Request(f"{url}/api/{path}", data, headers)
                with urllib.request.urlopen(request, timeout=120) as answer:
                    return answer.read()

            def report_state():
                return json.loads(ask("status"))["report"]["state"]

            ask("report", b"{}")
            assert b"I1_h5" in ask("campaigns/current/export?content=10min&format=csv")
            wait_until(lambda: report_state() in ("done", "failed"), 120)
            assert report_state() == "done"
        finally:
            viewer.terminate()
    assert viewer.returncode == 0
