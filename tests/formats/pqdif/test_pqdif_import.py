"""Trends and events in each way that other writers store them, and with their faults."""

from zoneinfo import ZoneInfo

import numpy as np
import pytest
from support.files import all_samples, logged, three_phase
from support.pqdif import POWER, START_US, STATUS, I, U, channel, write_pqdif
from support.sites import make_site

from pocmeter.formats.recordings import open_recording
from pocmeter.formats.tables.choices import AngleConvention, Stamps
from pocmeter.formats.tables.importing import import_tables
from pocmeter.formats.tables.mapping import ColumnMap
from pocmeter.formats.tables.reading import ReadOptions
from pocmeter.log.campaign import open_campaign
from pocmeter.log.imports import other_interval_s
from pocmeter.records.supply import Event
from pocmeter.records.values import Flag, Interval
from pocmeter_drivers.errors import InputError

N = 12
ONES = np.ones(N)
VOLTS = channel("Va", U, 1, "RMS", 6, 230 * ONES)


@pytest.fixture
def run(tmp_path):
    def run(*observations, ratios=None, site=None, mapping=None, **options):
        path = write_pqdif(tmp_path / "a.pqd", *observations, ratios=ratios)
        mapped = mapping and ColumnMap.model_validate({"columns": mapping})
        site = site or make_site()
        result = import_tables([path], site, tmp_path / "data", ReadOptions(**options), mapped)
        run.unused, run.warnings = result.unused.get("a.pqd", []), str([*map(str, result.warnings)])
        run.events = list(open_campaign(tmp_path / "data").records(Event))
        return logged(tmp_path / "data")

    return run


def spectra(hertz, amperes):
    series = {"FREQUENCY": hertz, "VAL": amperes}
    one = channel("Ia", I, 1, "SPECTRA", 7, series, layout="RESPONSE")
    return [(600 * row, [one]) for row in range(N)]


def two_orders(make):
    return [(0, [make(1, 100 * ONES), make(5, 5 * ONES)])]


WAYS = {
    "order": two_orders(lambda h, v: channel("Ia", I, 1, "SPECTRA_HGROUP", 7, v, order=h)),
    "garbled": two_orders(lambda h, v: channel("Ia", I, 1, "GARBLED_HGROUP", 7, v, order=h)),
    "frequency": two_orders(lambda h, v: channel("Ia", I, 1, "SPECTRA", 7, v, hertz=50 * h)),
    "name": two_orders(lambda h, v: channel(f"Ia H{h:02}", I, 1, "RMS", 7, v)),
    "glued name": two_orders(lambda h, v: channel(f"IH{h} L1", I, 1, "HRMS", 7, {"VAL": v})),
    "garbage": two_orders(lambda h, v: channel(f"I1 Harmonic {h}", I, 1, bytes(16), 7, v)),
    "spectra": spectra(49.9 * np.arange(7), [0, 100, 0, 0, 0, 5, 0]),
    "5-Hz lines": spectra([45, 50, 55, 240, 245, 250, 255], [0, 100, 0, 9, 3, 4, 0]),
}


@pytest.mark.parametrize("way", WAYS)
def test_harmonics_in_every_way(run, way):
    rows = run(*WAYS[way])
    assert rows["start_us"].tolist() == [START_US + 600_000_000 * row for row in range(N)]
    assert rows["magnitude"][:, 4, [1, 5]] == pytest.approx(np.outer(ONES, [100, 5]), 1e-3)
    assert np.isnan(rows["rms"]).all()


def test_the_other_quantities(run, tmp_path):
    extremes = {"MIN": 220 * ONES, "MAX": 240 * ONES, "AVG": 230 * ONES}
    channels = [
        channel("Vb", U, 2, "RMS", 6, extremes),
        channel("Vab", U, 5, "RMS", 6, 400 * ONES),
        channel("Pst", U, 2, "FLKR_PST", 20, {"VAL": 0.4 * ONES}),
        channel("THD", U, 2, "TOTAL_THD", 0, 3 * ONES),
        channel("u2", U, 13, "S2S1", 20, 0.015 * ONES),
        channel("f", U, 1, "FREQUENCY", 15, 49.9 * ONES),
        channel("P", POWER, 13, "P", 9, -5e4 * ONES),
        channel("Q", POWER, 3, "Q", 10, 7e3 * ONES),
    ]
    row = run(*((0, [one]) for one in channels))[0]
    found = [row["rms"][1], row["line_rms_v"][0], row["thd_pct"][1], row["unbalance_pct"][0]]
    found += [row["frequency_hz"], row["p_w"][3], row["q_var"][2]]
    assert found == pytest.approx([230, 400, 3, 1.5, 49.9, -5e4, 7e3], 1e-3)
    detail = logged(tmp_path / "data", part="details")[0]
    found = [detail[name][1] for name in ("rms_min", "rms_max", "pst")]
    assert found == pytest.approx([220, 240, 0.4], 1e-3)


def test_the_faults_of_a_real_server(run, tmp_path):
    times = 600 * np.arange(N)

    def orders(name, measured, unit, sizes):
        return [
            channel(
                name, measured, 1, "SPECTRA_HGROUP", unit, sizes.get(h, []), times=times, order=h
            )
            for h in range(1, 64)
        ]

    channels = [
        *orders("Va IHD", U, 19, {5: 0.1 * ONES}),
        *orders("Va HD", U, 19, {1: 100 * ONES, 5: 4 * ONES[:-2], 7: 0 * ONES, 55: ONES}),
        *orders("Ia IH Mag", I, 7, {5: 0.2 * ONES}),
        *orders("Ia H Mag", I, 7, {5: 6 * ONES}),
        channel("Va H01", U, 1, "RMS", 7, 225 * ONES),
        channel("Va Deviation", U, 1, "RMS", 19, -2 * ONES),
        channel("Ib", I, 2, "RMS", 7, 0 * ONES),
        channel("Va", U, 1, "RMS", 6, np.full(20 * N - 1, 226), step_s=30),
        channel("Plt", U, 1, "FLKR_PLT", 20, [0.5, 0.6], step_s=7200),
        channel("Demand", POWER, 13, "P", 9, ONES, step_s=900),
        channel("Odd", U, 1, b"\x07" * 16, 6, ONES),
    ]
    rows = run((0, channels))
    assert rows["magnitude"][0, [0, 0, 4], [1, 5, 5]] == pytest.approx([225, 9, 6], 1e-3)
    assert np.isnan(rows["magnitude"][-2:, 0, 5]).all() and np.isnan(rows["magnitude"][0, 0, 7])
    assert rows["rms"][:, 0] == pytest.approx(226 * ONES, 1e-3)
    assert rows["flags"].tolist() == [0] * (N - 1) + [Flag.GAP]
    assert logged(tmp_path / "data", part="details")["interharmonic"][0, 4, 5] == pytest.approx(
        0.2, 1e-3
    )
    assert logged(tmp_path / "data", Interval.TWO_HOURS, "details")["plt"][:, 0] == pytest.approx(
        [0.5, 0.6], 1e-3
    )
    assert not other_interval_s(open_campaign(tmp_path / "data"))
    assert set(run.unused) == {
        *("Va IHD", "Va Deviation", "Odd", "Ib (all zero)", "Demand (rows of 900 s)"),
        *("Va HD (above order 50)", "Va HD (all zero above order 5)"),
    }


RIVALS = [
    channel(name, I, 1, "SPECTRA_HGROUP", 7, size * ONES, order=5)
    for name, size in (("First", 6), ("Second", 0.2))
]


def test_rival_definitions_are_both_left_out(run):
    assert np.isnan(run((0, [VOLTS, *RIVALS]))["magnitude"]).all()
    assert "First, Second claim the same quantity" in run.warnings


def test_a_mapping_chooses_among_rivals_and_states_a_unit(run):
    fraction = channel("THD", U, 1, "TOTAL_THD", 0, 0.9 * ONES)
    doubtful = channel("THD b", U, 2, "TOTAL_THD", 0, 0.09 * ONES)
    mapping = {"I1_h5": "Second", "U1_thd": {"title": "THD", "unit": "%"}}
    row = run((0, [*RIVALS, fraction, doubtful]), mapping=mapping)[0]
    assert [row["magnitude"][4, 5], row["thd_pct"][0]] == pytest.approx([0.2, 0.9], 1e-3)
    assert np.isnan(row["thd_pct"][1]) and "THD b may be percent or a fraction" in run.warnings


# cos(3x + 10°), with x counted from the peak of U1, is sin(3y - 170°) from its zero crossing.
@pytest.mark.parametrize(("angles", "degrees"), [(None, np.nan), ("sine", 10), ("cosine", -170)])
def test_foreign_angles_need_their_convention(run, angles, degrees):
    series = {"VAL": ONES, "PHASEANGLE": 10 * ONES}
    one = channel("Ia", I, 1, "SPECTRA_HGROUP", 7, series, order=3)
    row = run((0, [one]), angles=angles and AngleConvention(angles))[0]
    assert row["angle_deg"][4, 3] == pytest.approx(degrees, abs=0.01, nan_ok=True)
    assert ("--angles" in run.warnings) == (angles is None)


def test_zone_and_stamps_are_the_users_to_state(run):
    rows = run((0, [VOLTS]), zone=ZoneInfo("Europe/Zurich"), stamps=Stamps.END)
    assert rows["end_us"][0] == START_US - 3_600_000_000


def test_the_files_ratio_is_applied_once_and_not_to_time(run):
    amperes = channel("Ia", I, 1, "RMS", 7, 2 * ONES)
    rows = run(
        (0, [VOLTS, amperes]), ratios={"Ia": 80}, site=make_site(sensors={"current_ratio": 80})
    )
    assert rows["rms"][:, [0, 4]] == pytest.approx(np.outer(ONES, [230, 160]), 1e-3)


def test_flags_come_from_their_channel_and_not_from_a_digital_input(run):
    flags = channel("Flagging", STATUS, 0, "STATUS", 0, {"VAL": np.arange(N) == 3})
    breaker = channel("Breaker", STATUS, 0, "STATUS", 0, {"VAL": ONES})
    rows = run((0, [VOLTS, breaker]), (0, [flags]))
    assert np.flatnonzero(rows["flags"]).tolist() == [3] and run.unused == ["Breaker"]


def test_a_folder_of_days_that_overlap_jitter_and_end_early(tmp_path):
    (folder := tmp_path / "days" / "March").mkdir(parents=True)
    write_pqdif(folder / "1.PQD", (-0.001, [VOLTS]))
    write_pqdif(folder / "2.pqd", (600 * (N - 1), [VOLTS]))
    write_pqdif(
        folder / "3.pqd", (600 * 30, [channel("Va", U, 1, "RMS", 6, [231] * 2, step_s=1800)])
    )
    (folder / "._1.pqd").write_bytes(b"x")
    result = import_tables([folder.parent], make_site(), tmp_path / "data")
    rows = logged(tmp_path / "data")
    assert ((rows["start_us"] - START_US) / 6e8).tolist() == [*range(2 * N - 1), 30, 33]
    assert len(result.tables) == 1 and not result.warnings
    write_pqdif(folder / "4.pqd", (0, [channel("Va", U, 1, "RMS", 6, 240 * ONES)]))
    with pytest.raises(InputError, match="gives U1_rms = 240"):
        import_tables([folder], make_site(), tmp_path / "other")


def trace(phase, *pct):
    values = {"VAL": 2.3 * np.array(pct)}
    return channel(f"V{phase}", U, phase, "RMS", 6, values, step_s=0.01, layout="PHASOR")


def test_events_from_traces_lists_and_stated_sizes(run):
    listed = {"VAL": [1.2, 0.95], "DURATION": [0.3, 1]}
    wave = {"VAL": [0, 1]}
    observations = [
        (0, [VOLTS]),
        (700, [trace(1, 100, 80, 91, 100, 100, 100), trace(2, 100, 100, 60, 70, 100, 100)], True),
        (1900, [trace(phase, 100, 50, 1, 1, 100) for phase in (1, 2, 3)], True),
        (2500, [trace(1, 100, 1, 1), trace(2, 0, 0, 0)], True),
        (3100, [channel("List", U, 3, "RMS", 20, listed, layout="MAGDURTIME")]),
        (
            4300,
            [
                channel(
                    "W",
                    U,
                    1,
                    "INSTANTANEOUS",
                    6,
                    wave,
                    layout="WAVEFORM",
                    percent=70,
                    lasting_s=0.1,
                )
            ],
            True,
        ),
    ]
    for _ in range(2):  # A second import adds nothing.
        rows = run(*observations)
    found = [
        (
            e.kind,
            (e.start_us - START_US) / 1e6,
            e.duration_s,
            round(e.level_v / 2.3),
            e.phases,
            e.complete,
        )
        for e in run.events
    ]
    assert found == [
        ("dip", 700.01, 0.03, 60, 0b011, True),
        ("dip", 1900.01, 0.03, 1, 0b111, True),
        ("interruption", 1900.02, 0.02, 1, 0b111, True),
        ("dip", 2500.01, 0.01, 1, 0b001, False),
        ("swell", 3100, 0.3, 120, 0b100, True),
        ("dip", 4300, 0.1, 70, 0b001, True),
    ]
    assert np.flatnonzero(rows["flags"]).tolist() == [1, 3, 4, 5, 7]


def test_a_short_waveform_with_slower_currents_is_continued_truly(tmp_path):
    def wave(name, measured, column, rate):
        samples = three_phase(np.arange(rate // 10 + 30) / rate, 49.8)[:, column]
        return channel(
            name,
            measured,
            1,
            "INSTANTANEOUS",
            5 + measured,
            {"VAL": samples},
            step_s=1 / rate,
            layout="WAVEFORM",
        )

    path = write_pqdif(
        tmp_path / "w", (0, [wave("Va", U, 0, 12_800)], 1), (0, [wave("Ia", I, 3, 6400)], 1)
    )
    source = open_recording(path)
    samples = all_samples(source)
    assert source.info.channels == ("U1", "I1") and len(samples) == 6400
    wanted = three_phase(np.arange(6400) / 12_800, 49.8)[:, [0, 3]]
    assert np.abs((samples - wanted) / [325, 14]).max() < 0.01
    assert "5 whole cycles are repeated" in " ".join(source.info.remarks)
    with pytest.raises(InputError, match="no trend or event"):
        import_tables([path], make_site(), tmp_path / "data")
