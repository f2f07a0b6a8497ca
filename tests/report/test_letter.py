"""The customer's letter, and the logo that it carries."""

import base64
import math
from io import BytesIO

import pytest
from PIL import Image, PngImagePlugin
from pypdf import PdfReader
from support.emission import balanced, logged, spectrum, values_of
from support.reports import plain
from support.sites import make_site, site_text

from pocmeter.evaluate.phenomenon import Evaluation
from pocmeter.i18n import Wording
from pocmeter.log.archive import write_archive
from pocmeter.log.campaign import open_campaign
from pocmeter.report import letter
from pocmeter.report.compose import compose
from pocmeter.report.render.html import render_html
from pocmeter.report.render.pdf import render_pdf
from pocmeter.site import SiteError, parse_site

LIMIT_A = 13.1 / 1000 * math.sqrt(24.5e3 / 277) * 277e3 / (3 * 230) / 0.85
SUPPLY_OHM = 3 * 230**2 / 24.5e6 / math.hypot(1, 1.2) * complex(1, 6)
POINTS_PER_MM = 72 / 25.4
ADDRESS = {"addressee": "Bäckerei <Müller>\nMill Lane 2\n8000 Zurich", "reference": "PQ-17"}


def picture(size=(300, 100), kind="PNG", mode="RGB", colour="red", **options):
    output = BytesIO()
    Image.new(mode, size, colour).save(output, kind, **options)
    return output.getvalue()


def with_logo(folder, data):
    (folder / "logo.png").write_bytes(data)
    return parse_site(site_text(letterhead={"logo_file": "logo.png"}, letter=ADDRESS), folder)


def emitting(pct, background=2, count=1008):
    amperes = LIMIT_A * pct / 100
    voltage = spectrum(230, h5=-amperes * SUPPLY_OHM * (1 + background))
    return values_of(balanced(voltage, spectrum(380, h5=amperes)), count)


def pages_of(evaluation, language="en"):
    pdf = letter.letter_pdf(evaluation, Wording(language, evaluation.site.site.zone))
    return PdfReader(BytesIO(pdf)).pages


def text_of(pages):
    return plain(" ".join(page.extract_text() for page in pages))


@pytest.mark.parametrize(
    ("emission", "said", "unsaid"),
    [
        ((50,), ["keeps to its limits", "need not reduce"], "must fall"),
        ((150,), ["exceeds its limits", "order 5", "must fall by 34 %"], "has passed"),
        ((106, 5), ["complies, with a risk", "operator decides"], "must fall"),
        ((50, 2, 300), ["is undecided", "seven whole days"], "need not"),
    ],
)
def test_each_verdict_is_told(tmp_path, emission, said, unsaid):
    site = make_site(letter=ADDRESS)
    evaluation = Evaluation(logged(tmp_path, site, emitting(*emission)), site)
    text = text_of(pages_of(evaluation))
    for expected in (*said, "Bäckerei <Müller> Mill Lane 2", "PQ-17"):
        assert expected in text
    assert unsaid not in text
    assert not {"the", "and", "of"} & set(text_of(pages_of(evaluation, "de")).split())


@pytest.mark.parametrize(("window", "left_mm"), [("left", 20), ("right", 115)])
def test_the_longest_texts_keep_to_two_pages_and_to_the_window(
    tmp_path, monkeypatch, window, left_mm
):
    lines = "\n".join(["Q" * 65] * 6)
    site = make_site(
        site={"name": "W\n" * 100, "location": "W" * 500, "operator": "W" * 200},
        letter={"addressee": lines, "reference": "W" * 60},
        letterhead={"sender": lines.replace("Q", "W"), "signer": "W\n" * 100, "window": window},
    )
    monkeypatch.setattr(letter, "cautions_of", lambda _: ["A long note. " * 150] * 8)
    pages = pages_of(Evaluation(logged(tmp_path, site, emitting(150)), site), "en")
    assert len(pages) == 2
    assert "must fall by 34 %" in text_of(pages) and "did not fit" in text_of(pages)

    places = []

    def note_place(text, page, line, *_):
        if "QQ" in text:
            x, y = line[4] * page[0] + page[4], line[5] * page[3] + page[5]
            places.append((x / POINTS_PER_MM, 297 - y / POINTS_PER_MM))

    pages[0].extract_text(visitor_text=note_place)
    assert len(places) >= 6
    assert all(left_mm < x < left_mm + 10 and 62.7 < y < 90 for x, y in places)


def test_the_logo_travels_in_the_archive_to_letter_and_report(tmp_path):
    site = with_logo(tmp_path, picture())
    logged(tmp_path / "data", site, emitting(50, count=20))
    write_archive(tmp_path / "data", tmp_path / "week.zip")
    (tmp_path / "logo.png").unlink()
    campaign = open_campaign(tmp_path / "week.zip")
    evaluation = Evaluation(campaign, campaign.site)
    document, _ = compose(evaluation, Wording("en", site.site.zone))
    for page in (pages_of(evaluation)[0], PdfReader(BytesIO(render_pdf(document))).pages[0]):
        assert page.images[0].image.convert("RGB").getpixel((5, 5)) == (255, 0, 0)
        assert "Reference PQ-17" in page.extract_text()
    html = render_html(document).decode()
    assert site.letterhead.logo in html and "Reference PQ-17" in html


def test_only_the_pixels_of_a_logo_are_kept(tmp_path):
    note = PngImagePlugin.PngInfo()
    note.add_text("Comment", "secret")
    data = picture((2400, 600), mode="RGBA", colour=(0, 0, 0, 0), pnginfo=note) + b"secret"
    kept = with_logo(tmp_path, data).letterhead.logo
    assert b"secret" not in base64.b64decode(kept)
    image = Image.open(BytesIO(base64.b64decode(kept))).convert("RGB")
    assert (image.size, image.getpixel((0, 0))) == ((600, 150), (255, 255, 255))
    assert make_site(letterhead={"logo": f"data:image/png;base64,{kept}"}).letterhead.logo == kept


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"<svg xmlns='http://www.w3.org/2000/svg'/>", "PNG or JPEG"),
        (picture(kind="GIF"), "PNG or JPEG"),
        (picture()[:-40], "PNG or JPEG"),
        (b"", "PNG or JPEG"),
        (picture() + bytes(2_000_000), "larger than 2 MB"),
        (picture((4000, 3000), mode="1", colour=0), "9 million pixels"),
    ],
    ids=["svg", "gif", "cut", "empty", "bytes", "pixels"],
)
def test_an_unfit_logo_is_refused_at_its_key(tmp_path, data, message):
    with pytest.raises(SiteError, match=f"logo_file.*{message}"):
        with_logo(tmp_path, data)


def test_a_bad_logo_in_a_log_costs_no_letter(tmp_path, caplog):
    site = make_site()
    site = site.model_copy(update={"letterhead": site.letterhead.model_copy(update={"logo": "x"})})
    pages = pages_of(Evaluation(logged(tmp_path, site, emitting(50, count=20)), site))
    assert not pages[0].images and "logo is left out" in caplog.text
