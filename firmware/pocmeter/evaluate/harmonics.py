"""The two phenomena of the harmonics. They meet here, so that `emission` need not know
`attribution`, although the estimated impedance may enter its verdict."""

from pydantic import BaseModel

from pocmeter.evaluate.attribution.study import Attributions, Study, attribute, study
from pocmeter.evaluate.conclusions import Conclusion
from pocmeter.evaluate.emission.registers import LAYOUTS
from pocmeter.evaluate.phenomenon import Evaluation, Part, Phenomenon
from pocmeter.i18n import Wording


class Emission(Phenomenon[Study]):
    """The customer's harmonic emission, whose verdict is that of the report.

    The supply impedance is estimated first, since the site file may ask to judge by it.
    """

    registers = LAYOUTS

    def evaluate(self, evaluation: Evaluation) -> Study:
        around = evaluation.surroundings
        return study(
            evaluation.campaign,
            evaluation.site,
            evaluation.progress,
            estimate=around.estimate if around else None,
            findings=around.findings if around else None,
            plots=not evaluation.verdicts_only,
            cache=evaluation.day_cache,
        )

    def conclusions(self, found: Study) -> list[Conclusion]:
        assessment = found.assessment
        by_order = {one.order: one.highest_pct for one in assessment.orders if one.highest_pct}
        order = max(by_order, key=by_order.__getitem__, default=None)
        figures = {"highest_pct": max(by_order.values(), default=None), "highest_order": order}
        return [Conclusion("harmonics", assessment.verdict, assessment.reasons, figures)]

    def section(self, found: Study, evaluation: Evaluation, say: Wording) -> Part:
        from pocmeter.evaluate.emission.sections.section import build

        return build(found.assessment, evaluation.campaign, say)

    def json_model(self) -> type[BaseModel]:
        from pocmeter.evaluate.emission.json_part import EmissionJson

        return EmissionJson


EMISSION = Emission()


class AttributionOfCauses(Phenomenon[Attributions]):
    """Who causes the distortion at the critical orders. It explains verdicts, and gives none."""

    def evaluate(self, evaluation: Evaluation) -> Attributions:
        return attribute(evaluation.campaign, evaluation.of(EMISSION))

    def conclusions(self, found: Attributions) -> list[Conclusion]:
        return []

    def section(self, found: Attributions, evaluation: Evaluation, say: Wording) -> Part:
        from pocmeter.evaluate.attribution.sections import build

        return build(evaluation.of(EMISSION), found, say)

    def json_model(self) -> type[BaseModel]:
        from pocmeter.evaluate.attribution.json_part import AttributionJson

        return AttributionJson


ATTRIBUTION = AttributionOfCauses()
