from collections import Counter

import numpy as np
import pytest
from support.files import analog, config_text, data_bytes, write_comtrade, write_lines
from support.traces import outcome, replayed, rows_of, wave, wrong_channels

from pocmeter.diagnostics.analysis.windows import Analysis
from pocmeter.formats.recordings import open_recording, parse_channels
from pocmeter_drivers.errors import InputError

SIX, EIGHT = "U1 U2 U3 I1 I2 I3", "U1 U2 U3 UN I1 I2 I3 IN"
CURRENTS = "I1||A|I1;I2||A|I2;I3||A|I3;"
VOLTAGES = "Ua|A|V|U1;Ub|B|V|U2;Uc|C|V|U3;"


def three(voltage, current, letters, field=False, units="VA", neutrals=";UN||V|UN;IN||A|IN"):
    parts = [
        f"{form.format(letter)}|{letter * field}|{unit}|{kind}{number}"
        for kind, form, unit in zip("UI", (voltage, current), units, strict=True)
        for number, letter in enumerate(letters, 1)
    ]
    return ";".join(parts) + neutrals


def comtrade(folder, traces, codec="utf-8", tail="1,1,P", start=None):
    rows = rows_of(traces)
    analogs = [
        analog(
            name,
            unit,
            1e-5 if unit in ("kV", "кВ") else 0.01,
            phase=field,
            tail=f"-99998,99998,{tail if '/' in unit else '1,1,P'}",
        )
        for name, field, unit, _ in rows
    ]
    codes = np.column_stack([wave(role, np.arange(500) / 1000) for *_, role in rows]) * 100
    config = config_text(analogs, ["1", "1000,500"], start=start).encode(codec)
    return write_comtrade(folder, config, data_bytes(codes.round().astype(int)))


def assert_reads(source, channels):
    assert " ".join(source.info.channels) == channels
    assert wrong_channels(source) == []


LISTS = {
    "two line voltages reversed": (
        CURRENTS + "U21|0|V|U21;U32|1|V|U32;Vo|6|V|UN",
        "U12 U23 UN I1 I2 I3",
    ),
    "three line voltages reversed": (
        CURRENTS + "U21||V|U21;U32||V|U32;U13||V|U13",
        "U12 U23 U31 I1 I2 I3",
    ),
    "red, yellow, blue": (three("V{}", "I{}", "RYB", field=True), EIGHT),
    "bay numbers": (three("Voltage {} Bus 1", "Current {} Feeder 2", "ABC"), EIGHT),
    "spare inputs first": (
        VOLTAGES + "core CT|A|A|IN;zero seq|B|A|IN;spare|C|A|=0;"
        "Q1 Ia|A|A|I1;Q1 Ib|B|A|I2;Q1 Ic|C|A|I3",
        SIX,
    ),
    "two bays": (
        VOLTAGES
        + ";".join(f"ICT{p}{bay}||Amps|I{n}" for bay in "12" for n, p in enumerate("ABC", 1)),
        SIX,
    ),
    "DC beside the phases": (
        "UAC_L1|||U1;UAC_L2|||U2;UAC_L3|||U3;UDN||kV|=5;UDM||kV|=250;UDL||kV|=500",
        "U1 U2 U3",
    ),
    "a letter before": (three("BUS UL{}", "TRAFO HV IL{}", "ABC"), EIGHT),
    "a letter after": (three("V{}Y", "I{}W", "ABC"), EIGHT),
    "to neutral": (three("V{}N", "I{}", "RST"), EIGHT),
    "a word before": (three("U{}", "IPh{}", "ABC"), EIGHT),
    "VT and CT": (three("VT {}", "CT {}", "RST"), EIGHT),
    "fourth inputs": (three("U{}", "I{}", "123", neutrals=";I4||A|IN;U4||V|UN"), EIGHT),
    "earth": (three("uL{}", "iL{}", "123", neutrals=";iE||A|IN;uen||V|UN"), EIGHT),
    "residuals": (three("U{}", "I{}", "abc", neutrals=";3I0||A|IN;3U0||V|UN"), EIGHT),
    "a fourth voltage that is a phase": (three("U{}", "I{}", "123", neutrals=";U4||V|U1"), SIX),
    "one phase of three feeders": (
        VOLTAGES + ";".join(f"I{p}{bay}||A|I{n}" for n, p in enumerate("ABC", 1) for bay in "123"),
        SIX,
    ),
    "the bay of the voltages": (
        "Q2 Ia||A|2*I1;Q2 Ib||A|2*I2;Q2 Ic||A|2*I3;"
        + three("Q1 U{}", "Q1 I{}", "abc", neutrals=""),
        SIX,
    ),
    "numbered inputs": (three("CH{}", "AI{}", "123", neutrals=""), SIX),
}


@pytest.mark.parametrize("case", LISTS)
def test_channel_lists(tmp_path, case):
    traces, channels = LISTS[case]
    source = open_recording(comtrade(tmp_path, traces))
    assert_reads(source, channels)
    assert not any("Check the channels" in remark for remark in source.info.remarks)
    first_v = np.sqrt(np.mean(wave(source.info.channels[0], np.arange(20) / 1000) ** 2))
    assert next(Analysis(source).windows()).rows[0]["magnitude"][0, 1] == pytest.approx(
        first_v, 1e-3
    )


@pytest.mark.parametrize(("codec", "unit"), [("cp1251", "кВ"), ("cp866", "кВ"), ("utf-8", "В/кВ")])
def test_russian_units(tmp_path, codec, unit):
    traces = three("U{}", "I{}", "abc", units=(unit, "А"), neutrals="")
    assert_reads(open_recording(comtrade(tmp_path, traces, codec, "0.4,400,S")), SIX)


def test_a_clock_with_spaces(tmp_path):
    path = comtrade(tmp_path, "U1||V|U1", start="14/03/2024,10 : 00:00.000000")
    assert str(open_recording(path).info.start) == "2024-03-14 10:00:00"


def test_an_unknown_unit_needs_a_scale():
    rows = rows_of("Ua||pu|0.01*U1")
    with pytest.raises(InputError, match=r"unit 'pu' of 'Ua' is not understood.*--scale U="):
        replayed(rows)
    assert_reads(replayed(rows, scale={"U": 100}), "U1")


@pytest.mark.parametrize(
    ("roles", "wrong", "remark"),
    [
        ("I1 I3 I2", "I2 I3", "turn backwards"),
        ("I1 -1*I2 I3", "I2", "one of them is reversed"),
        ("I2 I3 I1", "I1 I2 I3", "may belong to other phases"),
        ("I1 I1 I1", "I2 I3", "all in phase"),
        ("I1 =0 I3", "I2", "do not all alternate"),
    ],
)
def test_miswired_currents_are_replayed_as_named_with_a_remark(roles, wrong, remark):
    currents = (f"I{number}||A|{role}" for number, role in enumerate(roles.split(), 1))
    source = replayed(rows_of(VOLTAGES + ";".join(currents)))
    assert " ".join(source.info.channels) == SIX
    assert wrong_channels(source) == wrong.split()
    assert remark in " ".join(source.info.remarks)


def test_the_choices_listed_work_as_channels():
    rows = rows_of("Ua||V|2*U1;Ub||V|2*U2;Uc||V|2*U3;Uba||V|U21;Ubc||V|U23;Uac||V|U13")
    choice = "U12=-4,U23=5,U31=-6"
    assert f"--channels: {choice} ('Uba', 'Ubc', 'Uac')" in " ".join(replayed(rows).info.remarks)
    assert_reads(replayed(rows, parse_channels(choice)), "U12 U23 U31")


def test_names_against_phase_fields():
    source = replayed(rows_of("Ua|A|V|U1;Ub|C|V|U3;Uc|B|V|U2"))
    assert_reads(source, "U1 U2 U3")
    assert "the other is U1=1,U2=2,U3=3" in " ".join(source.info.remarks)
    with pytest.raises(InputError, match=r"two readings.*U1=1,U2=2,U3=3 .* or U1=3,U2=1,U3=2"):
        replayed(rows_of("Ua|B|V|U1;Ub|C|V|U2;Uc|A|V|U3"))


def test_generated_schemes_never_get_a_wrong_channel():
    outcomes = {seed: outcome(seed) for seed in range(200)}
    assert [seed for seed in outcomes if outcomes[seed] in ("wrong", "phases lost")] == []
    counts = Counter(outcomes.values())
    assert counts["refused"] <= 2
    assert counts["right"] >= 194


def test_phases_in_brackets_are_no_units(tmp_path):
    times = np.arange(200) / 1000
    rows = np.column_stack([times, *(wave(role, times) for role in ("U1", "U2", "U3"))])
    path = write_lines(
        tmp_path / "r.csv", "t,U(A),U(B),U(C)", *(",".join(map(str, r)) for r in rows)
    )
    assert_reads(open_recording(path), "U1 U2 U3")


TDS = ["Record Length,1.0e+03", "Sample Interval,5.0e-04", "Trigger Point,0", ",", "Source,CH1"]
TDS += ["Vertical Units,V"]
SCOPES = {
    "a clamp's output": ("X,CH 1 (V),CH 2 (V)", "{t:.4f},{u:.2f},{clamp:.4f}", "U1"),
    "the clamp first": ("X,CH 1 (V),CH 2 (V)", "{t:.4f},{clamp:.4f},{u:.2f}", "U1"),
    "lettered inputs": (
        "Time,Channel A,Channel B\n(ms),(V),(A)\n",
        "{ms:.1f},{u:.2f},{i:.3f}",
        "U1 I1",
    ),
    "start and increment": (
        "X,CH1,Start,Increment,\nSequence,Volt,0.000000e+00,5.000000e-04,",
        "{n},{u:.4e},",
        "U1",
    ),
    "settings beside": ("", "{note},,{t:.6f},{u:.3f},", "U1"),
    "wide preamble": (
        '"File name","A.CSV","V1.00"\n"CH","CH1","CH2",\n"Mode","DC","DC",\n'
        '"Ratio"," 1.00000E+00"," 1.00000E+00",\n"Offset"," 0.00000E+00"," 0.00000E+00",\n'
        '"Time","CH1[V]","CH2[A]",',
        "{t:.9E},{u: .5E},{i: .5E},",
        "U1 I1",
    ),
    "segments": (
        "SCOPE,1,Waveform\nSegments,1,SegmentSize,1000\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,14-Mar-2024 10:00:00,0\nTime,Ampl",
        "{t:.4f},{u:.3f}",
        "U1",
    ),
    "a column of ids": ("id,t,U1", "{n},{t},{u:.2f}", "U1"),
    "a unit for a name": ("in s,C1 in V", "{t:.4E},{u:.4E}", "U1"),
    "a noted interval": (
        "Sampling Period,500 us\nIndex,CH1 (V),CH2 (A)",
        "{n},{u:.2f},{i:.3f}",
        "U1 I1",
    ),
    "a noted rate and units": (
        "Sample Rate: 2 kSa/s\nVertical Units,A,V\nCH1,CH2",
        "{i:.3f},{u:.2f}",
        "U1 I1",
    ),
}


@pytest.mark.parametrize("case", SCOPES)
def test_oscilloscopes(tmp_path, case):
    head, row, channels = SCOPES[case]
    times = np.arange(1000) / 2000
    lines = [
        row.format(n=n, t=t, ms=t * 1e3, u=u, i=i, clamp=i / 10, note=TDS[n] if n < 6 else ",")
        for n, (t, u, i) in enumerate(zip(times, wave("U1", times), wave("I1", times), strict=True))
    ]
    source = open_recording(write_lines(tmp_path / "scope.csv", head, *lines))
    assert source.info.sample_rate == pytest.approx(2000)
    assert_reads(source, channels)
