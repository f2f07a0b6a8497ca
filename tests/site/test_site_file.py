import pickle

import pytest
from support.command import pocmeter
from support.needs import ROOT
from support.sites import make_site, site_text

from pocmeter.site import Site, SiteError, load_site, parse_site

TEXT = site_text(site={"name": "Bäckerei Müller"})
MV = {"level": "MV", "phase_v": None, "nominal_v": 20000}
OHMS = {"r": 0.004, "x": 0.005}
ROWS = [{"order": 1, "r_ohm": 0.004, "x_ohm": 0.005}, {"order": 40, "r_ohm": 0.01, "x_ohm": 0.2}]
TRANSFORMER = {"rated_kva": 630, "uk_pct": 4}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_usual_encoding(tmp_path, caplog, encoding):
    (tmp_path / "site.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_site(tmp_path / "site.toml") == parse_site(TEXT)
    assert ("Bäckerei Müller" in caplog.text) == (encoding == "cp1252")


def test_a_czech_site_is_read_in_its_own_code_page(tmp_path):
    name = "Pekárna Příčná, Třebíč"
    text = site_text(site={"name": name, "timezone": "Europe/Prague"})
    (tmp_path / "site.toml").write_bytes(text.encode("cp1250"))
    assert load_site(tmp_path / "site.toml").site.name == name


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (site_text(site={"name": "变电站"}).encode("gbk"), True),
        (site_text(site={"name": "Třebíč"}).encode("cp1250"), True),
        ("# 5 Ω, 3 µs\n".encode() + site_text(site={"name": "Müller"}).encode("cp1252"), True),
        (("# Müller\n" + site_text()).encode("cp1252"), False),
    ],
    ids=["GBK", "Czech abroad", "mixed", "only a comment"],
)
def test_a_guessed_code_page_is_said(tmp_path, caplog, data, said):
    (tmp_path / "site.toml").write_bytes(data)
    assert load_site(tmp_path / "site.toml").grid.agreed_kva == 277
    assert ("save the file as UTF-8" in caplog.text) == said


@pytest.mark.parametrize(
    ("usual", "typed"),
    [
        ("[grid]", "[Grid]"),
        ("agreed_kva", "Agreed_kVA"),
        ('"LV"', '"lv"'),
        ('"LV"', "“LV”"),
        ("true", "TRUE"),
        ("24.5", "24,5  # from the operator"),
        ("24.5", '"24,5"'),
        ("0.053", "0,053"),
        ("= 50", "=\u00a050.0"),
        ("Europe/Zurich", "europe/zurich"),
    ],
)
def test_spellings_that_leave_no_doubt(usual, typed):
    assert usual in TEXT
    assert parse_site(TEXT.replace(usual, typed)) == parse_site(TEXT)


def test_decimal_commas_are_mended_in_braces_and_never_in_text():
    text = TEXT.replace("x_over_r = 1.2", "impedance_ohm = {r=0,004,x=0,005}")
    site = parse_site(
        text.replace("Müller", "x = 1,5") + "[rules]\nresonance_factors = {5=2,7=1,5}\n"
    )
    assert site.grid.impedance_ohm.value == 0.004 + 0.005j
    assert site.site.name == "Bäckerei x = 1,5"
    assert site.rules.resonance_factors == {5: 2, 7: 1.5}


@pytest.mark.parametrize(
    ("usual", "typed", "remedy"),
    [
        ("277", "1,250", "write 1250 or 1.250"),
        ("277", '"1,250"', "write 1250 or 1.250"),
        ("277", "277 kVA", "without unit"),
        ("277", "", "the value is missing"),
        ('"LV"', "LV", 'put text in quotes: "LV"'),
        ('"LV"', '"LV', "quotation mark"),
        ("level =", "level:", "expected key = value"),
        ("277", "277\nagreed_kva = 3", "twice"),
        ("277", "277\nAGREED_KVA = 3", "twice"),
        ("[site]", "", r"move it to \[site\]"),
        ("[grid]", "[gird]", "unknown table; did you mean grid"),
        ("277", "[" * 5000, "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_slips_of_syntax_name_their_remedy(usual, typed, remedy):
    with pytest.raises(SiteError, match=remedy) as caught:
        parse_site(TEXT.replace(usual, typed))
    assert all(problem.text("de") != problem.message for problem in caught.value.problems)


@pytest.mark.parametrize(
    ("key", "value", "remedy", "others"),
    [
        ("grid.agred_kva", 5, "did you mean agreed_kva", {}),
        ("grid.nominal_kv", 0.4, "did you mean nominal_v? Mind its unit", {}),
        ("grid.current_ratio", 80, "move it to [sensors]", {}),
        ("site.curent_treshold_a", 1, "current_threshold_a in [assessment]", {}),
        ("site.timezone", "Zürich", '"Europe/Zurich"', {}),
        ("site.timezone", "UTC+1", "a region and a city", {}),
        ("grid.agreed_kva", None, "is missing", {}),
        ("grid.agreed_kva", True, "must be a number", {}),
        ("grid.agreed_kva", float("nan"), "finite", {}),
        ("grid.agreed_kva", -5, "more than 0", {}),
        ("grid.agreed_kva", 0.277, "not MVA", {}),
        ("grid.agreed_kva", 277_000, "units", {}),
        ("grid.level", "HV", '"LV" or "MV"', {}),
        ("grid.short_circuit_mva", 24_500, "not kVA", {}),
        ("grid.short_circuit_mva", None, "network data", {}),
        ("grid.phase_v", 0.23, "give volts", {}),
        ("grid.phase_v", 11_547, 'level = "MV"', {}),
        ("grid.phase_v", 230, "keep one", {"nominal_v": 400}),
        ("grid.nominal_v", 100, "[sensors]", MV),
        ("grid.impedance_ohm", {"r": 4, "x": 5}, "not mΩ", {}),
        ("grid.x_over_r", 3, "contradicts", {"impedance_ohm": OHMS}),
        ("grid.neutral_ohm", OHMS, "at_busbar = false", {}),
        ("supply.neutral_to_phase_ratio", 1, "at_busbar = false", {}),
        ("supply.table_is_loop", True, "no table", {}),
        ("supply.table", [ROWS[0], *ROWS], "same frequency", {}),
        ("supply.table", [row | {"x_ohm": 1e3 * row["x_ohm"]} for row in ROWS], "mΩ", {}),
        ("supply.apply_resonance_factor", True, "remove it", {"table": ROWS}),
        ("supply.table_file", "absent.csv", "absent.csv", {}),
        ("rules.max_demand_a", None, "is missing", {"standard": "ieee519_2022"}),
        ("rules.contract_current_a", {"5": 40}, 'standard = "contract"', {}),
        ("rules.band_current_a", {"2000": 1}, "2100", {}),
        ("en50160.declared_v", 400, "to neutral in LV", {}),
        ("sensors.current_ratio", "400/0", "must be a number", {}),
        ("sensors.current_ratio", "1.000/5", '"1000/5"', {}),
        ("supply.upstream_mva", 1e-320, "can be calculated", {}),
        ("web.listen", "8080", "HOST:PORT", {}),
        ("measuring.interruption_pct", 95, "lower than dip_pct", {}),
    ],
)
def test_each_problem_is_filed_under_its_key(key, value, remedy, others):
    table, name = key.split(".")
    with pytest.raises(SiteError) as caught:
        make_site(**{table: others | {name: value}})
    (problem,) = caught.value.problems
    assert problem.key == key
    assert remedy in problem.message
    assert problem.text("de") != problem.message


def test_all_problems_are_listed_and_survive_the_way_between_processes():
    with pytest.raises(SiteError) as caught:
        make_site(site={"name": ""}, supply={"transformers": [TRANSFORMER, {"rated_kva": 630}]})
    error = pickle.loads(pickle.dumps(caught.value))
    assert [p.key for p in error.problems] == ["site.name", "supply.transformers.1.uk_pct"]
    assert "[supply] transformers no. 2 uk_pct: is missing" in str(error)


def test_problems_in_german():
    spans = [{"start": "01/02/2024"}, {"start": "2.3.2024", "end": "1.3.2024"}]
    with pytest.raises(SiteError) as caught:
        make_site(grid={"level": "HV", "agreed_kva": "277 kVA"}, assessment={"exclude": spans})
    assert caught.value.text("de").split("\n  ") == [
        "Standortdatei:",
        '[grid] level: muss "LV" oder "MV" sein, nicht "HV"',
        '[grid] agreed_kva: muss eine Zahl ohne Einheit sein, nicht "277 kVA"',
        "[assessment] exclude Nr. 1 start: '01/02/2024' kann mit dem Tag oder dem Monat beginnen. "
        "Als 2024-03-31 14:30:00 schreiben",
        "[assessment] exclude Nr. 2 end: Das Ende muss nach dem Beginn liegen",
    ]


def test_a_bad_or_absent_file_exits_with_2(tmp_path):
    path = tmp_path / "site.toml"
    absent = pocmeter("limits", path)
    path.write_bytes(bytes(range(256)))
    binary = pocmeter("limits", path, "--json")
    assert (absent.returncode, binary.returncode, binary.stdout) == (2, 2, "")
    assert "pocmeter init" in absent.stderr
    assert "site.toml: line 1" in binary.stderr


def test_wiring_follows_the_level_and_sets_the_channels():
    assert make_site().grid.wiring == "four_wire"
    assert make_site(grid=MV).grid.wiring == "phase_to_earth"
    assert make_site(grid=MV | {"wiring": "Aron"}).grid.channels == ("U12", "U23", "I1", "I3")


def test_ratios():
    sensors = make_site(sensors={"voltage_ratio": "20000/100", "current_ratio": 80}).sensors
    assert [sensors.ratio(channel) for channel in ("U12", "I1", "IN")] == [200, 80, 80]
    assert make_site(sensors={"current_ratio": 80, "neutral_ratio": 2}).sensors.ratio("IN") == 2


@pytest.mark.parametrize("name", ["lv-busbar", "lv-away", "mv"])
def test_the_examples_are_self_contained_and_keep_their_defaults_unset(name):
    site = load_site(ROOT / "config" / f"{name}.toml")
    again = Site.model_validate(site.model_dump(mode="json", exclude_unset=True))
    assert again == site
    assert again.supply.table_file is None
    assert "full_size_neutral" not in again.grid.model_fields_set
