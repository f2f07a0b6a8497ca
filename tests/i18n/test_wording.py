import math
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from pocmeter.i18n import Text, Wording
from pocmeter.records.base import to_us

ENGLISH = Wording("en", ZoneInfo("Europe/Zurich"))
GERMAN = Wording("de", ZoneInfo("Europe/Zurich"))


def plain(text):
    return text.replace("\u00a0", " ")


def test_numbers_follow_the_language_and_strings_stay():
    text = Text("{name}: {amperes:.2f} A, {share} %")
    facts = {"name": "v1.5 {x}", "amperes": np.float32(-1.5), "share": 0.25}
    assert plain(ENGLISH(text, **facts)) == "v1.5 {x}: −1.50 A, 0.25 %"
    assert plain(GERMAN(text, **facts)) == "v1.5 {x}: −1,50 A, 0,25 %"


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (GERMAN.number(201600), "201 600"),
        (GERMAN.number(-0.004, 2), "0,00"),
        (GERMAN.number(math.nan), "–"),
        (GERMAN.percent(None), "–"),
        (GERMAN.significant(0.00053171), "0,000532"),
        (ENGLISH.significant(1234.5), "1234"),
        (ENGLISH.duration(0.04), "40 ms"),
        (GERMAN.duration(9000), "2,5 h"),
        (ENGLISH.ranges([11, 2, 5, 6, 7, 5]), "2, 5–7 and 11"),
        (GERMAN.listed(["L1", "L3"]), "L1 und L3"),
        (ENGLISH.day(date(2022, 3, 7)), "7 Mar 2022"),
        (GERMAN.day(date(2022, 3, 7)), "07.03.2022"),
    ],
)
def test_forms(written, expected):
    assert plain(written) == expected


def test_the_repeated_hour_names_its_zone():
    moments = [to_us(datetime(2022, 10, 30, hour, 30, tzinfo=UTC)) for hour in (0, 1, 2)]
    assert [GERMAN.moment(moment) for moment in moments] == [
        "30.10.2022 02:30 CEST",
        "30.10.2022 02:30 CET",
        "30.10.2022 03:30",
    ]


def test_french_counts_zero_as_singular_and_says_that_it_is_unreviewed():
    french = Wording("fr")
    days = Text.counted("{count} whole day done", "{count} whole days done")
    assert [french(days, count=count) for count in (0, 1, 2)] == [
        "0 jour entier",
        "1 jour entier",
        "2 jours entiers",
    ]
    assert plain(french.duration(2.5 * 86_400)) == "2,5 j"
    assert french.day(date(2022, 3, 7)) == "07.03.2022"
    assert "non relue" in french.notice
    assert Wording("en").notice == ""
