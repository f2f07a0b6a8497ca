"""Tables as other instruments write them: titles, times, codes and intervals."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from support.command import pocmeter
from support.files import logged, write_lines
from support.sites import make_site, site_text

from pocmeter import write_report
from pocmeter.formats.tables.importing import import_tables
from pocmeter.formats.tables.mapping import load_column_map
from pocmeter.log.campaign import open_campaign
from pocmeter.records.base import to_us
from pocmeter.records.supply import Frequency
from pocmeter.records.values import CURRENTS, VOLTAGES, Flag, Interval
from pocmeter_drivers.errors import InputError

UTC_SITE = {"name": "Works", "timezone": "UTC"}
START = datetime(2024, 3, 14, 11)


def imported(folder, head, row, mapping=None, step_s=600, count=18, start=START):
    moments = [start + timedelta(seconds=step_s * k) for k in range(1, count + 1)]
    path = write_lines(folder / "table.csv", head, *(row(k, t) for k, t in enumerate(moments)))
    columns = mapping and load_column_map(write_lines(folder / "map.toml", mapping))
    return import_tables([path], make_site(site=UTC_SITE), folder / "data", mapping=columns)


def details(folder):
    return next(open_campaign(folder / "data").values(Interval.TEN_MINUTES)).details


def test_chauvin_arnoux_brings_unbalance_flicker_power_and_line_voltages(tmp_path):
    head = (
        "Date:;Heure:;F;V1 rms;U1 rms;V1 H5;Vunb (u2);Aunb (u2);Vunb (IEEE 112);Pst1;Plt3;PT (W);"
        "S2 (VA);PF1\n;;Hz;V;V;V;%;%;%;;;W;VA;"
    )
    cells = "50;230;399;2,5;4,5;9;7;1,5;1,25;47000;900;0,9"
    result = imported(tmp_path, head, lambda _, t: f"{t:%d/%m/%Y;%H:%M:%S};{cells}")
    row, detail = logged(tmp_path / "data")[0], details(tmp_path)[0]
    found = [*row["unbalance_pct"][[0, 2]], row["p_w"][3], row["s_va"][1], row["line_rms_v"][0]]
    assert found == pytest.approx([4.5, 9, 47000, 900, 399], rel=1e-3)
    assert [detail["pst"][0], detail["plt"][2]] == pytest.approx([1.5, 1.25], rel=1e-3)
    assert result.unused == {"table.csv": ["Vunb (IEEE 112)", "PF1"]}


def test_fluke_needs_no_mapping_but_for_harmonics_without_a_unit(tmp_path):
    head = (
        "Date,Time,Vrms ph-n L1N Avg,Vrms ph-n L1N Min,Current A Avg,Current B Avg,Current C Avg,"
        "Current C Max,THD A B Avg,Active Power Total Avg,Frequency Avg,Current Harmonics5 A Avg"
    )
    cells = "230,221,10,20,30,44,8,9000,50,12"
    result = imported(tmp_path, head, lambda _, t: f"{t:%Y-%m-%d,%I:%M:%S %p}.135,{cells}")
    row, detail = logged(tmp_path / "data")[0], details(tmp_path)[0]
    found = [row["rms"][0], *row["rms"][CURRENTS], row["thd_pct"][5], row["p_w"][3]]
    assert found == pytest.approx([230, 10, 20, 30, 8, 9000], rel=1e-3)
    assert [detail["rms_min"][0], detail["rms_max"][6]] == pytest.approx([221, 44], rel=1e-3)
    assert np.isnan(row["magnitude"]).all()
    assert "'Current Harmonics5 A Avg'" in str(result.warnings[0])


@pytest.mark.parametrize(
    ("spelled", "hours"),
    [
        (lambda t: f"{t:%Y-%m-%d %I:%M:%S %p}.135", 0),
        (lambda t: f"{t:%d/%m/%Y %I:%M:%S} {'ap'[t.hour > 11]}. m.", 0),
        (lambda t: f"{t:%d/%m/%Y %I:%M}\u00a0{'ap'[t.hour > 11]}.m.", 0),
        (lambda t: f"{t.day} de marzo de {t:%Y, %H:%M}", 0),
        (lambda t: f"{t:%d-mar.-%Y %H:%M:%S}", 0),
        (lambda t: f"{t:%d.%m.%Y %H:%M} Uhr", 0),
        (lambda t: f"{t} CET", 1),
        (lambda t: f"{t:%d.%m.%Y %H:%M} (MESZ)", 2),
        (lambda t: f"{t:%m/%d/%Y %I:%M %p} EDT", -4),
        (lambda t: f"{t.isoformat()}+01:00[Europe/Zurich]", 1),
    ],
)
def test_spellings_of_time(tmp_path, spelled, hours):
    imported(tmp_path, "time;U1_rms", lambda _, t: f"{spelled(t)};230,5")
    first_us = to_us(START.replace(tzinfo=UTC) - timedelta(hours=hours))
    assert logged(tmp_path / "data")["start_us"].tolist() == [
        first_us + 600_000_000 * k for k in range(18)
    ]


def test_a_zone_with_several_meanings_is_named(tmp_path):
    with pytest.raises(InputError, match="line 2: the time zone 'CST'"):
        imported(tmp_path, "time;U1_rms", lambda _, t: f"{t} CST;230,5")


@pytest.mark.parametrize(("clear", "set_"), [("00000000", "00000100"), ("0x0000", "0x0040")])
def test_a_status_word_flags_only_where_a_bit_is_set(tmp_path, clear, set_):
    mapping = 'time = "Date"\nflag = "Status"\n[columns]\nU1_rms = "U1_Avg"'
    head = "Date,Status,U1_Avg[V]"
    imported(tmp_path, head, lambda k, t: f"{t},{set_ if k == 3 else clear},230.5", mapping)
    assert np.flatnonzero(logged(tmp_path / "data")["flags"]).tolist() == [3]


@pytest.mark.parametrize("code", ["999.99E+9", "9.9e37", "-7.77777E+99", "99999", "3276.7"])
def test_an_over_range_code_is_absent_and_pointed_out(tmp_path, code):
    result = imported(tmp_path, "time,I1_rms", lambda k, t: f"{t},{code if k == 3 else 100.2}")
    assert np.flatnonzero(np.isnan(logged(tmp_path / "data")["rms"][:, 4])).tolist() == [3]
    assert "1 cell holds a code" in str(result.warnings[0])


@pytest.mark.filterwarnings("error")
def test_the_largest_number_is_over_range_without_a_warning_from_numpy(tmp_path):
    imported(tmp_path, "time,I1_rms", lambda k, t: f"{t},{1e308 if k == 3 else 100.2}")
    assert np.flatnonzero(np.isnan(logged(tmp_path / "data")["rms"][:, 4])).tolist() == [3]


def test_a_value_that_only_resembles_a_code_stays(tmp_path):
    imported(tmp_path, "time,I1_rms", lambda k, t: f"{t},{327.67 if k == 3 else 300}")
    assert logged(tmp_path / "data")["rms"][3, 4] == pytest.approx(327.67, rel=1e-3)


@pytest.mark.parametrize(
    "head",
    [
        "Time;Voltage L1 (Min);Voltage L1 (Avg);Voltage L1 (Max)",
        "Time;Voltage L1 Min [V];Voltage L1 Mean [V];Voltage L1 Max [V]",
        "Time;Voltage L1 [V] (Min);Voltage L1 [V] (Avg);Voltage L1 [V] (Max)",
        "Time;Voltage L1;Voltage L1;Voltage L1\n;Min;Avg;Max",
    ],
)
def test_a_title_stands_for_the_mean_and_brings_its_extremes(tmp_path, head):
    mapping = '[columns]\nU1_rms = "Voltage L1"'
    imported(tmp_path, head, lambda _, t: f"{t};220,1;230,5;240,1", mapping)
    detail = details(tmp_path)[0]
    found = [detail["rms_min"][0], logged(tmp_path / "data")["rms"][0, 0], detail["rms_max"][0]]
    assert found == pytest.approx([220.1, 230.5, 240.1], rel=2e-4)


def test_a_mapping_may_name_the_mean_itself(tmp_path):
    head = "Time;Voltage L1 (Min);Voltage L1 (Avg);Voltage L1 (Max)"
    mapping = '[columns]\nU1_rms = "Voltage L1 (Avg)"'
    imported(tmp_path, head, lambda _, t: f"{t};220,1;230,5;240,1", mapping)
    assert logged(tmp_path / "data")["rms"][0, 0] == pytest.approx(230.5, rel=2e-4)


@pytest.mark.parametrize("phases", ["A B C", "R S T", "R Y B", "U V W", "L1 L2 L3", "AN BN CN"])
def test_a_mapping_takes_phase_letters(tmp_path, phases):
    head = "Time," + ",".join(f"Load {phase}" for phase in reversed(phases.split()))
    imported(
        tmp_path, head, lambda _, t: f"{t},30,20,10", '[columns]\n"I{phase}_rms" = "Load {phase}"'
    )
    assert logged(tmp_path / "data")["rms"][0, CURRENTS] == pytest.approx([10, 20, 30], rel=1e-3)


def test_a_mapping_that_fits_nothing_is_named_as_the_cause(tmp_path):
    with pytest.raises(InputError, match=r"the mapping names none.*'Load A'.*asks for 'Lod A'"):
        imported(tmp_path, "Time,Load A", lambda _, t: f"{t},3", '[columns]\nI1_rms = "Lod A"')


@pytest.mark.parametrize(
    "titles",
    [
        "Spannung L1 [V];Spannung L2 [V];Spannung L1-L2 [V];Strom L3 [A];Strom L3 OS5 [A];"
        "Wirkleistung [kW];Frequenz [Hz];Flicker Pst L2;cos phi L1",
        "Voltage AN (V);Voltage BN (V);Voltage AB (V);Current Ph C (A);Current Ph C Harmonic 5 (A);"
        "Active power total (kW);Line frequency;Flicker Pst B;Voltage AN Peak (V)",
        "Ua [V];Ub [V];Uab [V];Ic [A];Ic H05 [A];Psum [kW];freq [Hz];Flicker Pst b;PF a",
    ],
)
def test_the_proposed_mapping_reads_an_unknown_layout(tmp_path, titles):
    rows = (f"{START + timedelta(minutes=10 * k)};230;231;400;30;4;9;50;0,5;1" for k in range(3))
    table = write_lines(tmp_path / "t.csv", f"Stamp;{titles}", *rows)
    site = write_lines(tmp_path / "site.toml", site_text())
    command = ("import", table, "--site", site, "--data", tmp_path / "data")
    assert pocmeter(*command, "--propose-map", tmp_path / "map.toml").returncode == 0
    assert not (tmp_path / "data").exists()
    summary = json.loads(pocmeter(*command, "--map", tmp_path / "map.toml", "--json").stdout)
    row = logged(tmp_path / "data")[0]
    found = [*row["rms"][[0, 1, 6]], row["line_rms_v"][0], row["magnitude"][6, 5], row["p_w"][3]]
    assert found == pytest.approx([230, 231, 30, 400, 4, 9000], rel=1e-3)
    assert [row["frequency_hz"], details(tmp_path)["pst"][0, 1]] == pytest.approx([50, 0.5], 1e-3)
    assert summary["unused"] == {"t.csv": titles.split(";")[-1:]}


def test_the_refusal_of_an_unknown_layout_shows_the_proposal(tmp_path):
    with pytest.raises(InputError, match=r'"I.phase._rms" = "Strom .phase."'):
        imported(tmp_path, "Zeit;Strom L1;Strom L2", lambda _, t: f"{t};1;2")


@pytest.mark.parametrize("step_s", [10, 30, 60, 300])
def test_rows_that_divide_ten_minutes_are_aggregated_by_the_class_a_rules(tmp_path, step_s):
    """The load alternates, so a mean of magnitudes or of percentages would be wrong."""
    head = "time,flag,I1_h1,I1_h5 [%],I1_rms_max,total_p_w,energy_import_wh,frequency_hz,U1_pst"
    each = 600 // step_s

    def row(k, t):
        cells = "100,3,120,1000" if k % 2 else "10,40,15,3000"
        return f"{t},{int(k == each)},{cells},6,50,{0.8 if (k + 1) % each == 0 else ''}"

    imported(tmp_path, head, row, step_s=step_s, count=3 * each - 1)
    rows, detail = logged(tmp_path / "data"), details(tmp_path)[0]
    assert rows["flags"].tolist() == [0, Flag.FOREIGN, Flag.GAP]
    assert rows["start_us"][0] == to_us(START.replace(tzinfo=UTC))
    found = [rows["magnitude"][0, 4, 5], rows["p_w"][0, 3], detail["rms_max"][4], detail["pst"][0]]
    assert found == pytest.approx([np.sqrt((3**2 + 4**2) / 2), 2000, 120, 0.8], rel=1e-3)
    assert detail["energy"][0] == pytest.approx(6 * each, rel=1e-3)
    ten_seconds = list(open_campaign(tmp_path / "data").records(Frequency))
    assert len(ten_seconds) == (3 * each - 1 if step_s == 10 else 0)


def test_rows_of_one_second_give_the_three_second_values_too(tmp_path):
    imported(tmp_path, "time,I1_h5", lambda k, t: f"{t},{(1, 5, 7)[k % 3]}", step_s=1, count=600)
    for interval, count in ((Interval.THREE_SECONDS, 200), (Interval.TEN_MINUTES, 1)):
        rows = logged(tmp_path / "data", interval)
        assert rows["magnitude"][:, 4, 5] == pytest.approx([5] * count, rel=1e-3)
        assert not rows["flags"].any()


@pytest.mark.parametrize(("step_s", "verdict"), [(300, "fails"), (900, "undecided")])
def test_only_rows_that_divide_ten_minutes_give_a_verdict(tmp_path, step_s, verdict):
    head, week = "time,U1_rms,U2_rms,U3_rms,I1_rms,I1_h5", 604_800 // step_s
    start = START.replace(hour=0)
    imported(tmp_path, head, lambda _, t: f"{t},260,260,260,400,300", None, step_s, week, start)
    rows = logged(tmp_path / "data")
    assert len(rows) == 1008 and rows["rms"][:, VOLTAGES] == pytest.approx(260, rel=1e-3)
    data = write_report(tmp_path / "data").data
    assert (data["verdict"], data["en50160"]["verdict"]) == (verdict, verdict)
    for reasons in (data["reasons"], data["en50160"]["reasons"]):
        assert ("other_interval" in reasons) == (step_s == 900)
