"""Runs the manual's shell blocks in one scratch folder, and checks the worked example's figures."""

import contextlib
import io
import json
import os
import re
import shlex
import subprocess
import sys
import wave

import numpy as np
import pytest
import typer
from support import needs
from support.command import command_line
from support.needs import ROOT
from support.waiting import wait_until

from pocmeter.cli import build_app
from pocmeter.site import parse_site

PAGES = {page.name: page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
EXAMPLE = "worked-example.md"
SIMULATED_METER = "pocmeter run config/lv-busbar.toml --data data --source simulator"
#: By its beginning: why a command is only held against the options that its program has.
NOT_RUN = {
    "sudo ": "it needs root, and most need the hardware",
    "(cd ../daqhats": "it needs root and the hardware",
    "git clone": "it needs a network",
    "pip install": "it needs a network",
    "deploy/bundle.sh": "it needs a network",
    "make ": "it takes minutes",
    "pocmeter selftest": "it takes minutes",
    "pocmeter fleet demo": "it takes minutes",
    "python -m tools.circuits": "it takes minutes",
    "pocmeter view": "it serves until it is stopped; the browser tests run it",
    "pocmeter fleet view": "it serves until it is stopped; the browser tests run it",
}
#: The system's and other makers' commands, whose options cannot be checked here.
FOREIGN = ("git", "(cd", "reboot", "systemctl")
POCMETER = typer.main.get_command(build_app())


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def commands(page):
    lines = "".join(blocks(PAGES[page], "sh")).splitlines()
    return [line.partition(" # ")[0].strip() for line in lines if line.strip()]


def is_run(line):
    return not line.startswith(tuple(NOT_RUN))


def run(line, folder):
    """Returns what it printed. pocmeter runs in this process, which saves a second each time."""
    words = shlex.split(line)
    if words[0] != "pocmeter" or words[1] == "run":
        path = f"{os.path.dirname(sys.executable)}{os.pathsep}{os.environ['PATH']}"
        if words[0] == "pocmeter":
            line += " --modbus off --web off"
        elif words[0] != "python":
            needs.program(words[0])
        environment = os.environ | {"PATH": path, "no_proxy": "127.0.0.1"}
        return subprocess.check_output(line, shell=True, cwd=folder, env=environment, text=True)
    target = words[-1] if words[-2] == ">" else None
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
        assert not POCMETER(words[1 : -2 if target else None], standalone_mode=False), line
    if target:
        (folder / target).write_text(printed.getvalue())
    return printed.getvalue()


def run_page(page, folder):
    return "".join(run(line, folder) for line in commands(page) if is_run(line))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Like the project's folder, with the recording that files.md names."""
    folder = tmp_path_factory.mktemp("manual")
    for name in ("config", "tools"):
        (folder / name).symlink_to(ROOT / name)
    turn = np.sqrt(2) * np.sin(2 * np.pi * 50 * np.arange(8 * 3200) / 3200)
    with wave.open(str(folder / "mains.wav"), "wb") as recording:
        recording.setparams((2, 2, 3200, 0, "NONE", ""))
        recording.writeframes(np.outer(turn, [230 / 0.02, 100 / 0.01]).astype("<i2").tobytes())
    return folder


@contextlib.contextmanager
def simulated_meter(folder):
    """Yields its ports by the default ones, which may be taken on this machine."""
    free = ["--modbus", "127.0.0.1:0", "--web", "127.0.0.1:0"]
    command = command_line(*SIMULATED_METER.split()[1:], *free)
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as meter:
        try:
            ports = {}
            for line in meter.stdout:
                if port := re.search(r"127\.0\.0\.1:(\d+)", line):
                    ports["8080" if "http" in line else "5020"] = port[1]
                if len(ports) == 2:
                    break
            yield ports
        finally:
            meter.terminate()


def pdf_text(path):
    text = subprocess.check_output([needs.program("pdftotext"), "-layout", path, "-"], text=True)
    return " ".join(text.split())


def check_the_example(folder, printed):
    """Whatever stands in double quotes is the product's, and so are the rows of the table."""
    page = re.sub(r"```.*?```|!\[.*?\]", "", PAGES[EXAMPLE], flags=re.DOTALL)
    files = ("works-report/report.pdf", "final/report.pdf", "final/letter.pdf")
    said = " ".join([printed, *(pdf_text(folder / name) for name in files)])
    quoted = set(re.findall(r'"(.+?)"', " ".join(page.split()))) - {"Explore", "Results"}
    assert len(quoted) > 10
    assert [words for words in quoted if words not in said] == []
    rows = re.findall(r"^\| (\d+) \| (.*) \| (\w+) \|$", page, re.MULTILINE)
    assert len(rows) == 2
    for order, cells, result in rows:
        figures = re.escape(cells.replace(" | ", " "))
        assert re.search(rf" {order} . {result} L1 L2 L3 week from 2 Mar {figures}", said)


def test_the_commands_run_and_print_what_the_manual_says(folder):
    """One test, since later pages use the files of earlier ones."""
    check_the_example(folder, run_page(EXAMPLE, folder))
    with simulated_meter(folder) as ports:

        def ask(line):
            return run(re.sub("|".join(ports), lambda port: ports[port[0]], line), folder)

        wait_until(lambda: json.loads(ask("curl -s http://127.0.0.1:8080/api/status"))["measuring"])
        pages = sorted(PAGES.keys() - {EXAMPLE})
        lines = [line for page in pages for line in commands(page) if is_run(line)]
        asking = [line for line in lines if "127.0.0.1" in line]
        answers = "".join(map(ask, asking))
    assert "1234.56" in answers and '"token"' in answers and '"error"' not in answers
    for line in lines:
        if line not in (*asking, SIMULATED_METER):
            run(line, folder)


@pytest.mark.parametrize(
    "line", sorted({line for page in PAGES for line in commands(page) if not is_run(line)})
)
def test_a_command_that_is_not_run_has_real_options(line):
    program, *arguments = shlex.split(re.sub(r"^sudo (-u \w+ )?", "", line))
    if program == "pocmeter":
        command = POCMETER
        while hasattr(command, "commands"):
            command = command.commands[arguments.pop(0)]
        command.make_context(program, arguments)
    elif program == "make":
        assert re.search(rf"^{arguments[0]}:", (ROOT / "Makefile").read_text(), re.MULTILINE)
    elif program == "pip":
        extra = re.fullmatch(r"\.\[(\w+)\]", arguments[-1])[1]
        assert f"\n{extra} =\n" in (ROOT / "setup.cfg").read_text()
    elif program == "python":
        usage = (ROOT / arguments[1].replace(".", "/") / "__main__.py").read_text()
        assert all(word in usage for word in arguments[2:])
    elif program not in FOREIGN:
        usage = subprocess.check_output([ROOT / program, "--help"], text=True)
        assert all(f"{word} " in usage for word in arguments if word.startswith("--"))


def test_the_site_files_excerpts_are_valid():
    smallest, *_ = blocks(PAGES["site-file.md"], "toml")
    excerpts = [text for page in PAGES.values() for text in blocks(page, "toml")]
    of_a_site = [
        text for text in excerpts if not text.startswith(("[site]", "[[meter]]", "time ="))
    ]
    assert len(of_a_site) > 10
    for text in of_a_site:
        parse_site(smallest + text)
