"""Makes docs/report-page.png, the first page of the demo's report. Needs pdftoppm (Poppler)."""

import argparse
import subprocess
import sys
import tempfile
from io import BytesIO
from pathlib import Path

from PIL import Image, ImageOps

from pocmeter.evaluate.document.style import RULE

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "report-page.png"


def save_first_page(pdf: Path) -> None:
    command = ["pdftoppm", "-l", "1", "-r", "90", "-png", str(pdf)]
    page = Image.open(BytesIO(subprocess.run(command, check=True, capture_output=True).stdout))
    framed = ImageOps.expand(page.convert("RGB"), 1, RULE)
    framed.quantize(96, Image.Quantize.MAXCOVERAGE).save(PICTURE, optimize=True)
    print(f"{PICTURE}: {PICTURE.stat().st_size / 1e3:.0f} kB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pdf", nargs="?", type=Path, help="default: run the demo for one")
    pdf = parser.parse_args().pdf
    with tempfile.TemporaryDirectory() as data:
        if pdf is None:
            demo = [sys.executable, "-m", "pocmeter", "demo", "--once", "--data", data]
            subprocess.run(demo, check=True)
        save_first_page(pdf or Path(data, "report", "report.pdf"))


if __name__ == "__main__":
    main()
