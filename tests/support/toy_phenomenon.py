"""The smallest phenomenon: the week's highest 10-min current of L1 against 120 A."""

from dataclasses import dataclass

from pydantic import BaseModel

from pocmeter.evaluate.conclusions import VERDICT_CODES, VERDICT_LEGEND, Conclusion, reported
from pocmeter.evaluate.phenomenon import Part, Phenomenon
from pocmeter.evaluate.vocabulary import (
    CampaignCalendar,
    Reason,
    Result,
    Verdict,
    combined_verdict,
    commonest_reasons,
    deciding_results,
)
from pocmeter.live.registers import BlockLayout, Place, f32, u16
from pocmeter.log.reading import read_values
from pocmeter.records.values import SLOT, Interval

LIMIT_A = 120
ADDRESS = 40000


@dataclass(frozen=True, kw_only=True)
class PeakResult(Result):
    peak_a: float


class PeakJson(BaseModel):
    peak_current_a: float


class PeakCurrent(Phenomenon):
    registers = (
        BlockLayout(
            "Peak current",
            (
                u16("verdict", "", VERDICT_LEGEND, lambda one: VERDICT_CODES[one.verdict]),
                f32("current", "A", "The highest", lambda one: one.figures["peak_a"]),
            ),
            (Place(ADDRESS, "peak", reported("peak")),),
        ),
    )

    def evaluate(self, evaluation):
        campaign, site = evaluation.campaign, evaluation.site

        def judge(week, whole):
            batches = read_values(campaign, site, Interval.TEN_MINUTES, week.start_us, week.end_us)
            peak_a = max(float(one.rows["magnitude"][:, SLOT["I1"], 1].max()) for one in batches)
            if peak_a > LIMIT_A:
                outcome = {"verdict": Verdict.FAILS, "certain": True}
            elif whole:
                outcome = {"verdict": Verdict.COMPLIES}
            else:
                outcome = {"verdict": Verdict.UNDECIDED, "reason": Reason.PART_PERIOD}
            yield PeakResult(phase="L1", peak_a=peak_a, **outcome)

        calendar = CampaignCalendar(campaign.start_us, campaign.end_us, site.site.zone)
        weeks = calendar.periods("week", judge)
        return [result for week in weeks for result in deciding_results(week, weeks)]

    def conclusions(self, found):
        figures = {"peak_a": max(result.peak_a for result in found)}
        return [Conclusion("peak", combined_verdict(found), commonest_reasons(found), figures)]

    def section(self, found, evaluation, say):
        from pocmeter.evaluate.document.blocks import Heading, Paragraph
        from pocmeter.evaluate.document.terms import verdict_cell

        peak_a = max(result.peak_a for result in found)
        return Part(
            [Heading("The peak current"), Paragraph(f"It reached {say.number(peak_a)} A.")],
            PeakJson(peak_current_a=peak_a),
            [("Peak of L1", verdict_cell(combined_verdict(found), say))],
        )

    def json_model(self):
        return PeakJson


PEAK = PeakCurrent()
