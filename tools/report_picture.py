"""Makes the manual's pictures from the worked example. Needs pdftoppm (Poppler) and Chromium."""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from io import BytesIO
from pathlib import Path

from example_campaign import write_example
from PIL import Image, ImageOps
from playwright.sync_api import sync_playwright

from pocmeter.evaluate.document.style import RULE

PICTURES = Path(__file__).resolve().parents[1] / "docs" / "pictures"
POCMETER = [sys.executable, "-m", "pocmeter"]
CORRECTION = ["--set", 'corrections.reversed=["I2"]', "--set", "letter.reference=PQ-17"]


def save(name: str, *parts: Image.Image) -> None:
    """Side by side, each in a frame."""
    framed = [ImageOps.expand(part.convert("RGB"), 1, RULE) for part in parts]
    picture = Image.new("RGB", (framed[0].width * len(framed), framed[0].height))
    for place, part in enumerate(framed):
        picture.paste(part, (place * part.width, 0))
    path = PICTURES / name
    picture.quantize(96, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
    print(f"{path}: {path.stat().st_size / 1e3:.0f} kB")


def pdf_page(pdf: Path, number: int, dpi: int) -> Image.Image:
    command = ["pdftoppm", "-f", str(number), "-l", str(number), "-r", str(dpi), "-png", str(pdf)]
    return Image.open(BytesIO(subprocess.check_output(command)))


def screenshot_of_explore(link: str) -> bytes:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 900, "height": 640}, locale="en-GB")
        page.set_default_timeout(300_000)
        page.goto(link)
        page.click("#tab-explore")
        page.wait_for_selector("#series svg")
        return page.screenshot()


def explore(archive: Path) -> Image.Image:
    command = [*POCMETER, "view", str(archive), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as viewer:
        try:
            assert viewer.stdout
            link = re.findall(r"http\S+", viewer.stdout.readline())[0]
            return Image.open(BytesIO(screenshot_of_explore(link)))
        finally:
            viewer.terminate()


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        archive = folder / "works.zip"
        write_example(archive)
        report = [*POCMETER, "report", str(archive), *CORRECTION, "--short", "--out", scratch]
        subprocess.run(report, check=True, stdout=subprocess.DEVNULL)
        save("report.png", pdf_page(folder / "report.pdf", 1, 90))
        save("letter.png", *(pdf_page(folder / "letter.pdf", number, 70) for number in (1, 2)))
        save("explore.png", explore(archive))


if __name__ == "__main__":
    main()
