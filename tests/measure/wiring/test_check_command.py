"""`pocmeter check`, on samples and on a log."""

import json

import numpy as np
from support.command import pocmeter
from support.served import three_second_values
from support.sites import make_site, site_text

from pocmeter.log.writer import LogWriter
from pocmeter_drivers.simulator import Wiring, loads


def write_recording(path, seconds):
    """230 V and 100 A at cos φ 0.87, with the clamp of L3 reversed."""
    time_s = np.arange(int(seconds * 3200)) / 3200
    angles = 2 * np.pi * (50 * time_s[:, None] - np.arange(3) / 3)
    currents = 141.4 * np.sin(angles - np.pi / 6)
    table = np.column_stack(
        [time_s, 325.3 * np.sin(angles), currents * [1, 1, -1], currents.sum(1)]
    )
    np.savetxt(path, table, "%.7f", ",", header="time,U1,U2,U3,I1,I2,I3,IN", comments="")


def test_it_names_the_fault_and_the_lines_that_mend_it(tmp_path):
    write_recording(tmp_path / "short.csv", 1)
    (tmp_path / "site.toml").write_text(site_text())
    done = pocmeter("check", "site.toml", "--source", "short.csv", cwd=tmp_path)
    assert done.returncode == 0
    assert "Fault: Clamp reversed: I3." in done.stdout
    assert '[corrections] reversed = ["I3"]' in done.stdout

    write_recording(tmp_path / "long.csv", 4)
    (tmp_path / "site.toml").write_text(site_text(corrections={"reversed": ["I3"]}))
    done = pocmeter("check", "site.toml", "--source", "long.csv", "--json", cwd=tmp_path)
    assert json.loads(done.stdout) == {"findings": []}


def test_it_checks_the_newest_values_of_a_log(tmp_path):
    site = make_site()
    with LogWriter(tmp_path / "data", site, origin="simulator") as log:
        log.append(three_second_values(site, [loads.office(90)], Wiring(gain={"U2": 0})))
    (tmp_path / "site.toml").write_text(site_text(site={"language": "de"}))
    done = pocmeter("check", "site.toml", "--data", "data", cwd=tmp_path)
    assert done.stdout.startswith("Werte vom 2025-03-25 12:00:09")
    assert "Fehler: An U2 liegt keine Spannung." in done.stdout


def test_a_recording_that_is_too_short_is_refused(tmp_path):
    write_recording(tmp_path / "blip.csv", 0.1)
    (tmp_path / "site.toml").write_text(site_text())
    done = pocmeter("check", "site.toml", "--source", "blip.csv", cwd=tmp_path)
    assert done.returncode == 2
    assert "too short" in done.stderr
