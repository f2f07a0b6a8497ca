"""The engineer at a laptop, from a folder of archives to the customer's letter."""

import re
import subprocess
import zipfile

from playwright.sync_api import expect
from pypdf import PdfReader
from support.browser import browser_context
from support.command import command_line, pocmeter
from support.reports import plain
from support.weeks import emitting, finished_week

from pocmeter.log.archive import save_archive
from pocmeter.log.folder import day_paths
from pocmeter.report.job import write_report


def fill_the_inbox(scratch, inbox):
    """Returns the bakery's archive. Beside it lie one that holds only its log, and junk."""
    inbox.mkdir()
    finished_week(scratch / "bakery", "Bakery Huber", 150)
    write_report(scratch / "bakery")
    finished_week(scratch / "mill", "Mill", 50, emitting(50, 20))
    with zipfile.ZipFile(inbox / "old.zip", "w") as old:
        for day in day_paths(scratch / "mill"):
            old.write(day, day.name)
    (inbox / "photos.zip").write_text("not an archive")
    return save_archive(scratch / "bakery", inbox)


def download(page, link, folder):
    with page.expect_download() as started:
        link.click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def from_archive_to_letter(page, folder):
    expect(page.locator("[data-campaign] h2")).to_have_text(["Bakery Huber", "Mill"])
    bakery = page.locator("[data-campaign]").first
    expect(bakery.locator(".verdict")).to_have_text("fails")

    bakery.locator(".correct").click()
    page.fill("[name='grid.agreed_kva']", "lots")
    page.fill("[name='letter.addressee']", "Anna Huber")
    page.click("#save-correction")
    expect(page.locator("[name='grid.agreed_kva']")).to_have_attribute("aria-invalid", "true")
    page.click("#tab-live")
    page.click("#tab-results")
    expect(page.locator("[name='letter.addressee']")).to_have_value("Anna Huber")
    # Four times the agreed power doubles the limit.
    page.fill("[name='grid.agreed_kva']", "1108")
    page.click("#save-correction")

    expect(bakery.locator(".comparison .verdict")).to_have_text(["fails", "complies"])
    expect(bakery.locator(".comparison")).to_contain_text(re.compile(r"150\s% at order 5\s*75\s%"))
    letter = download(page, bakery.locator(".trial").get_by_text("Letter (PDF)"), folder)
    site_file = download(page, bakery.get_by_text("Site file of the trial"), folder)
    bakery.locator(".discard").click()
    expect(bakery.locator(".verdict")).to_have_text(["fails"])
    return letter, site_file


def test_the_engineer_tries_another_agreed_power_and_gets_the_letter(tmp_path):
    inbox = tmp_path / "inbox"
    archive = fill_the_inbox(tmp_path, inbox)
    received = {path: path.read_bytes() for path in inbox.iterdir()}
    command = command_line("view", inbox, "--no-browser")
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as view:
        try:
            link = next(found[0] for line in view.stdout if (found := re.search(r"http\S+", line)))
            with browser_context(viewport={"width": 1280, "height": 800}, locale="en-GB") as laptop:
                page = laptop.new_page()
                page.goto(link)
                letter, site_file = from_archive_to_letter(page, tmp_path)
        finally:
            view.terminate()
    assert {path: path.read_bytes() for path in inbox.iterdir()} == received

    pages = PdfReader(letter).pages
    text = plain(" ".join(page.extract_text() for page in pages))
    assert letter.name.startswith("Bakery-Huber-") and len(pages) <= 2
    assert "Anna Huber" in text and "keeps to its limits" in text
    pocmeter("report", archive, "--site", site_file, "--short", "--out", tmp_path, check=True)
    assert PdfReader(tmp_path / "letter.pdf").pages[0].extract_text() == pages[0].extract_text()
