import csv
from datetime import datetime

import numpy as np
import pytest
from support.files import logged, times, write_lines, write_workbook
from support.needs import recording
from support.sites import make_site

from pocmeter.formats.tables.importing import import_tables
from pocmeter.formats.tables.mapping import load_column_map
from pocmeter.log.campaign import open_campaign
from pocmeter.records.base import to_us
from pocmeter.records.values import SLOT, Flag
from pocmeter_drivers.errors import InputError

SITE = make_site()
MOMENTS = times("2024-02-01T23:40", 5)


def us(text):
    return to_us(datetime.fromisoformat(text))


@pytest.mark.parametrize(("written", "warned"), [("2,0E+03", True), ("2,0", False)])
def test_sonel(tmp_path, written, warned):
    header = ";;'E';'P';'G';'T';'A';Date ;Time (UTC+3);U L1 avg [V]"
    header += ";I *L1 avg [A];P Σ avg [kW] ;I H 5 L1 avg [A]"
    flags = [" ; ; ; ; ", "E; ; ; ; ", " ;P; ; ;A", " ; ;G;T; ", " ; ; ; ; "]
    rows = [
        f";;{flag};{moment:%Y-%m-%d;%H:%M:%S}.120;230,5 ;4,2 ;{written};0,75"
        for flag, moment in zip(flags, MOMENTS, strict=True)
    ]
    path = write_lines(tmp_path / "s.csv", "Analyzer:;PQM", "Flag:;", "", header, *rows)
    result = import_tables([path], SITE, tmp_path / "data")
    rows = logged(tmp_path / "data")
    assert rows["flags"].tolist() == [0, Flag.FOREIGN, Flag.UNLOCKED | Flag.CLIPPED, 0, 0]
    assert rows["end_us"][0] == us("2024-02-01T23:40+03:00")
    assert rows["p_w"][0, 3] == pytest.approx(2000)
    assert rows["magnitude"][0, SLOT["I1"], 5] == pytest.approx(0.75, rel=5e-4)
    assert bool(result.warnings) == warned


@pytest.mark.parametrize(
    ("grid", "channels", "pst"),
    [
        ({}, ("U1",), 0.25),
        ({"level": "MV", "phase_v": None, "nominal_v": 20_000, "at_busbar": None}, ("U12",), 0.5),
    ],
)
def test_winpq_has_both_kinds_of_voltage(tmp_path, grid, channels, pst):
    header = "Date;Time;Flagging;'U12_[V]';'UL1_[V]';'Pst_U12';'Pst_UL1';'F_[Hz]'"
    rows = [f"{moment:%Y/%m/%d;%H:%M:%S}; ;400,0;230,0;0,5;0,25;49,98" for moment in MOMENTS]
    path = write_lines(tmp_path / "w.csv", header, *rows)
    import_tables([path], make_site(grid=grid), tmp_path / "data")
    assert open_campaign(tmp_path / "data").channels == channels
    assert logged(tmp_path / "data")["line_rms_v"][0, 0] == 400
    assert logged(tmp_path / "data", part="details")["pst"][0, 0] == pst


def sheet(names, unit, cells, moments=MOMENTS):
    return [
        ["Model 8336", "Serial number 1234"],
        ["Date:", "Heure:", *names],
        ["", "", *[unit] * len(names)],
        *([f"{moment:%d/%m/%Y}", f"{moment:%H:%M:%S}", *cells] for moment in moments),
    ]


def workbook(folder, **changes):
    sheets = {
        "Configuration": [["Connection", "3-phase 4-wire"], ["Period", 600]],
        "V h (%f)": sheet(["V1 H1", "V1 H5"], "% f", [100, 2.0]),
        "V h": sheet(["V1 H1", "V1 H5", "V2 H5"], "V", [230, 4.7, "- - -"]),
        "A h": sheet(["A1 H1", "A1 H5", "AN H5"], "A", [50, "10,4", 0.5], MOMENTS[::-1]),
        "A h (%f)": sheet(["A1 H1", "A1 H5"], "% f", [100, 21]),
        "Alarms": [],
        "Flicker": sheet(["V1 Pst"], "unitless", [0.5]),
        "Inrush": sheet(["A1 RMS"], "A", [90], times("2024-02-13T10:00", 3, 1)),
        "Energy": sheet(["WhT"], "Wh", [1], MOMENTS[::2] + MOMENTS[1::2]),
    }
    return write_workbook(folder / "ca.xlsx", sheets | changes)


def test_chauvin_arnoux_volts_and_amperes_win_over_percent(tmp_path):
    result = import_tables([workbook(tmp_path)], SITE, tmp_path / "data")
    rows = logged(tmp_path / "data")
    assert (len(rows), rows["end_us"][0]) == (5, us("2024-02-01T23:40+01:00"))
    fifth = rows["magnitude"][2, [SLOT[name] for name in ("U1", "U2", "I1", "IN")], 5]
    np.testing.assert_allclose(fifth, [4.7, np.nan, 10.4, 0.5], rtol=5e-4)
    assert "'Inrush'" in str(result.warnings[0])
    assert "'Energy'" in result.skipped[-1]


def test_chauvin_arnoux_dates_are_day_first_within_one_day_too(tmp_path):
    path = write_workbook(tmp_path / "ca.xlsx", {"h": sheet(["A1 H5"], "A", [1], MOMENTS[:2])})
    import_tables([path], SITE, tmp_path / "data")
    assert logged(tmp_path / "data")["end_us"][0] == us("2024-02-01T23:40+01:00")


def test_a_faulty_sheet_of_harmonics_stops_the_import(tmp_path):
    path = workbook(tmp_path, **{"A h": sheet(["A1 H5"], "A", ["over"])})
    with pytest.raises(InputError, match="sheet 'A h', line 4, column 'A1 H5'"):
        import_tables([path], SITE, tmp_path / "data")


def mapped(folder, *entries):
    header = "Tag;Ende;Störung;Spannung L1 [V];IL1 OS05;IL2 OS07;IL1 Grund;U1_thd"
    rows = [f"{t:%d.%m.%Y;%H:%M};{'ja' * (t.minute == 0)};0,23;10;1,5;40;9" for t in MOMENTS]
    path = write_lines(folder / "x.csv", header, *rows, encoding="cp1252")
    lines = 'time = ["Tag", "Ende"]', 'flag = "störung"', "[columns]", *entries
    mapping = load_column_map(write_lines(folder / "map.toml", *lines, encoding="utf-16"))
    import_tables([path], SITE, folder / "data", mapping=mapping)
    return logged(folder / "data")


def test_a_mapping_file(tmp_path):
    rows = mapped(
        tmp_path,
        'U1_rms = { title = "Spannung L1", unit = "kV" }',
        'I1_h1 = "IL1 Grund"',
        '"I{phase}_h{order}" = "IL{phase} OS{order}"',
    )
    assert np.flatnonzero(rows["flags"]).tolist() == [2]
    found = [rows["rms"][0, 0], *rows["magnitude"][0, [4, 4, 5], [1, 5, 7]]]
    assert found == pytest.approx([230, 40, 10, 1.5], rel=5e-4)
    assert np.isnan(rows["thd_pct"]).all()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('I1_rms = "IL1 Effektiv"', "No table has the column 'IL1 Effektiv'"),
        ('U2_rms = "Napětí L2"', "save both files as UTF-8"),
        ('I9_rms = "IL1 OS05"', "none of pocmeter's column names"),
        ('"I1_h{order}" = "IL1 OS05"', "must both hold {order}"),
        ('I1_h5 = { title = "IL1 OS05", unit = "furlong" }', "not known"),
        ("I1_h5 = IL1", "map.toml: line 5"),
    ],
)
def test_faulty_mappings(tmp_path, entry, message):
    with pytest.raises(InputError, match=message):
        mapped(tmp_path, 'I1_h1 = "IL1 Grund"', entry)


def real(folder, maker):
    paths = [recording(f"exports/{maker}-{part}.csv") for part in ("harmonics", "main")]
    import_tables(paths, SITE, folder)
    return logged(folder)


def test_the_real_sonel_export(tmp_path):
    rows = real(tmp_path, "sonel")
    assert (len(rows), rows["end_us"][0]) == (1169, us("2019-10-17T10:50+02:00"))
    assert rows["magnitude"][:, 0, [5, 7]].mean(axis=0) == pytest.approx([3.5210, 1.7702], rel=2e-4)
    assert rows["thd_pct"][:, 0].mean() == pytest.approx(1.7122, rel=2e-4)
    apparent = rows["rms"][:, 0] * rows["rms"][:, SLOT["I1"]]
    assert np.median(rows["s_va"][:, 0] / apparent) == pytest.approx(1, abs=0.02)


def test_the_real_winpq_export(tmp_path):
    rows = real(tmp_path, "winpq")
    assert len(rows) == 2800
    assert np.count_nonzero(rows["flags"]) >= 36
    pct = 100 * rows["magnitude"][:, 0, [5, 7]] / rows["magnitude"][:, 0, [1]]
    # The published means include interruptions, in which the file's H1 is below 100 %.
    with recording("exports/winpq-harmonics.csv").open() as file:
        cells = [row["'H1_UL1_[%]'"] for row in csv.DictReader(file, delimiter=";")]
    fundamental = [float(cell.replace(",", ".")) for cell in cells]
    assert (np.nan_to_num(pct) * np.c_[fundamental] / 100).mean(axis=0) == pytest.approx(
        [2.0624, 0.7620], rel=2e-4
    )
    assert np.nanmean(rows["thd_pct"][:, 0]) == pytest.approx(2.3250, rel=2e-4)
