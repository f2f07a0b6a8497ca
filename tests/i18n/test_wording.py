import ast
import math
import re
from datetime import UTC, date, datetime
from functools import cache
from pathlib import Path
from string import Formatter
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from reportlab.pdfbase import pdfmetrics

import pocmeter
from pocmeter.evaluate.document.style import font
from pocmeter.i18n import Text, Wording
from pocmeter.records.base import to_us

ENGLISH = Wording("en", ZoneInfo("Europe/Zurich"))
GERMAN = Wording("de", ZoneInfo("Europe/Zurich"))


def plain(text):
    return text.replace("\u00a0", " ")


@cache
def all_texts():
    """Every `Text` with literal wording in the package: its place, English and German."""
    found = []
    for path in Path(pocmeter.__file__).parent.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if "report.wording" not in source:
            continue
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Text":
                parts = [*node.args, *(keyword.value for keyword in node.keywords)]
                if all(isinstance(part, ast.Constant) for part in parts):
                    found.append((f"{path.name}:{node.lineno}", *(part.value for part in parts)))
    assert len(found) > 100
    return found


def placeholders(template):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(template) if name is not None}


def test_both_languages_are_complete():
    for place, english, german in all_texts():
        assert bool(english) == bool(german), place
        assert placeholders(english) == placeholders(german), place
        words = re.findall(r"[a-z]{3,}", re.sub(r"{.*?}", "", english))
        assert len(words) < 3 or english != german, f"{place} is not translated"


def test_the_font_has_every_character():
    used = {char for _, english, german in all_texts() for char in english + german} - {"\n"}
    used |= set("ΩΔφψα≤≥−×·√²°…✓\u00a0" + "ŁřőșğåçßЖ")
    for bold in (False, True):
        glyphs = pdfmetrics.getFont(font(bold)).face.charToGlyph
        assert {char for char in used if ord(char) not in glyphs} == set()


def test_numbers_follow_the_language_and_strings_stay():
    text = Text("{name}: {amperes:.2f} A, {share} %", "{name}: {amperes:.2f} A, {share} %")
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
