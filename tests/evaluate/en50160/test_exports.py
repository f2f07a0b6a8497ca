"""Real exports. The expected counts are taken straight from the files' own columns."""

import csv

from support.needs import recording
from support.sites import make_site

from pocmeter.evaluate.en50160 import evaluate
from pocmeter.formats.tables.importing import import_tables
from pocmeter.log.campaign import open_campaign

SITE = make_site(site={"timezone": "Europe/Warsaw"})


def evaluated(folder, maker):
    files = [recording(f"exports/{maker}-{part}.csv") for part in ("main", "harmonics")]
    import_tables(files, SITE, folder)
    return evaluate(open_campaign(folder))


def rows_by_time(name):
    with recording(name).open(encoding="latin-1") as file:
        return {f"{row['Date']} {row['Time']}": row for row in csv.DictReader(file, delimiter=";")}


def test_the_sonel_export_is_within_all_that_it_holds(tmp_path):
    results = evaluated(tmp_path, "sonel").results()
    undecided = {(r.requirement.quantity, r.reason) for r in results if r.verdict != "complies"}
    assert undecided == {("frequency", "not_measured")}
    assert {r.valid for r in results} == {0, 84, 1008}


def test_the_a_eberle_export_fails_at_order_21_in_its_last_days(tmp_path):
    main, harmonics = (rows_by_time(f"exports/winpq-{part}.csv") for part in ("main", "harmonics"))
    pct = [
        float(row["'H21_UL1_[%]'"].replace(",", "."))
        for time, row in harmonics.items()
        if time > "2021/08/26 00:00:00" and not (row["Flagging"] + main[time]["Flagging"]).strip()
    ]
    (failing,) = [r for r in evaluated(tmp_path, "winpq").results() if r.verdict == "fails"]
    assert (failing.requirement.index, failing.phase) == (21, "L1")
    assert (failing.valid, failing.outside) == (len(pct), sum(value > 0.75 for value in pct))
