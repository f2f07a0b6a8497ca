import re
import subprocess
import sys
import tomllib

import pytest
from support.command import pocmeter
from support.needs import ROOT

from pocmeter.rules import site_warnings
from pocmeter.site import parse_site
from pocmeter.site.keys import all_keys
from pocmeter.site.template import template


@pytest.mark.parametrize("level", ["LV", "MV"])
def test_the_template_runs_as_it_is(level):
    site = parse_site(template(level))
    assert site.grid.level == level
    assert site_warnings(site) == ()


def test_each_commented_key_is_valid_toml_in_its_own_table():
    tables = tomllib.loads(re.sub(r"^#(?!#)", "", template(), flags=re.MULTILINE))
    for key in all_keys():
        if len(key.path) == 2:
            assert key.name in tables[key.table]


def test_each_key_has_a_description():
    assert [key.path for key in all_keys() if key.table and not key.field.description] == []


def test_init_never_overwrites(tmp_path):
    assert pocmeter("init", cwd=tmp_path).returncode == 0
    assert "Sample works" in pocmeter("limits", tmp_path / "site.toml").stdout
    (tmp_path / "site.toml").write_text("mine")
    assert pocmeter("init", cwd=tmp_path).returncode == 2
    assert (tmp_path / "site.toml").read_text() == "mine"


def test_the_key_reference_is_current():
    script = ROOT / "tools" / "site_reference.py"
    run = subprocess.run([sys.executable, script, "--check"], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
