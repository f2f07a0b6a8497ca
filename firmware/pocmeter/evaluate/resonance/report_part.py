"""The forecast for the customer's banks on the report's first page, as a section and as JSON."""

import math
from collections.abc import Iterator

from pocmeter.evaluate.attribution.study import Attributions
from pocmeter.evaluate.document.blocks import Cell, Heading
from pocmeter.evaluate.json_model import JsonModel, NumberOrNull, about
from pocmeter.evaluate.phenomenon import Part
from pocmeter.evaluate.resonance import section
from pocmeter.evaluate.resonance.forecast import (
    Forecast,
    NoForecast,
    OrderForecast,
    shows_capacitors,
)
from pocmeter.i18n import Text, Wording
from pocmeter.rules.resonance import Case, cases, sweeps
from pocmeter.site import Site

_NAMED_ORDERS = 2
_CURRENT = Text("Order {order}: from {now} A to {then} A, against a limit of {limit} A.")
_NO_VERDICT = Text("This is a forecast.")
_STATE_THE_BANKS = Text(
    "For a forecast, give the customer's banks as existing_capacitors in [plan]."
)


class ForecastRangeJson(JsonModel):
    value: NumberOrNull = about("The central figure; null for a current without angles.")
    low: NumberOrNull = about("The lowest within the uncertainties.")
    high: NumberOrNull = about("The highest.")


class ForecastOrderJson(JsonModel):
    """95th percentiles on the worst phase, of one order with one set of banks."""

    case: Case = about("`planned`, or `detuned` with 7 % reactors on each plain bank.")
    order: int = about("The harmonic order.")
    measured_voltage_v: NumberOrNull = about("The voltage as it was measured.")
    measured_current_a: NumberOrNull = about("The current as it was measured.")
    current_limit_a: NumberOrNull = about("Null where there is none.")
    voltage_v: ForecastRangeJson = about("The voltage with these banks.")
    current_a: ForecastRangeJson = about("The current with these banks.")


class BankForecastJson(JsonModel):
    bank_forecast: list[ForecastOrderJson] = about("What the banks of [plan] would do.")
    bank_forecast_lack: NoForecast | None = about("Why there is no forecast at all.")


def build(found: Forecast, site: Site, causes: Attributions, say: Wording) -> Part:
    orders = [
        ForecastOrderJson.of(
            harmonic,
            one,
            case=case,
            measured_voltage_v=one.voltage_v,
            measured_current_a=one.current_a,
        )
        for one in found.orders
        for case, harmonic in one.by_case.items()
    ]
    json = BankForecastJson(bank_forecast=orders, bank_forecast_lack=found.lack)
    if found.lack is NoForecast.NO_BANK:
        asks = shows_capacitors(causes) and not site.plan.existing_capacitors
        return Part([], json, [(say(section.CASES["detuned"]), Cell(say(_STATE_THE_BANKS)))] * asks)
    blocks = [Heading(say(section.TITLE), new_page=True)]
    return Part(
        [*blocks, *section.resonance_blocks(site, sweeps(site), found, say)],
        json,
        [*_finding(found, list(cases(site))[-1], say)],
    )


def _finding(found: Forecast, case: Case, say: Wording) -> Iterator[tuple[str, Cell]]:
    """Orders that are or may come over their limit go first, by what these banks leave of them."""

    def rank(one: OrderForecast) -> tuple[bool, float]:
        high_a = one.by_case[case].current_a.high
        return max(one.current_a, high_a) > one.current_limit_a, high_a / one.current_limit_a

    limited = [one for one in found.orders if one.by_case and math.isfinite(one.current_limit_a)]
    limited.sort(key=rank, reverse=True)
    sentences = [
        say(
            _CURRENT,
            order=one.order,
            now=say.number(one.current_a, 1),
            then=section.spanned(one.by_case[case].current_a, say, 1),
            limit=say.number(one.current_limit_a, 1),
        )
        for one in limited[:_NAMED_ORDERS]
    ]
    if sentences:
        yield say(section.CASES[case]), Cell(" ".join([*sentences, say(_NO_VERDICT)]))
    elif found.lack:
        yield say(section.CASES[case]), Cell(say(section.LACKS[found.lack]))
