"""The first page tells of changes to the name, the grid data and the ratios."""

import pytest
from support.emission import at, balanced, values_of
from support.reports import words
from support.sites import make_site

from pocmeter.log.writer import LogWriter
from pocmeter.report.job import write_report

RENAMED = {"site": {"name": "Bakery"}, "sensors": {"current_ratio": "400/5"}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("changed")
    later = [make_site(**RENAMED, grid={"agreed_kva": kva}) for kva in (300, 900, 350)]
    with LogWriter(folder, make_site(), origin="import") as writer:
        for day, site in enumerate([None, *later]):
            if site:
                writer.change_site(site)
            writer.append(values_of(balanced(), 144, start=at(day)))
    return folder


def test_changes_during_and_after_the_campaign_are_told_from_what_to_what(folder):
    afterwards = make_site(**RENAMED, grid={"agreed_kva": 350, "short_circuit_mva": 30})
    report = write_report(folder, afterwards)
    page = words(report.document.cover)
    assert (
        "Changed during the campaign: Name from “Sample works” to “Bakery” on 3 May 2022 00:00; "
        "Agreed power SA from 277 kVA to 350 kVA in 3 steps, the last on 5 May 2022 00:00; "
        "Current ratio from 1 to 80 on 3 May 2022 00:00."
    ) in page
    assert "Changed after the campaign: Short-circuit power Ssc from 24.5 MVA to 30 MVA." in page
    assert "Other parameters" not in page
    assert [list(change.values()) for change in report.data["site_changes"]] == [
        ["site.name", "Sample works", "Bakery", "during", "2022-05-03T00:00:00+02:00"],
        ["grid.agreed_kva", 277, 300, "during", "2022-05-03T00:00:00+02:00"],
        ["sensors.current_ratio", 1, 80, "during", "2022-05-03T00:00:00+02:00"],
        ["grid.agreed_kva", 300, 900, "during", "2022-05-04T00:00:00+02:00"],
        ["grid.agreed_kva", 900, 350, "during", "2022-05-05T00:00:00+02:00"],
        ["grid.short_circuit_mva", 24.5, 30, "after", None],
    ]
