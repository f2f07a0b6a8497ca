"""The page, the API and the display take their languages from the catalogues alone."""

import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from babel.messages import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from support.served import StillMeter
from support.sites import make_site
from support.web import Api
from support.web_service import serving

import pocmeter
from pocmeter.i18n import Text
from pocmeter.interfaces.web.api.texts import page_texts
from pocmeter.interfaces.web.children import Children
from pocmeter.live.snapshot import ReportState

PACKAGE, TESTS = Path(pocmeter.__file__).parent, Path(__file__).parents[2]


@cache
def german_catalogue():
    with (PACKAGE / "i18n/de.po").open("rb") as file:
        return read_po(file)


def test_every_text_that_the_page_marks_is_in_the_catalogue():
    texts, german = page_texts(), german_catalogue()
    assert Text("Make the report") in texts
    assert [text for text in texts if not german.get(text.english, text.context)] == []


def test_the_texts_need_no_pin_and_follow_the_browsers_language(tmp_path):
    with serving(StillMeter(site=make_site(web={"public_live": False})), tmp_path) as service:
        api = Api(service.url)
        swiss, unknown = api("GET /api/texts?language=de-CH"), api("GET /api/texts?language=xx")
        refused = api("GET /api/status?language=de")
    assert (swiss["language"], swiss["texts"]["Unlock"]) == ("de", "Entsperren")
    assert {"en": "English", "de": "Deutsch"}.items() <= swiss["languages"].items()
    assert (unknown["language"], unknown["texts"]["Unlock"]) == ("en", "Unlock")
    assert (refused.status, refused["error"]) == (401, "pin_needed")
    assert refused["message"].startswith("Dafür ist die PIN")


def test_the_field_guide_needs_no_pin_and_is_made_once(tmp_path, monkeypatch):
    async def echo(_children, job):
        return json.dumps(job).encode()

    with serving(StillMeter(site=make_site(web={"public_live": False})), tmp_path) as service:
        api = Api(service.url)
        page = api("GET /guide.html?language=de-CH")
        monkeypatch.setattr(Children, "output", echo)
        pdf = api("GET /guide.pdf?language=xx")
        assert api("GET /guide.html?language=de").content == page.content
    assert "auf „Nächster Kunde“" in page.content.decode()
    assert "script" not in page.headers["Content-Security-Policy"]
    assert (pdf["language"], pdf["query"]) == ("en", {"format": "pdf"})
    assert "field-guide-en.pdf" in pdf.headers["Content-Disposition"]


def test_a_failed_report_tells_why_in_the_language_asked_for(tmp_path):
    failed = ReportState("failed", message=Text("Nothing has been recorded yet."))
    with serving(StillMeter(site=make_site(), report=failed), tmp_path) as service:
        report = Api(service.url)("GET /api/status?language=de")["report"]
    assert report["message"] == "Noch wurde nichts aufgezeichnet."


def toy_catalogue():
    """Polish plurals, and "Ł" before each English text; "Ł0", "Ł1" or "Ł2" before a plural form."""
    toy = Catalog("pl", fuzzy=False)
    for message in german_catalogue():
        if message.pluralizable:
            toy.add(message.id, [f"Ł{form} {message.id[1]}" for form in range(3)])
        elif message.id and message.context in (None, "display"):
            toy.add(message.id, f"Ł{message.id}", context=message.context)
    toy.add("English", "Polski", context="this language's own name")
    toy.add(".", ",", context="decimal mark")
    return toy


USE_POLISH = """
import json, sys
from pathlib import Path
from support.served import StillMeter, three_second_values
from support.sites import make_site
from support.web import Api
from support.web_service import serving
from pocmeter.interfaces.panel.screens import PanelState, screens
from pocmeter.log.writer import LogWriter
from pocmeter.report.job import write_report
from pocmeter_drivers.simulator import Load, Wiring

folder = Path(sys.argv[1])
site = make_site(site={"language": "pl"}, corrections={"factors": {"I3": 2.5}})
with LogWriter(folder, site, origin="simulator") as log:
    log.append(three_second_values(site, [Load(69, 0, {5: (20, 30)})], Wiring()))
meter = StillMeter(site=site)
with serving(meter, folder) as service:
    api = Api(service.url, service.pin)
    export = "GET /api/campaigns/current/export?content=3s&start=2030-01-01&language=pl"
    print(json.dumps({
        "page": json.loads(api("GET /api/texts?language=pl").content),
        "export": api(export)["message"],
        "display": screens(meter.state, PanelState())[0],
        "report": write_report(folder).summary(),
    }))
"""


@pytest.fixture(scope="module")
def in_polish(tmp_path_factory):
    """What a copy of the package says once it has one more catalogue, and no other change."""
    root = tmp_path_factory.mktemp("polish")
    shutil.copytree(PACKAGE, root / "pocmeter")
    with (root / "pocmeter/i18n/pl.mo").open("wb") as file:
        write_mo(file, toy_catalogue())
    (root / "data").mkdir()
    done = subprocess.run(
        [sys.executable, "-c", USE_POLISH, root / "data"],
        env=os.environ | {"PYTHONPATH": f"{root}{os.pathsep}{TESTS}"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_new_catalogue_reaches_the_report_the_api_and_the_display(in_polish):
    assert in_polish["report"].startswith("Ł")
    assert in_polish["export"].startswith("Ł")
    assert in_polish["display"][0] == "LREADY"


def test_a_new_catalogue_reaches_the_page_with_its_name_and_its_plurals(in_polish):
    page = in_polish["page"]
    assert (page["languages"]["pl"], page["texts"]["Unlock"]) == ("Polski", "ŁUnlock")
    plural = next(iter(page["plurals"].values()))
    forms = [plural["forms"][plural["form_by_count"][count]][:2] for count in (1, 2, 5, 12, 122)]
    assert forms == ["Ł0", "Ł1", "Ł2", "Ł2", "Ł1"]
