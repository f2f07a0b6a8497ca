import numpy as np
import pytest
from support.reports import pdf_pages, reported, words
from support.sites import make_site
from support.ten_minutes import START_US, clean_values

from pocmeter.records.supply import Event
from pocmeter.records.values import Flag


@pytest.mark.parametrize(
    ("language", "phrases"),
    [
        ("en", ["Outside the limits: Harmonics (7)", "94.94", "30 most severe of 40"]),
        ("de", ["Grenzwerte verletzt: Oberschwingungen (7)", "94,94", "30 schwersten von 40"]),
    ],
)
def test_the_report_names_what_fails(tmp_path, language, phrases):
    site = make_site(site={"language": language}, en50160={"band_voltage_v": {"2100": 1}})
    values = clean_values(site)
    values.rows["magnitude"][:51, 0, 7] = 12
    values.details["band"] = 0.5
    dips = [Event("dip", START_US + n * 10**9, 0.1, 160 + n, 230, 1) for n in range(40)]
    report = reported(tmp_path, site, values, *dips)
    text, data = words(report.document.blocks), report.data
    assert [phrase for phrase in phrases if phrase not in text] == []
    assert (data["en50160"]["verdict"], data["en50160"]["bands_verdict"]) == ("fails", "complies")
    assert (len(data["events"]), data["verdict"]) == (40, "complies")


def test_currents_alone_and_a_week_without_values_are_undecided(tmp_path):
    site = make_site()
    first, last = clean_values(site, 10), clean_values(site, 10, START_US + 1500 * 10**9)
    last.rows["flags"] = Flag.UNLOCKED
    for name in ("rms", "magnitude", "thd_pct", "line_rms_v"):
        first.rows[name][:, :3] = np.nan
    report = reported(tmp_path, site, first, last)
    assert "too few valid voltages" in pdf_pages(report)[0]
    assert report.data["en50160"]["verdict"] == "undecided"
