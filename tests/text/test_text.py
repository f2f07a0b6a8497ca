import codecs
from datetime import datetime, timedelta

import pytest

from pocmeter.text import decode_text
from pocmeter.text.dates import ABSENT, EPOCH, TimeColumn
from pocmeter.text.numbers import parse_number
from pocmeter.text.spelling import DateOrder
from pocmeter.text.units import parse_unit, split_unit


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(("Müller Söhne; 5 µs\n", e) for e in ("utf-8", "utf-8-sig", "cp1252", "utf-32")),
        *(("Müller Söhne; 5 µs\n", e) for e in ("utf-16", "utf-16-le", "utf-16-be")),
        ("1,Напряжение фазы на шинах подстанции,V\n", "cp1251"),
        ("1,Напряжение фазы на шинах подстанции,V\n", "cp866"),
        ("1,交流系统母线电压,V\n2,交流系统线路电流,A\n", "gbk"),
    ],
)
def test_encodings(text, encoding):
    assert decode_text(text.replace("\n", "\r\n").encode(encoding)) == text


def test_a_stray_byte_does_not_spoil_the_rest():
    assert decode_text(codecs.BOM_UTF8 + "Zürich ".encode() + b"Gen\xe8ve\x1a") == "Zürich Genève"


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("1.234,5", ",", 1234.5),
        ("1,234.5", ".", 1234.5),
        ("1 234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("-4,009490E+03", ",", -4009.49),
        ("0,123", None, 0.123),
        ("1.234", ",", 1234),
        ("12", None, 12),
    ],
)
def test_numbers(text, decimal, value):
    assert parse_number(text, decimal) == value


@pytest.mark.parametrize(
    ("text", "decimal", "message"),
    [
        ("1.234", None, "may mean 1.234 or 1234"),
        ("0,5", ".", "has a decimal comma"),
        ("1_000", ".", "not a number"),
        ("inf", ".", "not a number"),
        ("1e999", ".", "too large"),
        ("5 mV", ".", "not a number"),
    ],
)
def test_doubtful_numbers_are_refused(text, decimal, message):
    with pytest.raises(ValueError, match=message):
        parse_number(text, decimal)


def test_units():
    assert [split_unit(t) for t in ("U1 [kV]", "U1_(kV)", "U1/kV", "U1 in kV")] == [
        ("U1", "kV")
    ] * 4
    assert split_unit("U2/U1") == ("U2/U1", "")
    spelled = ("KV", "volt", "Ampere", "mA", "MW", "kvar", "% f", "µs", "mΩ")
    assert [tuple(parse_unit(unit)) for unit in spelled] == [
        *[("V", 1e3), ("V", 1), ("A", 1), ("A", 1e-3), ("W", 1e6), ("var", 1e3)],
        *[("%", 1), ("s", 1e-6), ("ohm", 1e-3)],
    ]


def settled(*cells, order=None):
    column = TimeColumn()
    for cell in cells:
        column.add(*cell if isinstance(cell, tuple) else (cell,))
    wall_us, offset_us = column.settle(order)
    wall_us = wall_us - (offset_us != ABSENT) * offset_us
    return [EPOCH + timedelta(microseconds=int(us)) for us in wall_us]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-25T14:30:00",
        "2024-03-25 14:30",
        "2024-03-25T15:30:00+01:00",
        "2024-03-25t20:00:00+0530",
        "2024-03-25T14:30:00.000Z",
        "2024/03/25 14:30:00",
        "25.03.2024 14:30:00",
        "25.3.24 14:30",
        "25/03/2024 14:30:00",
        "3/25/2024 2:30 PM",
        "25 Mar 2024 14:30",
        "25. März 2024 14:30",
        "March 25, 2024 14:30",
        "25-Mar-24 14:30",
        "1711377000",
        "1711377000000",
        ("25/03/2024", "14:30:00"),
        ("2024-03-25T00:00:00", "1899-12-31T14:30:00"),
    ],
)
def test_dates(cell):
    assert settled(cell) == [datetime(2024, 3, 25, 14, 30)]


def test_spreadsheet_serials_and_the_end_of_a_day():
    assert settled(45376.5, (45376.0, 0.25), ("25.03.2024", "24:00")) == [
        datetime(2024, 3, 25, 12),
        datetime(2024, 3, 25, 6),
        datetime(2024, 3, 26),
    ]


def test_midnight_shows_which_comes_first():
    assert settled("01/02/2024 23:50", "02/02/2024 00:00")[0].month == 2
    assert settled("01/02/2024 23:50", "01/03/2024 00:00")[0].month == 1


def test_one_day_alone_needs_the_option():
    with pytest.raises(ValueError, match="--dates day-first"):
        settled("01/02/2024 10:00", "01/02/2024 10:10")
    assert settled("01/02/2024 10:00", order=DateOrder.MONTH_FIRST)[0].month == 1


@pytest.mark.parametrize(
    "cells",
    [
        ("13/02/2024 10:00", "02/13/2024 10:00"),
        ("24-03-25 10:00",),
        ("2024-02-30 10:00",),
        ("2024-02-01 25:00",),
        ("17",),
    ],
)
def test_impossible_dates_are_refused(cells):
    with pytest.raises(ValueError, match=r"[Ww]rite"):
        settled(*cells)
