"""Who causes the distortion at the critical orders. It explains verdicts, and gives none."""

from pydantic import BaseModel

from pocmeter.evaluate.attribution.study import Attributions, attribute
from pocmeter.evaluate.conclusions import Conclusion
from pocmeter.evaluate.emission.phenomenon import EMISSION
from pocmeter.evaluate.phenomenon import Evaluation, Part, Phenomenon
from pocmeter.i18n import Wording


class AttributionOfCauses(Phenomenon[Attributions]):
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
