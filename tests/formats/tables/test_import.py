import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.csv
import pyarrow.parquet
import pytest
from support.command import pocmeter
from support.files import logged, times, write_lines
from support.sites import make_site, site_text

from pocmeter.formats.tables.choices import RowInterval, Stamps
from pocmeter.formats.tables.importing import import_tables
from pocmeter.formats.tables.local_time import parse_zone
from pocmeter.formats.tables.reading import ReadOptions
from pocmeter.log.campaign import open_campaign
from pocmeter.log.writer import LogWriter
from pocmeter.records.base import Note, to_us
from pocmeter.records.values import SLOT, Flag, Interval
from pocmeter_drivers.errors import InputError

SITE = make_site()
ZURICH = ZoneInfo("Europe/Zurich")
HOUR = times("2024-01-15T10:10+01:00", 6)
I1 = SLOT["I1"]


def table(folder, header, moments, cells, name="t.csv"):
    cells = [cells] * len(moments) if isinstance(cells, str) else cells
    rows = (f"{moment},{rest}" for moment, rest in zip(moments, cells, strict=True))
    return write_lines(folder / name, f"time,{header}", *rows)


def run(*paths, site=SITE, **options):
    return import_tables(paths, site, paths[0].parent / "data", ReadOptions(**options))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_own_format(tmp_path):
    header = "flag,U1_rms [kV],u1_THD,U1_pst,I1_h5,I1_h5_deg,I1_h5_pr,I1_h7,I1_h7_deg,remark"
    cells = [f"{flag},0.23,2.5,0.4,4,190,0.9,2,-20,hello" for flag in (0, 1, "", "x", 0, 0)]
    result = run(table(tmp_path, header, HOUR, cells))
    rows = logged(tmp_path / "data")
    assert rows["end_us"].tolist() == [to_us(moment) for moment in HOUR]
    assert (rows["end_us"] - rows["start_us"] == 600_000_000).all()
    assert rows["flags"].tolist() == [0, Flag.FOREIGN, 0, Flag.FOREIGN, 0, 0]
    row = rows[0]
    found = [row["rms"][0], row["thd_pct"][0], *row["magnitude"][I1, [5, 7]]]
    assert found == pytest.approx([230, 2.5, 4, 2], rel=5e-4)
    assert row["angle_deg"][I1, [5, 7]] == pytest.approx([-170, -20], abs=0.01)
    assert row["prevailing"][I1, 5] == pytest.approx(0.9, abs=0.01)
    assert np.isnan([row["prevailing"][I1, 7], row["magnitude"][I1, 3]]).all()
    assert logged(tmp_path / "data", part="details")["pst"][0, 0] == pytest.approx(0.4)
    assert "not used: 'remark'" in result.tables[0][1]


def test_the_command_says_what_it_understood(tmp_path):
    path = table(tmp_path, "I1_h5 [mA],I1_h6 [mA]", times("2024-01-15T10:10", 6), "4,5")
    (tmp_path / "site.toml").write_text(site_text(grid={"at_busbar": False}))
    arguments = "import", path, "--site", tmp_path / "site.toml", "--data", tmp_path / "data"
    said = pocmeter(*arguments).stdout
    for words in (
        "harmonics 5–6 in mA: I1",
        "rows: 6 of 10-min values",
        "times: Europe/Zurich (the site's zone",
        "Stage A, currents: cannot be judged without the neutral current",
        "Orders 2–4, 7–40 have no currents",
    ):
        assert words in said
    assert json.loads(pocmeter(*arguments, "--json").stdout)["campaign"][0]["rows"] == 6


def test_magnitudes_alone_allow_two_of_three_at_the_busbar(tmp_path):
    allows = run(table(tmp_path, "I1_h5", HOUR, "4")).possibilities
    assert ["cannot" in line for line in allows[:3]] == [False, False, True]


def test_three_second_values_make_the_ten_minute_ones(tmp_path):
    moments = times("2024-01-15T10:00:03+01:00", 700, 3)
    cells = [f"{int(n == 250)},{3 + n % 2},{179 - 358 * (n % 2)}" for n in range(700)]
    del moments[450], cells[450]
    run(table(tmp_path, "flag,I1_h5,I1_h5_deg", moments, cells))
    rows = logged(tmp_path / "data")
    assert len(logged(tmp_path / "data", Interval.THREE_SECONDS)) == 699
    assert rows["flags"].tolist() == [0, Flag.FOREIGN, Flag.GAP, Flag.GAP]
    assert rows["end_us"][0] == to_us(HOUR[0])
    assert rows["magnitude"][0, I1, 5] == pytest.approx(np.sqrt(12.5), rel=5e-4)
    # The phasor sum of 3∠179° and 4∠−179°.
    assert rows["angle_deg"][0, I1, 5] == pytest.approx(-179.857, abs=0.01)


def test_a_later_file_completes_a_ten_minute_value(tmp_path):
    moments = times("2024-01-15T10:00:03+01:00", 200, 3)
    run(table(tmp_path, "I1_h5", moments[:100], "3"))
    run(table(tmp_path, "I1_h5", moments[100:], "4"))
    run(table(tmp_path, "U1_pst", HOUR[:1], "0.5"), step=RowInterval.TEN_MINUTES)
    (row,) = logged(tmp_path / "data")
    assert (row["flags"], row["magnitude"][I1, 5]) == (0, pytest.approx(np.sqrt(12.5), rel=5e-4))
    assert logged(tmp_path / "data", part="details")["pst"][0, 0] == 0.5


def test_a_value_that_began_at_midnight_belongs_to_the_new_day(tmp_path):
    run(table(tmp_path, "I1_h5", times("2024-01-15T00:00:02.994+01:00", 200, 2.994), "3"))
    first = logged(tmp_path / "data", Interval.THREE_SECONDS)["start_us"][0]
    assert first == to_us(datetime(2024, 1, 15, tzinfo=ZURICH))


def test_files_merge_by_time_in_any_order_and_count_once(tmp_path):
    jittery = [moment + timedelta(seconds=0.2 * (-1) ** n) for n, moment in enumerate(HOUR)]
    currents = table(tmp_path, "I1_h5", jittery[::-1] + jittery[:1], list("6543211"), "i.csv")
    voltages = table(tmp_path, "U1_rms", HOUR[2:], "230", "u.csv")
    run(currents)
    run(voltages, currents, currents)
    rows = logged(tmp_path / "data")
    assert rows["end_us"].tolist() == [to_us(moment) for moment in HOUR]
    assert rows["magnitude"][:, I1, 5] == pytest.approx([1, 2, 3, 4, 5, 6], rel=5e-4)
    np.testing.assert_array_equal(rows["rms"][:, 0], [np.nan] * 2 + [230] * 4)


@pytest.mark.parametrize(
    ("shift_s", "cells", "site", "message"),
    [
        (0, "5", SITE, "earlier import gives 4"),
        (180, "4", SITE, "overlap from"),
        (86_400, [*"44444", "oops"], SITE, "line 7"),
        (86_400, "4", make_site(sensors={"current_ratio": 2}), "other ratios"),
    ],
)
def test_a_failed_import_changes_nothing(tmp_path, shift_s, cells, site, message):
    run(table(tmp_path, "I1_h5", HOUR, "4"))
    before = contents(tmp_path / "data")
    moments = [moment + timedelta(seconds=shift_s) for moment in HOUR]
    with pytest.raises(InputError, match=message):
        run(table(tmp_path, "I1_h5", moments, cells), site=site)
    assert contents(tmp_path / "data") == before


def test_a_measured_campaign_is_never_altered(tmp_path):
    with LogWriter(tmp_path / "data", SITE, origin="adc") as log:
        log.append(Note(to_us(HOUR[0]), "start"))
    with pytest.raises(InputError, match="recorded itself"):
        run(table(tmp_path, "I1_h5", HOUR, "4"))


@pytest.mark.parametrize(
    ("header", "moments", "cells", "message"),
    [
        ("I1_h5", times("2024-01-15T10:00", 5, 200_000), "4", "200000 s apart"),
        ("I1_h5", HOUR[:1], "4", "--interval"),
        ("I1_h5", [], [], "no rows"),
        ("I1_h5", HOUR, "", "no usable value"),
        ("I1_h5", HOUR, "-9999", "not a possible I1_h5"),
        ("I1_h5", HOUR, "9.9e37", "no usable value.*over range"),
        ("I1_h5_deg", HOUR, "-9999", "not a possible I1_h5_deg"),
        ("I1_h5_pr", HOUR, "95", "not a possible I1_h5_pr"),
        ("I1_h5 [V]", HOUR, "4", "needs A"),
        ("I1_h5,i1 h05", HOUR, "4,4", "both hold I1_h5"),
        ("Strom", HOUR, "4", "no column is known.*--map"),
        ("I1_h5", [*HOUR, HOUR[1]], list("1234567"), "line 8: line 3 has other values"),
        ("I1_h5", [*HOUR, "2024-01-15 12:00"], "4", "some times have an offset"),
        ("I1_h5", [*HOUR, "noon"], "4", "line 8: 'noon' is not a date"),
    ],
)
def test_refusals_leave_no_folder(tmp_path, header, moments, cells, message):
    with pytest.raises(InputError, match=message):
        run(table(tmp_path, header, moments, cells))
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize("arrange", [list, reversed, sorted])
@pytest.mark.parametrize("step_s", [3, 600])
@pytest.mark.parametrize("first", ["2024-03-30T23:30Z", "2024-10-26T23:30Z"])
def test_local_times_across_both_clock_changes(tmp_path, first, step_s, arrange):
    moments = times(first, 10_800 // step_s, step_s)
    lines = [f"{t.astimezone(ZURICH):%Y-%m-%d %H:%M:%S},{1000 + n}" for n, t in enumerate(moments)]
    run(write_lines(tmp_path / "t.csv", "time,I1_rms", *arrange(lines)))
    rows = logged(tmp_path / "data", Interval("3s" if step_s == 3 else "10min"))
    assert rows["end_us"].tolist() == [to_us(moment) for moment in moments]
    assert rows["rms"][:, I1].tolist() == list(range(1000, 1000 + len(moments)))


@pytest.mark.parametrize("first", ["2024-03-30T23:30Z", "2024-10-26T23:30Z"])
def test_an_interval_that_ends_at_the_change_may_show_the_old_time(tmp_path, first):
    moments, tick = times(first, 18), timedelta(seconds=1)
    walls = [(t - tick).astimezone(ZURICH).replace(tzinfo=None) + tick for t in moments]
    run(table(tmp_path, "I1_h5", walls, "4"))
    assert logged(tmp_path / "data")["end_us"].tolist() == [to_us(moment) for moment in moments]


@pytest.mark.parametrize(
    ("day", "offset"), [("2024-03-31", "UTC+01:00"), ("2024-10-27", "UTC+02:00")]
)
def test_a_clock_that_ignored_the_change_needs_its_offset(tmp_path, day, offset):
    path = table(tmp_path, "I1_h5", times(f"{day}T00:00", 30), "4")
    with pytest.raises(InputError) as refusal:
        run(path)
    assert f"--timezone {offset}" in str(refusal.value)
    run(path, zone=parse_zone(offset), stamps=Stamps.START)
    midnight = datetime.fromisoformat(f"{day}T00:00{offset[3:]}").astimezone(UTC)
    assert logged(tmp_path / "data")["start_us"][0] == to_us(midnight)


def test_ratios_apply_once(tmp_path):
    grid = {"level": "MV", "phase_v": None, "nominal_v": 20_000, "at_busbar": None}
    site = make_site(grid=grid, sensors={"voltage_ratio": 200, "current_ratio": 8})
    with pytest.raises(InputError, match="already holds primary"):
        run(table(tmp_path, "U12_rms", HOUR, "20000"), site=site)
    run(table(tmp_path, "U12_rms,U12_thd,I1_h5,total_p_w", HOUR, "100,2,0.5,300"), site=site)
    row = logged(tmp_path / "data")[0]
    found = [row["line_rms_v"][0], row["thd_pct"][0], row["magnitude"][I1, 5], row["p_w"][3]]
    assert found == pytest.approx([20_000, 2, 4, 480_000], rel=5e-4)


@pytest.mark.parametrize(("amperes", "warned"), [("300", True), ("3.75", False)])
def test_primary_currents_under_a_ratio_are_pointed_out(tmp_path, amperes, warned):
    site = make_site(sensors={"current_ratio": 80})
    warnings = run(table(tmp_path, "U1_rms,I2_h1", HOUR, f"230,{amperes}"), site=site).warnings
    assert ["about 24000 A" in str(text) for text in warnings] == [True] * warned


def test_the_values_of_another_site_in_the_folder_are_pointed_out_for_good(tmp_path):
    other = make_site(site={"name": "Bakery"})
    assert not run(table(tmp_path, "I1_h5", HOUR[:2], "4")).warnings
    run(table(tmp_path, "I1_h5", HOUR[2:4], "4"), site=other)
    run(table(tmp_path, "I1_h5", HOUR[4:], "4"), site=other)
    (note,) = open_campaign(tmp_path / "data").notes("warning")
    assert 'values of "Sample works"' in note.facts["message"]
    assert 'Werte von "Sample works"' in note.facts["message_de"]


def test_only_orders_with_a_limit_are_missed(tmp_path):
    site = make_site(rules={"standard": "contract", "contract_current_a": {"5": 40, "45": 1}})
    allows = run(table(tmp_path, "I1_h5", HOUR, "4"), site=site).possibilities
    assert "Orders 45 have no currents, and stay undecided." in allows


def test_percent_needs_a_fundamental(tmp_path):
    header = "U1_h5 [%],I1_h5 [%],I2_h5 [%],I2_h1,I3_h5 [%],I3_rms"
    result = run(table(tmp_path, header, HOUR, "3,20,20,50,75,10"))
    fifth = logged(tmp_path / "data")["magnitude"][0, [0, 4, 5, 6], 5]
    # 10 A with 75 % of order 5 are 8 A and 6 A.
    np.testing.assert_allclose(fifth, [6.9, np.nan, 10, 6], rtol=5e-4)
    assumed, lost = map(str, result.warnings)
    assert "taken as 230 V" in assumed
    assert lost.startswith("I1: harmonics are in percent of an unknown")


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_the_limit_on_rows(tmp_path, monkeypatch, form):
    monkeypatch.setattr("pocmeter.text.limits.VALUE_ROWS", 5)
    path = table(tmp_path, "I1_h5", HOUR, "4")
    if form == "parquet":
        pyarrow.parquet.write_table(pyarrow.csv.read_csv(path), path := tmp_path / "t.parquet")
    with pytest.raises(InputError, match="more than 5 rows"):
        run(path)


@pytest.mark.parametrize(("count", "warned"), [(1002, False), (1001, True)])
def test_the_week_of_the_spring_clock_change_is_whole_with_167_hours(tmp_path, count, warned):
    result = run(table(tmp_path, "I1_h5", times("2022-03-24T00:10+01:00", count), "4"))
    assert ("do not cover seven whole days" in result.possibilities[-1]) == warned
