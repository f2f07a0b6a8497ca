import json
from dataclasses import astuple
from datetime import datetime

import numpy as np
import pytest
from support.command import pocmeter
from support.emission import day_of_currents, spectrum
from support.emission import logged as log_of
from support.files import all_samples, logged, three_phase
from support.pqdif import U, channel, write_pqdif
from support.sites import make_site, site_text
from support.weeks import LIMIT_A, emitting

from pocmeter.evaluate.emission import assess
from pocmeter.evaluate.emission.json_part import emission_json
from pocmeter.formats.pqdif import export, limits
from pocmeter.formats.pqdif.export import export_pqdif
from pocmeter.formats.recordings import open_recording
from pocmeter.formats.tables.choices import AngleConvention, RowInterval
from pocmeter.formats.tables.importing import import_tables
from pocmeter.formats.tables.reading import ReadOptions
from pocmeter.log.campaign import open_campaign
from pocmeter.log.imports import other_interval_s
from pocmeter.log.writer import LogWriter
from pocmeter.measure.sampler import Sampler, SamplerSettings
from pocmeter.records.base import to_us
from pocmeter.records.supply import Capture, Event, Frequency
from pocmeter.records.values import Flag, Interval
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import STANDARD_CHANNELS

SITE = make_site(site={"name": "Müller"}, sensors={"current_ratio": 40})
START_US = to_us(datetime.fromisoformat("2024-10-27T02:59:45+02:00"))


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """Thirty seconds through the core, across the clock change, with a dip to half on L2."""
    folder, instants = tmp_path_factory.mktemp("measured"), np.arange(30 * 6400) / 6400
    samples = three_phase(instants, 50.1)
    samples[(instants > 20) & (instants < 20.2), 1] /= 2
    sampler = Sampler(SamplerSettings(50, 230), 6400, START_US, STANDARD_CHANNELS[:6])
    with LogWriter(folder, SITE, origin="simulator", simulated=True) as log:
        for record in sampler.feed(samples) + sampler.flush():
            log.append(record)
    return open_campaign(folder)


def test_every_quantity_and_event_survives(measured, tmp_path):
    export_pqdif(measured, tmp_path / "a.pqd")
    result = import_tables([tmp_path / "a.pqd"], SITE, tmp_path / "again")
    again = open_campaign(tmp_path / "again")
    assert again.simulated and not result.unused and not result.warnings
    for interval, part in [("3s", "rows"), ("10min", "rows"), ("10min", "details")]:
        before, after = (logged(c.path, Interval(interval), part) for c in (measured, again))
        for name in before.dtype.names:
            exact = before[name].dtype.kind != "f"
            np.testing.assert_allclose(
                after[name], before[name], 0 if exact else 1e-6, err_msg=name
            )
    before, after = ([astuple(one) for one in c.records(Frequency)] for c in (measured, again))
    np.testing.assert_allclose(after, before, rtol=0, atol=1e-5)
    [event] = measured.records(Event)
    assert list(again.records(Event)) == [event]


def test_the_standard_part_alone_tells_the_same(measured, tmp_path, monkeypatch):
    """Without its private mark, the file is read as another writer's."""
    monkeypatch.setattr(export, "_about_source", lambda *_: [])
    export_pqdif(measured, tmp_path / "a.pqd", [RowInterval.THREE_SECONDS])
    options = ReadOptions(angles=AngleConvention.SINE)
    import_tables([tmp_path / "a.pqd"], make_site(), tmp_path / "again", options)
    rows = logged(tmp_path / "again", Interval.THREE_SECONDS)
    assert rows["magnitude"][2, 0, [1, 5]] == pytest.approx([230, 9.2], 1e-3)
    assert rows["angle_deg"][2, [0, 4], [5, 1]] == pytest.approx([40, -30], abs=0.05)
    [dip] = open_campaign(tmp_path / "again").records(Event)
    assert (dip.kind, dip.phases) == ("dip", 0b010)
    assert [dip.level_v, dip.duration_s] == pytest.approx([115, 0.2], abs=0.2, rel=0.01)
    assert (rows["flags"][rows["end_us"] > dip.start_us][0]) == Flag.FOREIGN


def test_an_exported_waveform_is_the_signal(measured, tmp_path):
    export_pqdif(measured, tmp_path / "a.pqd", [])
    source = open_recording(tmp_path / "a.pqd", waveform=1)
    [capture] = measured.records(Capture)
    assert to_us(source.info.start) == capture.start_wave_us
    assert source.info.channels == STANDARD_CHANNELS[:6]
    instants = (capture.start_wave_us - START_US) / 1e6 + np.arange(200) / source.info.sample_rate
    assert all_samples(source)[:200] == pytest.approx(three_phase(instants, 50.1), abs=0.3)


def test_the_verdicts_are_the_same(tmp_path):
    site, week = make_site(), emitting(130)
    week.rows["flags"][100:110] = Flag.DIP
    week.rows["magnitude"][200:205, :, 7] = week.rows["angle_deg"][200:207, :, 7] = np.nan
    short = day_of_currents(spectrum(380, h5=2 * LIMIT_A), count=600)
    log_of(tmp_path / "log", site, short, week)
    export_pqdif(open_campaign(tmp_path / "log"), tmp_path / "a.pqd")
    import_tables([tmp_path / "a.pqd"], site, tmp_path / "again")
    before, after = (
        emission_json(assess(open_campaign(tmp_path / name))).model_dump()["periods"]
        for name in ("log", "again")
    )
    assert after == before
    assert {"complies", "fails"} <= {cell["verdict"] for one in before for cell in one["results"]}
    assert np.array_equal(
        logged(tmp_path / "again")["magnitude"][200:],
        logged(tmp_path / "log")["magnitude"][200:],
        True,
    )


def test_values_for_viewing_stay_so(tmp_path):
    quarters = channel("Va", U, 1, "RMS", 6, [230] * 9, step_s=900)
    import_tables([write_pqdif(tmp_path / "a.pqd", (0, [quarters]))], SITE, tmp_path / "first")
    export_pqdif(open_campaign(tmp_path / "first"), tmp_path / "b.pqd")
    import_tables([tmp_path / "b.pqd"], SITE, tmp_path / "again")
    assert other_interval_s(open_campaign(tmp_path / "again")) == 900


def test_a_file_beyond_the_formats_size_is_not_left_behind(measured, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 20_000)
    with pytest.raises(InputError, match="Export a shorter span"):
        export_pqdif(measured, tmp_path / "a.pqd")
    assert not list(tmp_path.iterdir())


def test_the_commands(measured, tmp_path):
    (tmp_path / "site.toml").write_text(site_text())
    choice = "--interval", "10min", "--channels", "U1,I1", "--orders", "1,5"
    done = pocmeter("export", measured.path, "--out", "days/a.pqd", *choice, cwd=tmp_path)
    assert "2 10-min values, 1 events, 1 captures" in done.stdout, done.stderr
    done = pocmeter(
        "import", "days", "--site", "site.toml", "--data", "again", "--json", cwd=tmp_path
    )
    understood = json.loads(done.stdout)["tables"][0]["understood"]
    assert {"layout: PQDIF of Muller", "events: dip 1"} <= set(understood)
    assert "harmonics 1, 5 in V: U1" in understood
