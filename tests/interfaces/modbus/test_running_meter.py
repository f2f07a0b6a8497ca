"""mbpoll, an independent master, against the real command."""

import re
import subprocess

import pytest
from support.command import command_line
from support.needs import program
from support.sites import site_text
from support.waiting import wait_until


def test_mbpoll_reads_the_running_meter_and_starts_its_report(tmp_path):
    mbpoll = program("mbpoll")
    (tmp_path / "site.toml").write_text(site_text(modbus={"write_from": ["127.0.0.1"]}))
    arguments = ("run", "site.toml", "--data", "data", "--source", "simulator", "--speed", 8)
    command = command_line(*arguments, "--modbus", "127.0.0.1:0", "--web", "off")
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as meter:
        try:
            port = next(m[1] for line in meter.stdout if (m := re.match(r"Modbus.*:(\d+),", line)))

            def poll(kind, address, *more):
                options = ["-1", "-0", "-B", "-o", "10", "-p", port, "-t", kind, "-r", str(address)]
                done = subprocess.run([mbpoll, *options, *more], capture_output=True, text=True)
                assert done.returncode == 0, done.stderr
                return [float(text) for text in re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.M)]

            def read(kind, address, count=1):
                return poll(kind, address, "-c", str(count), "127.0.0.1")

            assert read("3:float", 2) == read("4:float", 2) == pytest.approx([1234.5625], abs=0.01)
            wait_until(lambda: read("3:int", 1200)[0] >= 2)
            # The simulated source has 233 V and swings by 1.5 %.
            assert read("3:float", 19000, 3) == pytest.approx([233] * 3, rel=0.04)
            assert read("3:float", 1206) == pytest.approx([50], abs=0.06)
            assert read("3:float", 20000 + 600 + 120 + 6 + 2) == pytest.approx([-120], abs=1.5)
            assert read("3:float", 2400 + 2 + 2 * 5) == pytest.approx([58.19], abs=0.006)
            poll("4", 120, "127.0.0.1", "1")
            wait_until(lambda: read("4", 121)[0] >= 2)
            assert read("4", 121, 4) == [2, 100, 1, 3]
        finally:
            meter.terminate()
            meter.communicate()
    assert (tmp_path / "data/report/report.pdf").read_bytes().startswith(b"%PDF")
