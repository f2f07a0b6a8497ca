"""The customer's disturbances other than harmonics, with one verdict for each kind."""

from pydantic import BaseModel

from pocmeter.evaluate.conclusions import Conclusion
from pocmeter.evaluate.disturbances.registers import LAYOUT, conclusion_name
from pocmeter.evaluate.disturbances.result import DisturbanceKind, Disturbances, JudgedDisturbance
from pocmeter.evaluate.en50160.phenomenon import SUPPLY_QUALITY
from pocmeter.evaluate.harmonics import EMISSION
from pocmeter.evaluate.phenomenon import Evaluation, Part, Phenomenon
from pocmeter.i18n import Wording


class OtherDisturbances(Phenomenon[Disturbances]):
    registers = (LAYOUT,)

    def evaluate(self, evaluation: Evaluation) -> Disturbances:
        from pocmeter.evaluate.disturbances.evaluation import evaluate_disturbances

        assessment = evaluation.of(EMISSION).assessment
        events = evaluation.of(SUPPLY_QUALITY).events or ()
        habits = evaluation.surroundings.habits if evaluation.surroundings else None
        return evaluate_disturbances(evaluation.campaign, assessment, events, habits)

    def conclusions(self, found: Disturbances) -> list[Conclusion]:
        return [
            Conclusion(
                conclusion_name(kind),
                one.verdict,
                one.reasons,
                _figures(one, found),
                one.indication,
                one.indicative,
            )
            for kind, one in found.by_kind.items()
        ]

    def section(self, found: Disturbances, evaluation: Evaluation, say: Wording) -> Part:
        from pocmeter.evaluate.disturbances.sections.section import build

        return build(found, evaluation.of(EMISSION).assessment, say)

    def json_model(self) -> type[BaseModel]:
        from pocmeter.evaluate.disturbances.json_part import DisturbancesJson

        return DisturbancesJson


def _figures(one: JudgedDisturbance, found: Disturbances) -> dict[str, float | None]:
    worst = one.worst
    figures = {
        "value": worst.value,
        "limit": worst.limit,
        "measured": worst.measured,
        "index": one.index,
        "provisional": float(worst.provisional),
        "lower_bound": float(one.lower_bound),
    }
    if one.kind is DisturbanceKind.UNBALANCE:
        figures["power_kva"] = found.unbalanced_power_kva
    if one.kind is DisturbanceKind.VOLTAGE_CHANGE:
        figures["per_minute"] = found.changes.per_minute if found.changes else None
    return figures


DISTURBANCES = OtherDisturbances()
