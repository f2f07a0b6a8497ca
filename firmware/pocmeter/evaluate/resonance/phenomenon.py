"""In the report: what the banks of [plan] would do, such as the present ones with reactors."""

from typing import TYPE_CHECKING

from pydantic import BaseModel

from pocmeter.evaluate.conclusions import Conclusion
from pocmeter.evaluate.harmonics import ATTRIBUTION, EMISSION
from pocmeter.evaluate.phenomenon import Evaluation, Part, Phenomenon
from pocmeter.i18n import Wording

if TYPE_CHECKING:
    from pocmeter.evaluate.resonance.forecast import Forecast


class BankForecast(Phenomenon["Forecast"]):
    """It puts a figure to the advice, and gives no verdict."""

    def evaluate(self, evaluation: Evaluation) -> "Forecast":
        from pocmeter.evaluate.resonance.forecast import forecast

        return forecast(evaluation.campaign, evaluation.of(EMISSION), evaluation.of(ATTRIBUTION))

    def conclusions(self, found: "Forecast") -> list[Conclusion]:
        return []

    def section(self, found: "Forecast", evaluation: Evaluation, say: Wording) -> Part:
        from pocmeter.evaluate.resonance.report_part import build

        return build(found, evaluation.site, evaluation.of(ATTRIBUTION), say)

    def json_model(self) -> type[BaseModel]:
        from pocmeter.evaluate.resonance.report_part import BankForecastJson

        return BankForecastJson


BANK_FORECAST = BankForecast()
