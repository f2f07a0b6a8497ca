"""The form changes what it is told to and nothing else, and speaks both languages."""

import re
import tomllib
from importlib.resources import files

import pytest
from support.sites import site_text

from pocmeter.interfaces.web.site_edit import check_reach, edited, tables_in
from pocmeter.interfaces.web.site_form import as_typed, form
from pocmeter.site import SiteError, parse_site
from pocmeter.site.keys import keys_of
from pocmeter.site.template import template

WRITTEN = """\
# Measured for the complaint of March.
[site]
name = "Works"  # as in the contract
timezone = "Europe/Zurich"

[Grid]
level = "LV"
nominal_v = 400
# From the planning office.
Agreed_kVA = 277  # was 250

[[supply.transformers]]
# The old one.
rated_kva = 630
uk_pct = 6  # name plate
"""


def test_comments_layout_and_spelling_stay():
    changes = {
        "site.name": "Works 2",
        "grid.agreed_kva": "300,5",
        "supply.transformers": [{"rated_kva": "630", "uk_pct": "4"}],
    }
    expected = (
        WRITTEN.replace('"Works"', '"Works 2"').replace("277", "300.5").replace("= 6 ", "= 4 ")
    )
    assert edited(WRITTEN, changes) == expected
    assert edited(WRITTEN, {}) == WRITTEN


def test_a_key_of_the_template_is_set_below_its_help():
    before = template()
    after = edited(before, {"campaign.days": "14", "grid.installation": "mixed"})
    expected = before.replace("#days = 7", "days = 14")
    assert after == expected.replace('#installation = "load"', 'installation = "mixed"')


@pytest.mark.parametrize(
    "text", [site_text(), template(), WRITTEN], ids=["plain", "template", "written"]
)
def test_every_kind_of_field_is_written_and_read_back(text):
    typed = {
        "site.notes": 'say "12" \\ #1',
        "site.location": "400",
        "grid.frequency_hz": "60",
        "grid.at_busbar": "false",
        "grid.neutral_ohm": {"r": "0.003", "x": "0.002"},
        "sensors.current_ratio": "400/5",
        "rules.resonance_factors": "{ 5 = 1.2 }",
        "corrections.reversed": '["I2"]',
        "supply.lines": [{"length_m": "20", "material": "copper", "cross_section_mm2": "95"}],
        "assessment.exclude": [{"start": "2025-03-24T14:30:00", "reason": "test run"}],
    }
    result = edited(text, typed)
    site = parse_site(result)
    assert (site.site.notes, site.site.location) == (typed["site.notes"], "400")
    assert (site.grid.frequency_hz, site.grid.neutral_ohm.x) == (60, 0.002)
    assert (site.sensors.current_ratio, site.rules.resonance_factors) == (80, {5: 1.2})
    assert site.assessment.exclude[0].start.hour == 14
    shown = {key.name: as_typed(key, tables_in(result).get(key.name)) for key in keys_of()}
    assert {name: shown[name.split(".")[0]][name.split(".")[1]] for name in typed} == typed
    assert parse_site(edited(result, dict.fromkeys(typed))).supply.lines == ()


@pytest.mark.parametrize(
    ("key", "typed", "message"),
    [
        ("grid.agreed_kva", "1,200", "two ways"),
        ("grid.agreed_kva", "1.250", "two ways"),
        ("grid.agreed_kva", "277 kVA", "number"),
        ("grid.agreed_kva", "nan", "number"),
        ("grid.agreed_kva", [None], "null"),
        ("grid.agreed_kva", "1\n[web]\npublic_live = false", "number"),
        ("grid.agreed", "1", "not a key"),
        ("grid.impedance_ohm", {"z": "1"}, "r, x"),
        ("rules.resonance_factors", "{ 5 = ", "resonance_factors"),
    ],
)
def test_a_bad_entry_is_refused_at_its_field(key, typed, message):
    with pytest.raises(SiteError, match=message) as refusal:
        parse_site(edited(WRITTEN, {key: typed}))
    assert refusal.value.problems[0].key == key


def test_a_key_where_a_table_belongs_is_refused():
    with pytest.raises(SiteError, match="grid"):
        edited("grid = 5\n", {"grid.level": "LV"})


@pytest.mark.parametrize(
    "added",
    [
        '[ADC]\nLibrary = "other.so"',
        '[panel]\nusb_folder = "/"',
        '[supply]\ntable_file = "../z.csv"',
        "[supply]\ntable_file = '..\\z.csv'",
        '[supply]\ntable_file = "/z.csv"',
    ],
)
def test_the_page_cannot_point_the_meter_at_other_files(added, tmp_path):
    before = site_text()
    with pytest.raises(SiteError, match=r"only in the file|site file's folder"):
        check_reach(before, before + added, tmp_path)
    check_reach(before + added, "# unchanged\n" + before + added, tmp_path)
    assert tomllib.loads(before + added)


def all_fields(fields):
    for field in fields:
        yield field
        yield from all_fields(field["fields"])


def test_every_field_has_help_in_german_too():
    pairs = zip(all_fields(form("en")), all_fields(form("de")), strict=True)
    assert [en["name"] for en, de in pairs if en["help"] == de["help"]] == []


def test_every_text_that_the_page_names_exists_in_both_languages():
    scripts = {
        f.name: f.read_text("utf-8")
        for f in files("pocmeter.interfaces.web.static").iterdir()
        if f.name.endswith(".js")
    }
    texts = re.findall(r'^  (\w+): \["(.+)", "(.+)"\],$', scripts.pop("texts.js"), re.M)
    assert set(re.findall(r'\bt\("(\w+)"', "".join(scripts.values()))) <= {key for key, *_ in texts}
    for key, english, german in texts:
        assert set(re.findall(r"{\w+}", english)) == set(re.findall(r"{\w+}", german)), key
