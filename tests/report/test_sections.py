from dataclasses import asdict
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
from support.emission import (
    SHORT,
    ZURICH,
    at,
    balanced,
    day_of_currents,
    logged,
    spectrum,
    values_of,
    week_of,
)
from support.reports import reported, strings, table_under, under, words
from support.sites import make_site

from pocmeter.evaluate.document.style import Tone
from pocmeter.records.base import Note, to_us
from pocmeter.records.findings import Finding
from pocmeter.records.values import Flag
from pocmeter.report.job import write_report
from pocmeter.report.render.pdf import render_pdf
from pocmeter.report.sections.parameter_names import LABELS
from pocmeter.report.sections.parameters import GROUPS
from pocmeter.site.keys import keys_of

MILD = spectrum(100, h5=20)
MV = {"level": "MV", "phase_v": None, "nominal_v": 20e3, "at_busbar": None, "agreed_kva": 2000}


def test_defaults_are_marked_and_given_values_are_not(tmp_path):
    site = make_site(grid={"x_over_r": None}, assessment={"fail_factor": 2})
    report = reported(tmp_path, site, values_of(balanced(), 20))
    cells = strings(report.document.blocks)
    value = dict(pairwise(cells))
    assert value["Agreed power SA"] == "277 kVA"
    assert value["Stage A fails above, km"] == "2"
    assert value["Valid values needed"] == "90 % (default)"
    assert value["X/R of the supply"] == "pure reactance (default)"
    assert value["Resonance factor k"] == "1.15 (h = 7–25), else 1 (default)"


def test_every_listed_key_has_a_name():
    tables = {"corrections", "wiring", *(one for _, group in GROUPS for one in group)} - {"site"}
    keys = {".".join(k.path) for table in keys_of() if table.name in tables for k in table.children}
    assert keys == {key for key in LABELS if not key.startswith("site.")}


@pytest.mark.parametrize(
    ("month", "first", "name", "hours"), [(3, 24, "Mar", "23"), (10, 24, "Oct", "25")]
)
def test_each_day_appears_once_across_a_clock_change(tmp_path, month, first, name, hours):
    currents = balanced(current=MILD, names=("I1", "I2", "I3"))
    starts = [datetime(2022, month, first + day, tzinfo=ZURICH) for day in range(8)]
    values = [values_of(currents, 5, SHORT, start) for start in starts]
    report = reported(tmp_path, make_site(), *values)
    days = {day: row[0].text for day, row in table_under(report, "Utilisation").items()}
    assert [day[4:] for day in days] == [f"{first + day} {name}" for day in range(8)]
    assert {day[:3]: text for day, text in days.items() if text != "24"} == {"Sun": hours}
    assert f"lasted {hours} hours" in words(under(report, "Clock"))


def test_daily_tables_count_whole_days_only(tmp_path):
    """The 3-s limit of order 5 is 1.3 × 58.18 A."""
    current = spectrum(100, h5=2.2 * 1.3 * 58.18)
    values = day_of_currents(current, at(minutes=-10), 28800 + 200)
    report = reported(tmp_path, make_site(), values)
    cells = table_under(report, "Current, 1 May")["5"]
    assert [cell.text for cell in cells] == ["(220)"] * 3 + ["220"] * 3
    assert [cell.tone for cell in cells] == [Tone.FAINT] * 3 + [Tone.BAD] * 3
    assert [cell.text for cell in table_under(report, "Daily results")["5"]] == [*"–––×××"]
    assert strings(table_under(report, "P²")["Mon 2 May"])[1:3] == ["220.0", "220.0"]
    page = words(report.document.cover)
    assert "holds no angles" in page and "All other orders: undecided" in page
    assert [one["verdict"] for one in report.data["orders"]] == ["fails"] + ["undecided"] * 38


def test_each_undecided_result_has_reason_and_remedy(tmp_path):
    values = week_of(current=MILD)
    values.rows["magnitude"][:, :, 26:] = np.nan
    report = reported(tmp_path, make_site(assessment={"current_threshold_a": 1.0}), values)
    rows = {key: words(row) for key, row in table_under(report, "What is undecided").items()}
    assert len(rows) == 2
    assert "currents are missing" in rows["Orders 26–40"]
    assert "more sensitive current sensor" in rows["Order 21"]
    assert table_under(report, "Week from")["30"][2].tone == Tone.UNKNOWN


def test_gaps_flags_exclusions_and_notes_are_listed(tmp_path):
    values = week_of(current=MILD)
    values.rows["flags"][10:12] = Flag.DIP | Flag.CLIPPED
    values.rows["flags"][500:600:2] = Flag.SWELL
    excluded = {"start": at(5, hours=1), "end": at(5, hours=3), "reason": "<b>Test & run</b>"}
    finding = asdict(Finding("clipping", "fault", ()))
    report = reported(
        tmp_path,
        make_site(assessment={"exclude": [excluded]}),
        values.part(np.r_[:144, 162:1008]),
        Note(to_us(at(1)), "gap", {"end_us": to_us(at(1, hours=3)), "reason": "no power"}),
        Note(to_us(at(2)), "clock", {"quality": "gps"}),
        Note(to_us(at(3)), "clock_step", {"step_s": -90.0, "retime": False}),
        Note(to_us(at(4)), "wiring", {"findings": [finding]}),
        Note(to_us(at(5)), "wiring", {"findings": []}),
    )
    text = words([report.document.cover, report.document.blocks])
    for expected in (
        "10-min values 1008 926 52 12 0 18 91.8 %",
        "Gap 3 May 2022 00:00:00 3 h no power",
        "Flagged 2 May 2022 01:40:00 20 min dip, clipping",
        "Excluded 7 May 2022 01:00:00 2 h <b>Test & run</b>",
        "only the 20 longest of 51",
        "From 4 May 2022 00:00 the time came from GPS.",
        "stepped by −90 s. The earlier values keep their time stamps",
        "clock was not reliable",
        "6 May 2022 00:00 Fault",
        "7 May 2022 00:00 No finding any more.",
    ):
        assert expected in text


@pytest.mark.parametrize(
    ("history", "doubtful"),
    [("invalid gps", False), ("gps invalid", True), ("invalid start invalid gps", True)],
)
def test_an_unset_clock_is_mended_only_within_its_run(tmp_path, history, doubtful):
    notes = [
        Note(to_us(at(minutes=index)), "start" if word == "start" else "clock", {"quality": word})
        for index, word in enumerate(history.split())
    ]
    report = reported(tmp_path, make_site(), values_of(balanced(), 2), *notes)
    assert ("clock was not reliable" in words(report.document.cover)) == doubtful


def test_a_reassessment_lists_its_corrections(tmp_path):
    logged(tmp_path, make_site(), week_of(current=MILD))
    timed = {"start": at(2), "end": at(3), "factors": {"I3": 2.5}}
    corrected = make_site(
        sensors={"current_ratio": 2},
        measuring={"dip_pct": 85},
        corrections={"swapped": {"I1": "I2", "I2": "I1"}, "spans": [timed]},
    )
    report = write_report(tmp_path, corrected)
    text = words(under(report, "Corrections"))
    assert "Input I1 is taken as I2." in text
    assert "4 May 2022 00:00 to 5 May 2022 00:00, instead: I3 is multiplied by 2.5." in text
    assert "Current ratio 1 2" in text and "90 % 85 % (no effect afterwards)" in text
    page = words(report.document.cover)
    assert "Changed after the campaign: Current ratio from 1 to 2." in page
    assert "Other parameters were changed after the measurement" in page


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"rules": {"standard": "ieee519_2022", "max_demand_a": 100}}, "10 min, P99"),
        ({"rules": {"standard": "dachcz2"}}, "no second stage"),
        ({"rules": {"standard": "contract", "contract_voltage_v": {"5": 0.1}}}, "0.100 V"),
        ({"rules": {"standard": "contract", "contract_total_current_a": 10}}, "fall by 5"),
        ({"grid": {"at_busbar": False}}, "kcor"),
        ({"grid": MV, "rules": {"standard": "iec61000_3_6", "supply_capacity_mva": 40}}, "Si/St"),
        ({"grid": MV | {"wiring": "aron"}}, "pairs of lines"),
    ],
)
def test_other_rules_and_wirings(tmp_path, changes, expected):
    site = make_site(**changes)
    channels = balanced(spectrum(site.grid.phase_voltage_v, h5=3), MILD, site.grid.channels)
    records = values_of(channels, 1008), values_of(channels, 100, SHORT)
    document = reported(tmp_path, site, *records).document
    assert expected in words([document.cover, document.blocks])


@pytest.mark.parametrize("flags", [0, Flag.UNLOCKED])
@pytest.mark.parametrize("names", [("U1",), ("I1",), ("U1", "U2", "U3", "I1", "I2", "I3")])
def test_a_single_value_gives_an_undecided_report(tmp_path, names, flags):
    values = values_of(balanced(current=MILD, names=names), 1, SHORT)
    values.rows["flags"] = flags
    report = reported(tmp_path, make_site(), values)
    assert report.data["verdict"] == "undecided"
    assert not {"nan", "None", "inf"} & set(words(report.document.blocks).split())
    assert render_pdf(report.document).startswith(b"%PDF")


def test_each_week_has_its_own_tables(tmp_path):
    channels = balanced(current=MILD, names=("I1", "I2", "I3"))
    days = [values_of(channels, 5, SHORT, at(day, minutes=1)) for day in range(-1, 15)]
    report = reported(tmp_path, make_site(), values_of(channels, 2 * 1008), *days)
    assert table_under(report, "Week from 9 May")["5"][2].text == "34"
    assert len(table_under(report, "Utilisation")) >= 2 + 16


def test_the_german_report_translates_what_the_meter_logged(tmp_path):
    gap = Note(to_us(at(minutes=10)), "gap", {"reason": "the meter was not running"})
    alarm = Note(to_us(at()), "warning", {"message": "card full", "message_de": "Karte voll"})
    values = week_of().part(np.r_[0, 5])
    text = words(
        reported(tmp_path, make_site(site={"language": "de"}), values, gap, alarm).document
    )
    assert "Karte voll" in text and "card full" not in text and "not running" not in text
