"""The quality of the supply, with one verdict for each source of limits."""

from pydantic import BaseModel

from pocmeter.evaluate.conclusions import Conclusion
from pocmeter.evaluate.en50160.evaluation import evaluate
from pocmeter.evaluate.en50160.requirements import LimitSource
from pocmeter.evaluate.en50160.result import Quality
from pocmeter.evaluate.phenomenon import Evaluation, Part, Phenomenon
from pocmeter.evaluate.vocabulary import commonest_reasons
from pocmeter.i18n import Wording


class SupplyQuality(Phenomenon[Quality]):
    def evaluate(self, evaluation: Evaluation) -> Quality:
        around = evaluation.surroundings
        return evaluate(
            evaluation.campaign,
            evaluation.site,
            binding_only=evaluation.verdicts_only,
            counted_days=around.counted_days if around else None,
        )

    def conclusions(self, found: Quality) -> list[Conclusion]:
        return [
            Conclusion(f"supply.{source}", verdict, commonest_reasons(found.results(source)))
            for source in LimitSource
            if (verdict := found.verdict(source))
        ]

    def section(self, found: Quality, evaluation: Evaluation, say: Wording) -> Part:
        from pocmeter.evaluate.en50160.sections.section import build

        return build(found, evaluation, say)

    def json_model(self) -> type[BaseModel]:
        from pocmeter.evaluate.en50160.json_part import SupplyQualityJson

        return SupplyQualityJson


SUPPLY_QUALITY = SupplyQuality()
