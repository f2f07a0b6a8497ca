"""The printed schema, held against real reports by an independent validator."""

import json
from copy import deepcopy
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from support.command import pocmeter
from support.emission import SHORT, balanced, logged, spectrum, values_of, week_of
from support.reports import reported
from support.sites import make_site

from pocmeter.evaluate.harmonics import EMISSION
from pocmeter.formats.tables.importing import import_tables
from pocmeter.records.values import Flag
from pocmeter.report.job import write_report
from pocmeter.report.model import report_model

RELEASED = Path(__file__).parents[1] / "log" / "format-1"
MV = {"level": "MV", "phase_v": None, "nominal_v": 20e3, "at_busbar": None, "agreed_kva": 2000}


@pytest.fixture(scope="module")
def validator():
    run = pocmeter("schema")
    assert (run.returncode, run.stderr) == (0, "")
    schema = json.loads(run.stdout)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    """A failing week with a flag, reported with an exclusion and another agreed power."""
    folder = tmp_path_factory.mktemp("week")
    values = week_of(voltage=spectrum(230, h5=3), current=spectrum(100, h5=200))
    values.rows["flags"][3] = Flag.DIP
    logged(folder, make_site(), values)
    exclude = [{"start": "2022-05-03T00:00:00", "end": "2022-05-03T01:00:00"}]
    return write_report(
        folder, make_site(grid={"agreed_kva": 300}, assessment={"exclude": exclude})
    )


def faults(validator, data):
    return [error.json_path for error in validator.iter_errors(data)]


def types_in(value):
    inner = [*value, *value.values()] if isinstance(value, dict) else value
    return {type(value)}.union(*map(types_in, inner if isinstance(inner, list) else ()))


def test_a_week_is_valid_and_its_data_is_the_file_in_plain_types(validator, week):
    data = json.loads(week.files[2].read_text())
    assert faults(validator, data) == []
    assert data["attribution"]["orders"] and data["robustness"]["parameters"]
    assert data["flagged"] and data["exclusions"]
    change = {"key": "grid.agreed_kva", "from": 277, "to": 300, "when": "after", "time": None}
    assert change in data["site_changes"]
    assert week.data == data
    assert types_in(week.data) == {dict, list, str, int, float, bool, type(None)}


def test_the_released_log_gives_a_valid_report(validator, tmp_path):
    data = json.loads(write_report(RELEASED, out=tmp_path).files[2].read_text())
    assert faults(validator, data) == []
    assert data["events"] and data.keys() == validator.schema["properties"].keys()


def test_an_import_of_one_current_gives_a_valid_report(validator, tmp_path):
    rows = "".join(f"2022-05-02T00:{minute}:00+02:00,100,20\n" for minute in (10, 20, 30, 50))
    (tmp_path / "values.csv").write_text("time,I1_h1,I1_h5\n" + rows)
    import_tables([tmp_path / "values.csv"], make_site(), tmp_path / "data")
    data = json.loads(write_report(tmp_path / "data").files[2].read_text())
    assert faults(validator, data) == []
    assert data["gaps"] and data["en50160"]["event_counts"] is None


def test_medium_voltage_gives_a_valid_report(validator, tmp_path):
    site = make_site(grid=MV)
    channels = balanced(spectrum(11547, h5=100), spectrum(50, h5=20), site.grid.channels)
    data = reported(tmp_path, site, values_of(channels, 200), values_of(channels, 100, SHORT)).data
    assert faults(validator, data) == []
    assert data["attribution"]["orders"][0]["phase"] in ("L1-L2", "L2-L3", "L3-L1")


def shortened(report):
    """With one result in each period, since the validator is slow."""
    data = deepcopy(report.data)
    for period in (*data["periods"], *data["en50160"]["periods"]):
        del period["results"][1:]
    return data


def test_a_wrong_report_is_refused(validator, week):
    data = shortened(week)
    data["format"] = 2
    data["verdict"] = "passes"
    data["periods"][0]["start"] = "2 May"
    data["periods"][0]["results"][0]["current"] = "50 %"
    data["attribution"]["orders"][0]["certain"] = None
    del data["en50160"]["edition"]
    assert set(faults(validator, data)) == {
        "$.format",
        "$.verdict",
        "$.periods[0].start",
        "$.periods[0].results[0].current",
        "$.attribution.orders[0].certain",
        "$.en50160",
    }


def test_a_later_version_may_add_fields(validator, week):
    data = shortened(week)
    for place in (data, data["periods"][0]["results"][0], data["attribution"], data["en50160"]):
        place["later"] = [{"value": 1}]
    assert faults(validator, data) == []
    assert '"additionalProperties": false' not in json.dumps(validator.schema)


def test_two_phenomena_cannot_share_a_field():
    with pytest.raises(TypeError, match="'verdict'"):
        report_model((EMISSION, EMISSION))
