"""The form changes what it is told to and nothing else, and speaks both languages."""

import re
import tomllib

import pytest
from support.sites import site_text

from pocmeter.i18n import LANGUAGES
from pocmeter.interfaces.web.site_edit import check_change, edited, tables_in
from pocmeter.interfaces.web.site_form import as_typed, form, kind_of
from pocmeter.site import SiteError, parse_site
from pocmeter.site.keys import all_keys, keys_of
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
        '[supply]\ntable_file = "link/z.csv"',
        '[supply]\ntable_file = "link/../z.csv"',
        '[supply]\ntable_file = "loop/../link/z.csv"',
        '[supply]\ntable_file = "z\\u0000.csv"',
        '[attribution]\nupstream_campaign = "/srv/other"',
        '[attribution]\nupstream_campaign = "~"',
        '[Attribution]\nUpstream-Campaign = "../other"',
        '[attribution]\nupstream_campaign = "link"',
        '[modbus]\nserial_port = "{outside}"',
        '[clock]\ngps_port = "/dev/..{outside}"',
        '[adc]\nport = "{outside}/../meter/link"',
    ],
)
def test_the_page_cannot_point_the_meter_at_other_files(added, tmp_path):
    folder, outside = tmp_path / "meter", tmp_path / "outside"
    folder.mkdir()
    outside.mkdir()
    (folder / "link").symlink_to(outside)
    (folder / "loop").symlink_to(folder / "loop")
    before, added = site_text(), added.format(outside=outside)
    with pytest.raises(SiteError, match=r"only in the file|site file's folder|a serial port"):
        check_change(before, before + added, folder)
    check_change(before + added, "# unchanged\n" + before + added, folder)
    assert tomllib.loads(before + added)


def test_the_page_may_name_a_table_or_a_port_and_remove_the_upstream_campaign(tmp_path):
    before = site_text(attribution={"upstream_campaign": "../substation"})
    changes = {
        "supply.table_file": "sweeps/../z.csv",
        "modbus.serial_port": "/dev/ttyUSB0",
        "attribution.upstream_campaign": "",
    }
    after = edited(before, changes)
    check_change(before, after, tmp_path)
    assert "substation" not in after


def test_each_key_of_free_text_is_marked_as_a_path_or_known_to_be_none():
    no_paths = {
        *("site.name", "site.timezone", "site.location", "site.operator", "site.technician"),
        *("site.notes", "assessment.exclude.reason", "supply.table_origin", "wiring.confirmed"),
        *("sensors.instrument", "sensors.voltage_sensor", "sensors.current_sensor"),
        *("sensors.voltage_uncertainty_pct", "sensors.current_uncertainty_pct", "plan.flicker_pst"),
        *("letter.addressee", "letter.reference"),
        *("letterhead.sender", "letterhead.signer", "letterhead.logo"),
        *("modbus.listen", "modbus.write_from", "web.listen", "web.host_names"),
    }
    texts = [key for key in all_keys() if re.search(r"\b(str|Path)\b", str(key.field.annotation))]
    assert {".".join(key.path) for key in texts if not key.path_rule} == no_paths
    # The guard looks for one string, directly in a top-level table.
    assert {(len(key.path), kind_of(key)) for key in all_keys() if key.path_rule} == {(2, "text")}


def test_the_languages_are_offered_under_their_own_names():
    (field,) = (field for field in form("en")[0]["fields"] if field["name"] == "language")
    labels = {choice["value"]: choice["label"] for choice in field["choices"]}
    assert tuple(labels) == LANGUAGES
    assert (labels["en"], labels["de"]) == ("English", "Deutsch")


def all_fields(fields):
    for field in fields:
        yield field
        yield from all_fields(field["fields"])


def test_choices_and_examples_that_are_words_are_translated():
    fields = list(all_fields(form("de")))
    bare = {c["value"] for f in fields for c in f["choices"] if c["value"] == c["label"]}
    assert {word for word in bare if str(word).isalpha()} == {"daqopen"}
    assert {"Musterwerk", "Filtertest"} <= {field["example"] for field in fields}


def test_every_field_has_help_in_german_too():
    pairs = zip(all_fields(form("en")), all_fields(form("de")), strict=True)
    assert [en["name"] for en, de in pairs if en["help"] == de["help"]] == []
