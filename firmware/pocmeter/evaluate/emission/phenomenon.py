"""The customer's harmonic emission, whose verdict is that of the report."""

from pydantic import BaseModel

from pocmeter.evaluate.attribution.study import Study, study
from pocmeter.evaluate.conclusions import Conclusion
from pocmeter.evaluate.emission.registers import LAYOUTS
from pocmeter.evaluate.phenomenon import Evaluation, Part, Phenomenon
from pocmeter.i18n import Wording


class Emission(Phenomenon[Study]):
    """The supply impedance is estimated first, since the site file may ask to judge by it."""

    registers = LAYOUTS

    def evaluate(self, evaluation: Evaluation) -> Study:
        return study(evaluation.campaign, evaluation.site, evaluation.progress)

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
