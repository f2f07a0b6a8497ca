"""The first page, for sites whose result follows from the published formulas."""

import math

import pytest
from support.emission import balanced, spectrum, values_of, week_of
from support.reports import pdf_pages, reported, table_under, words
from support.sites import make_site

from pocmeter.evaluate.disturbances.sections.texts import REASONS as DISTURBANCE_REASONS
from pocmeter.evaluate.document.style import Tone
from pocmeter.evaluate.emission.result import Notice
from pocmeter.evaluate.emission.sections.reasons import NOTICES, REASONS
from pocmeter.evaluate.en50160.sections.texts import REASONS as SUPPLY_REASONS
from pocmeter.evaluate.vocabulary import Reason
from pocmeter.records.values import CURRENTS, Flag
from pocmeter.report.sections.stretches import FLAGS

AGREED_A = 277e3 / (3 * 230)
LIMIT_A = {
    order: p / 1000 * math.sqrt(24.5e3 / 277) * AGREED_A / 0.85
    for order, p in ((3, 5.7), (5, 13.1))
}
SUPPLY_OHM = 3 * 230**2 / 24.5e6 / math.hypot(1, 1.2)


def emitting(pct, background, order=5, fundamental_a=380):
    """`background` is the grid's distortion as a multiple of the customer's contribution."""
    amperes = LIMIT_A[order] * pct / 100
    contribution_v = -amperes * SUPPLY_OHM * complex(1, 1.2 * order)
    return week_of(
        voltage=spectrum(230, **{f"h{order}": contribution_v * (1 + background)}),
        current=spectrum(fundamental_a, **{f"h{order}": amperes}),
    )


def first_page(tmp_path, values, **site):
    return words(reported(tmp_path, make_site(**site), values).document.cover)


def test_an_excess_names_the_order_and_how_much_must_go(tmp_path):
    report = reported(tmp_path, make_site(), emitting(150, background=2, fundamental_a=200))
    page = pdf_pages(report)[0]
    assert report.data["verdict"] == "fails"
    for expected in (
        "The installation exceeds its limits",
        "Responsible: order 5.",
        "highest current, as a share of its limit (order 5)",
        "87.3 / 58.2 A 150 %",
        "and so does its effect on the voltage",
        "must fall by 34 %",
        "100.0 %",
        "no more than 50 % of the agreed power",
        "no other customer is on this transformer",
        "For the network operator",
    ):
        assert expected in page
    assert "cancels" not in page and "SIMULATED" not in page


def test_german_has_decimal_commas_and_its_own_dates(tmp_path):
    site = make_site(site={"language": "de"})
    pages = pdf_pages(reported(tmp_path, site, emitting(150, background=2)))
    assert "Die Anlage überschreitet ihre Grenzwerte" in pages[0]
    assert "87,3 / 58,2 A" in pages[0] and "02.05.2022 00:00" in pages[0]
    assert not {"the", "and", "of", "with"} & set(" ".join(pages).split())


@pytest.mark.parametrize(
    ("emission", "said", "unsaid"),
    [
        ((60, 2), ["keeps to its limits", "need not reduce"], ["marginal", "load grows", "fall"]),
        ((60, 2, 5, 100), ["no more than 25 % of its agreed power"], ["excess"]),
        ((150, -3), ["keeps to its limits", "at its highest it cancels", "monitoring"], ["fall"]),
        ((250, -3), ["exceeds its limits", "may tolerate it"], ["excess arose", "lenient"]),
        ((106, 5), ["with a risk", "operator decides whether"], ["fall", "cancels"]),
        ((197, -3), ["marginal, within the measuring uncertainty (5.0 %)"], []),
        ((210, 0, 3), ["exceeds its limits", "Order 3: at the busbar"], []),
    ],
)
def test_advice_fits_the_case(tmp_path, emission, said, unsaid):
    page = first_page(tmp_path, emitting(*emission))
    assert [text for text in said if text not in page] == []
    assert [text for text in unsaid if text in page] == []


def test_a_short_campaign_is_undecided_and_its_figures_provisional(tmp_path):
    channels = balanced(current=spectrum(100, h5=0.9 * LIMIT_A[5]))
    page = first_page(tmp_path, values_of(channels, 300))
    assert "The result is undecided" in page and "does not cover seven whole days" in page
    assert "nine days on site" in page and "(90 %)" in page and "must fall" not in page


def test_a_figure_just_over_its_limit_never_reads_as_100(tmp_path):
    report = reported(tmp_path, make_site(), emitting(100.3, background=-3))
    current = table_under(report, "Week from 2 May")["5"][2]
    assert (current.text, current.tone) == (">100", Tone.WARNING)


def test_a_wiring_fault_is_on_the_first_page_until_it_is_mended(tmp_path):
    channels = balanced()
    channels["I2"] = -channels["I2"]
    values = values_of(channels, 100)
    assert "Clamp reversed: I2" in first_page(tmp_path / "wrong", values)
    mended = first_page(tmp_path / "mended", values, corrections={"reversed": ["I2"]})
    assert "Clamp reversed" not in mended and "mended in software" in mended


def test_a_week_without_any_current_is_undecided(tmp_path):
    report = reported(tmp_path, make_site(), week_of(current=spectrum(0)))
    assert report.summary().startswith("The result is undecided.")
    assert report.data["verdict"] == "undecided" and '"no_current I1 I2 I3"' in report.summary()
    assert "need not reduce" not in words(report.document.cover)
    assert 'add "no_current I1 I2 I3" to confirmed' in words(report.document.blocks)
    assert [one["bears_on_verdict"] for one in report.data["wiring"]["findings"]] == [True]


def test_every_code_has_its_words():
    assert {*REASONS, *SUPPLY_REASONS, *DISTURBANCE_REASONS} == set(Reason)
    assert (set(NOTICES), set(FLAGS)) == (set(Notice), set(Flag))


def test_a_nearly_whole_week_at_the_end_is_not_the_headline(tmp_path):
    """It has 93 % of its values, which would be enough if it were whole."""
    values = values_of(balanced(current=spectrum(380, h5=0.6 * LIMIT_A[5])), 1008 + 940)
    values.rows["magnitude"][1008:, CURRENTS, 5] = 0.93 * LIMIT_A[5]
    report = reported(tmp_path, make_site(), values)
    page = words(report.document.cover)
    assert "keeps to its limits" in page and "60 %" in page and "93 %" not in page
