import csv
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
from python_calamine import CalamineWorkbook
from support.command import pocmeter
from support.files import all_samples, logged, three_phase
from support.sites import make_site

from pocmeter.evaluate.emission import assess
from pocmeter.evaluate.emission.json_part import emission_json
from pocmeter.formats.recordings import open_recording
from pocmeter.formats.tables.captures import export_captures
from pocmeter.formats.tables.export import export_events, export_values
from pocmeter.formats.tables.importing import import_tables
from pocmeter.formats.tables.selection import parse_selection
from pocmeter.i18n import Wording, text_of
from pocmeter.log.campaign import open_campaign
from pocmeter.log.writer import LogWriter
from pocmeter.measure.sampler import Sampler, SamplerSettings
from pocmeter.records.base import to_us
from pocmeter.records.supply import Frequency
from pocmeter.records.values import CURRENTS, SLOT, Interval, Values
from pocmeter.rules import limits_for
from pocmeter.text import read_tables
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import STANDARD_CHANNELS

NAME = '=HYPERLINK("x"), Müller\n& Co'
SITE = make_site(site={"name": NAME}, sensors={"current_ratio": 40})
START = datetime.fromisoformat("2024-10-27T02:59:45+02:00")


def read_csv(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """Thirty seconds through the core, across the clock change, with a dip to half on L2."""
    folder, instants = tmp_path_factory.mktemp("measured"), np.arange(30 * 6400) / 6400
    samples = three_phase(instants, 50.1)
    samples[(instants > 20) & (instants < 20.2), 1] /= 2
    sampler = Sampler(SamplerSettings(50, 230), 6400, to_us(START), STANDARD_CHANNELS[:6])
    with LogWriter(folder, SITE, origin="simulator", simulated=True) as log:
        for record in sampler.feed(samples) + sampler.flush():
            log.append(record)
    return open_campaign(folder)


@pytest.mark.parametrize("form", ["csv", "comma.csv", "xlsx", "parquet"])
def test_every_quantity_survives_export_and_import(measured, tmp_path, form):
    paths = [tmp_path / f"{step}.{form}" for step in ("3s", "10s", "10min")]
    for path in paths:
        export_values(
            measured, path.name.split(".")[0], path, decimal="," if "comma" in form else "."
        )
    import_tables(paths, SITE, tmp_path / "again")
    again = open_campaign(tmp_path / "again")
    assert again.simulated
    for interval, part in [("3s", "rows"), ("10min", "rows"), ("10min", "details")]:
        before, after = (logged(c.path, Interval(interval), part) for c in (measured, again))
        for name in before.dtype.names:
            exact = before[name].dtype.kind != "f"
            np.testing.assert_allclose(
                after[name], before[name], 0 if exact else 1e-6, err_msg=name
            )
    hertz = [record.hz for record in again.records(Frequency)]
    assert hertz == pytest.approx([record.hz for record in measured.records(Frequency)])
    assert hertz[0] == pytest.approx(50.1, abs=1e-3)


def test_the_command_exports_a_choice(measured, tmp_path):
    choice = "--channels", "u1,I1", "--orders", "1,5-6", "--start", "2024-10-27T02:00:00+01:00"
    done = pocmeter(
        "export", measured.path, "--interval", "3s", "--out", tmp_path / "v.csv", *choice
    )
    assert done.returncode == 0, done.stderr
    rows = read_csv(tmp_path / "v.csv")
    assert list(rows[0])[:2] == ["time", "flag"]
    assert {name for name in rows[0] if "_h" in name and name[-1].isdigit()} == {
        f"{channel}_h{order}" for channel in ("U1", "I1") for order in (1, 5, 6)
    }
    assert rows[0]["time"].startswith("2024-10-27T02:00:0") and rows[0]["time"].endswith("+01:00")
    assert [row["flag"] for row in rows[:3]] == ["0", "1", "0"]
    found = [float(rows[0][name]) for name in ("U1_h5", "U1_h5_deg", "U1_thd")]
    assert found == pytest.approx([9.2, 40, 4], rel=1e-3)
    assert float(rows[0]["U1_h5_pr"]) >= 0.995


def test_corrections_are_applied_once(measured, tmp_path):
    site = make_site(sensors={"current_ratio": 80}, corrections={"reversed": ["I1"]})
    export_values(measured, "3s", tmp_path / "v.csv", site=site)
    row = read_csv(tmp_path / "v.csv")[1]
    assert [float(row["I1_h1"]), float(row["I1_h1_deg"])] == pytest.approx([20, 150], rel=1e-3)
    with pytest.raises(InputError, match="apply them again"):
        import_tables([tmp_path / "v.csv"], site, tmp_path / "again")


def test_a_name_stays_text_in_a_workbook(measured, tmp_path):
    export_values(measured, "10s", tmp_path / "v.xlsx")
    about = CalamineWorkbook.from_path(tmp_path / "v.xlsx").get_sheet_by_name("about")
    assert about.to_python()[0] == ["site", NAME]


def test_a_workbook_holds_real_local_times(measured, tmp_path):
    export_values(measured, "10s", tmp_path / "v.xlsx")
    head, *rows = CalamineWorkbook.from_path(tmp_path / "v.xlsx").get_sheet_by_index(0).to_python()
    assert (head[0], head[-1]) == ("time", "time_iso")
    assert datetime(2024, 10, 27, 2, 0, 10) in [row[0] for row in rows]
    for row in rows:
        assert row[0] == datetime.fromisoformat(row[-1][:-6])


def test_a_long_table_goes_on_in_further_sheets(measured, tmp_path, monkeypatch):
    monkeypatch.setattr("pocmeter.formats.tables.writers._SHEET_ROWS", 4)
    count = export_values(measured, "3s", tmp_path / "v.xlsx", parse_selection(None, orders="5"))
    result = import_tables([tmp_path / "v.xlsx"], SITE, tmp_path / "again")
    assert len(result.tables) == 3
    assert len(logged(tmp_path / "again", Interval.THREE_SECONDS)) == count


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_events(measured, tmp_path, form):
    assert export_events(measured, tmp_path / f"e.{form}") == 1
    table = next(read_tables(tmp_path / f"e.{form}"))
    ((_, cells),) = table.rows()
    event = dict(zip(table.names, cells, strict=True))
    assert (event["kind"], event["phases"]) == ("dip", "L2")
    assert float(event["level_v"]) == pytest.approx(115, rel=0.005)
    start = datetime.fromisoformat(event["start_iso" if form == "xlsx" else "start"])
    assert abs(start - START - timedelta(seconds=20)).total_seconds() < 0.03


def test_captures_as_comtrade_hold_the_signal_at_its_time(measured, tmp_path):
    assert export_captures(measured, tmp_path / "c.zip") == 1
    with zipfile.ZipFile(tmp_path / "c.zip") as archive:
        archive.extractall(tmp_path)
    (path,) = tmp_path.glob("*-dip-start.cfg")
    assert path.read_bytes().startswith(
        '=HYPERLINK("x") Müller & Co,pocmeter simulation,2013\r\n'.encode()
    )
    source = open_recording(path)
    samples = all_samples(source)
    instants = (source.info.start - START).total_seconds() + np.arange(len(samples)) / 6400
    expected = three_phase(instants, 50.1)
    expected[instants > 20.00001, 1] /= 2
    np.testing.assert_allclose(samples, expected, atol=0.2)
    lowest = min(float(row["rms_v"]) for row in read_csv(next(tmp_path.glob("*-rms.csv"))))
    assert lowest == pytest.approx(115, rel=0.005)


@pytest.mark.parametrize(
    ("name", "step", "choice", "message"),
    [
        ("v.txt", "3s", {}, "must end in"),
        ("v.csv", "3s", {"start": "2030-01-01"}, "The campaign runs from 2024-10-27"),
        ("v.csv", "3s", {"start": "01/02/2024"}, "day or the month"),
        ("v.csv", "3s", {"start": "2024-02-02", "end": "2024-02-01"}, "must be later"),
        ("v.csv", "3s", {"channels": "UN"}, "have no UN"),
        ("v.csv", "3s", {"channels": "U9"}, "not known"),
        ("v.csv", "3s", {"orders": "5-51"}, "from 0 to 50"),
    ],
)
def test_refusals_leave_no_file(measured, tmp_path, name, step, choice, message):
    with pytest.raises(InputError, match=message) as caught:
        export_values(measured, step, tmp_path / name, parse_selection(SITE.site.zone, **choice))
    assert message not in Wording("de")(text_of(caught.value))
    assert not list(tmp_path.iterdir())


def random_values(interval, count, limit_a):
    """Orders 5, 7 and 11 at about 0.5, 1.3 and 2.5 times their limit, with wandering angles."""
    random, values = (
        np.random.default_rng(count),
        Values.blank(interval, STANDARD_CHANNELS[:6], count),
    )
    rows, step_us = values.rows, round(interval.seconds * 1e6)
    rows["start_us"] = to_us(
        datetime.fromisoformat("2024-03-25T00:00+01:00")
    ) + step_us * np.arange(count)
    rows["end_us"], rows["flags"] = rows["start_us"] + step_us, random.random(count) < 0.02
    for order, share in {5: 0.5, 7: 1.3, 11: 2.5}.items():
        rows["magnitude"][:, CURRENTS, order] = (
            share * limit_a[order] * random.uniform(0.5, 1, (count, 3))
        )
        rows["magnitude"][:, :3, order] = random.uniform(1, 3, (count, 3))
        for slot in map(SLOT.get, values.channels):
            rows["angle_deg"][:, slot, order] = random.normal(20 * slot, 9, count)
            rows["prevailing"][:, slot, order] = random.uniform(0.795, 1, count)
    return values


def test_export_then_import_gives_the_same_verdicts(tmp_path):
    limit_a = limits_for(SITE).weekly.current_a
    with LogWriter(tmp_path / "first", SITE) as log:
        log.append(random_values(Interval.THREE_SECONDS, 4000, limit_a))
        log.append(random_values(Interval.TEN_MINUTES, 1010, limit_a))
    first, paths = (
        open_campaign(tmp_path / "first"),
        [tmp_path / "3s.parquet", tmp_path / "10min.csv"],
    )
    for path in paths:
        export_values(first, path.stem, path)
    import_tables(paths, SITE, tmp_path / "again")
    before, after = (
        emission_json(assess(open_campaign(tmp_path / name))).model_dump()["periods"]
        for name in ("first", "again")
    )
    assert after == before
    assert {"complies", "fails"} <= {
        cell["verdict"] for period in before for cell in period["results"]
    }


@pytest.mark.parametrize("frequency_hz", [49.8, 50.003, 50.2])
def test_imported_three_second_values_give_the_cores_ten_minute_value(tmp_path, frequency_hz):
    instants = np.arange(640 * 800) / 800
    samples = three_phase(instants, frequency_hz)[:, [0, 3]]
    samples[:, 1] *= 1 + 0.5 * np.sin(instants / 40)
    sampler = Sampler(SamplerSettings(50, 230), 800, to_us(START), ("U1", "I1"))
    with LogWriter(tmp_path / "first", SITE) as log:
        for record in sampler.feed(samples) + sampler.flush():
            log.append(record)
    export_values(open_campaign(tmp_path / "first"), "3s", tmp_path / "3s.csv")
    import_tables([tmp_path / "3s.csv"], SITE, tmp_path / "again")
    before, after = logged(tmp_path / "first"), logged(tmp_path / "again")
    assert (after["flags"] == 0).tolist() == (before["flags"] == 0).tolist() == [False, True, False]
    assert after["start_us"][1] == before["start_us"][1]
    assert after["magnitude"][1, 4, 1] == pytest.approx(before["magnitude"][1, 4, 1], rel=3e-3)
