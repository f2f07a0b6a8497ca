"""`pocmeter run`, as a user would call it."""

import random
import re
import shutil
import signal as signals
import subprocess
import sys
import zlib
from types import SimpleNamespace

import numpy as np
import pytest
from support.command import command_line
from support.logs import THREE, all_rows, random_values
from support.needs import recording
from support.running import signal, wav
from support.sites import make_site, site_text
from support.waiting import wait_until

from pocmeter import cli
from pocmeter.log.campaign import campaign_in, open_campaign
from pocmeter.log.verify import verify
from pocmeter.log.writer import LogWriter
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.values import SLOT
from pocmeter.supervisor.replay import fingerprint

QUIETLY = ("--speed", "max", "--modbus", "off", "--web", "off")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """In this process, which spares the imports."""

    def run_command(source, *options, **tables):
        site = tmp_path / "site.toml"
        site.write_text(site_text(**tables))
        words = ["run", site, "--data", tmp_path / "data", "--source", source, *QUIETLY, *options]
        monkeypatch.setattr(sys, "argv", ["pocmeter", *map(str, words)])
        monkeypatch.setattr(signals, "signal", lambda *_: None)
        with pytest.raises(SystemExit) as ending:
            cli.main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ending.value.code, out=out, err=err)

    return run_command


def test_a_second_replay_of_a_file_adds_nothing_and_another_file_follows_it(run, tmp_path):
    first = wav(tmp_path / "a.wav", signal(10))
    assert "3 3-s values, 3 of them valid" in run(first).out
    digest = open_campaign(tmp_path / "data").digest()
    assert "replayed here before" in run(shutil.copy(first, tmp_path / "copy.wav")).out
    assert open_campaign(tmp_path / "data").digest() == digest
    assert run(wav(tmp_path / "b.wav", signal(7, fifth_a=20))).status == 0
    fifth_a = all_rows(open_campaign(tmp_path / "data"))["magnitude"][:, SLOT["I1"], 5]
    np.testing.assert_allclose(fifth_a, [10, 10, 10, 20, 20], rtol=1e-3)


def test_a_replay_that_was_cut_off_goes_on_where_its_log_ends(run, tmp_path):
    source = wav(tmp_path / "a.wav", signal(62))
    run(source)
    whole = all_rows(open_campaign(tmp_path / "data"))
    [path] = (tmp_path / "data").glob("*.pqlog")
    path.write_bytes(path.read_bytes()[:20_000])
    assert 3 < open_campaign(tmp_path / "data").count(THREE) < 15
    run(source)
    campaign = open_campaign(tmp_path / "data")
    np.testing.assert_array_equal(all_rows(campaign)["start_us"], whole["start_us"])
    assert [campaign.count(THREE), *(day.values for day in campaign.records(DayPercentiles))] == [
        20,
        20,
    ]


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (signal(0.16), (), "too short: it lasts 0.16 s"),
        (signal(2.9), (), "too short: it lasts 2.9 s"),
        (signal(7, volts=0), (), "no usable signal"),
        (signal(7), ("--channels", "I1=4"), "lacks the voltage"),
        (signal(7), ("--speed", "fast"), "is no speed"),
        (signal(7), ("--modbus", "5020"), "Write HOST:PORT"),
    ],
    ids=["short", "nearly", "dead", "current", "speed", "address"],
)
def test_what_cannot_be_replayed_gets_a_message_and_leaves_no_log(
    run, tmp_path, samples, options, message
):
    result = run(wav(tmp_path / "a.wav", samples), *options)
    assert (result.status, message in result.err) == (2, True)
    assert not list(tmp_path.glob("data/*.pqlog"))


def test_a_voltage_that_does_not_fit_the_site_is_pointed_out(run, tmp_path):
    result = run(wav(tmp_path / "a.wav", signal(4, volts=57.7)))
    assert (result.status, "The first voltage is 57.7 V" in result.err) == (0, True)


def test_a_replay_never_joins_a_measured_campaign(run, tmp_path):
    with LogWriter(tmp_path / "data", make_site(), origin="adc") as log:
        log.append(random_values(1))
    digest = open_campaign(tmp_path / "data").digest()
    result = run(wav(tmp_path / "a.wav", signal(4)))
    assert (result.status, "measured by a meter" in result.err) == (2, True)
    assert open_campaign(tmp_path / "data").digest() == digest


def test_a_real_recording_is_logged_at_its_own_time_and_only_once(run, tmp_path):
    source = recording("waveforms/generators.cfg")
    assert run(source, grid={"level": "MV", "phase_v": 3484, "at_busbar": None}).status == 0
    [row] = all_rows(open_campaign(tmp_path / "data"))
    assert row["frequency_hz"] == pytest.approx(49.9874, abs=0.02)
    assert row["magnitude"][SLOT["U1"], 1] == pytest.approx(3483.77, rel=0.02)
    assert [path.stem for path in tmp_path.glob("data/*.pqlog")] == ["2007-06-25"]
    again = run(source, "--scale", "I=2")
    assert (again.status, "already has values for the time" in again.err) == (2, True)


def test_the_real_process_names_its_addresses_stays_light_and_stops_in_order(tmp_path):
    site, data = tmp_path / "site.toml", tmp_path / "data"
    site.write_text(site_text())
    servers = "--modbus", "127.0.0.1:0", "--web", "127.0.0.1:0"
    command = command_line(
        "run", site, "--data", data, "--source", "simulator", "--speed", 5, *servers
    )
    command.insert(1, "-Ximporttime")
    with (tmp_path / "imports").open("w") as imports:
        meter = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=imports, text=True)
    with meter:
        try:
            lines = []
            for line in meter.stdout:
                lines.append(line)
                if "PIN" in line:
                    break
            wait_until(lambda: (campaign := campaign_in(data)) and campaign.count(THREE), 240)
        finally:
            meter.terminate()
    assert meter.returncode == 0
    assert re.search(
        r"Modbus TCP: 127.0.0.1:\d+, unit 1\nWeb page: http.* PIN: \d+", "".join(lines)
    )
    assert open_campaign(data).notes("stop")[0].facts == {"reason": "SIGTERM"}
    assert not any(check.losses for check in verify(data))
    heavy = r"reportlab|matplotlib|xlsxwriter|calamine|pyarrow|pocmeter\.report"
    assert not re.findall(heavy, (tmp_path / "imports").read_text())


@pytest.mark.parametrize("size", [0, 127, 128, 300_001])
def test_a_recordings_fingerprint_is_the_one_that_earlier_versions_logged(tmp_path, size):
    content = random.Random(size).randbytes(size)
    (tmp_path / "r.wav").write_bytes(content)
    assert fingerprint(tmp_path / "r.wav", ()) == f"{zlib.crc32(b'()' + content):08x}-{size}"
