"""Limits, today's running percentiles, and the verdicts that follow from them."""

from collections.abc import Callable
from typing import Any

from pocmeter.evaluate.conclusions import VERDICT_CODES, VERDICT_LEGEND
from pocmeter.evaluate.emission.live import utilisation_pct
from pocmeter.live.registers import (
    ORDER_NAMES,
    BlockLayout,
    Place,
    RegisterRun,
    View,
    f32,
    u16,
    u32,
)
from pocmeter.records.percentiles import INDICES, DayPercentiles
from pocmeter.records.values import ORDERS, PHASES, Interval
from pocmeter.rules import limits_for

#: Today's percentiles, and the run of them that a block holds.
_Today = tuple[DayPercentiles, Any]
_Pick = Callable[[View, DayPercentiles], Any]

_CURRENT_LIMITS_NOTE = (
    "`10min_second` is the second weekly statistic of IEEE 519. Away from the busbar, D-A-CH-CZ "
    "holds phase plus neutral current against a multiple of these limits: read "
    "`today.utilisation` instead of dividing by them."
)


def _limits(address: int, quantity: str, unit: str) -> BlockLayout[Any]:
    def source(criterion: int) -> Callable[[View], Any]:
        def get(view: View) -> Any:
            criteria = limits_for(view.snapshot.site).criteria if view.snapshot.site else ()
            return criteria[criterion] if criterion < len(criteria) else None

        return get

    return BlockLayout(
        f"Limits: {quantity}",
        (
            f32("percentile", "%", "The percentile that is judged", lambda c: c.percentile),
            f32(
                ORDER_NAMES,
                unit,
                "The limit; NaN where the rules set none",
                lambda c: c.current_a if unit == "A" else c.voltage_v,
            ),
        ),
        tuple(
            Place(address + 200 * index, f"limit.{name}.{quantity}", source(index))
            for index, name in enumerate(("3s", "10min", "10min_second"))
        ),
        _CURRENT_LIMITS_NOTE if unit == "A" else "",
    )


def _today(pick: _Pick) -> Callable[[View], _Today | None]:
    def source(view: View) -> _Today | None:
        today = view.snapshot.today
        if today is None or Interval.THREE_SECONDS not in view.fresh:
            return None
        return today, pick(view, today)

    return source


_HEADER: tuple[RegisterRun[_Today], ...] = (
    u32("sequence", "", "The number of today's 3-s values", lambda t: t[0].values),
    u32("day", "", "The local date, as YYYYMMDD", lambda t: int(t[0].day.replace("-", ""))),
)


def _pick(statistic: str, index: int, phase: int) -> _Pick:
    def pick(view: View, today: DayPercentiles) -> Any:
        if statistic != "utilisation":
            return today.table[statistic][index, phase]
        site = view.snapshot.site
        return utilisation_pct(site, today)[index, phase] if site else None

    return pick


def _places(address: int, statistic: str, index: int) -> list[Place[_Today]]:
    return [
        Place(
            address + 600 * index + 200 * phase,
            f"today.{statistic}.{INDICES[index]}.{name}",
            _today(_pick(statistic, index, phase)),
        )
        for phase, name in enumerate(PHASES)
    ]


def _percentiles(index: int, title: str, unit: str) -> BlockLayout[_Today]:
    return BlockLayout(
        f"Today's 99th percentile: {title}",
        (*_HEADER, f32(ORDER_NAMES, unit, "Exact, or estimated by P²", lambda t: t[1])),
        (*_places(6000, "exact", index), *_places(8000, "p2", index)),
    )


def _verdicts(phase: str) -> _Pick:
    return lambda view, _: [
        VERDICT_CODES.get(view.snapshot.standing.today.get((order, phase), ""), 0)
        for order in range(ORDERS)
    ]


LAYOUTS = (
    _limits(2200, "current", "A"),
    _limits(2800, "voltage", "V"),
    BlockLayout(
        "Today's verdicts",
        (*_HEADER, u16(ORDER_NAMES, "", VERDICT_LEGEND, lambda t: t[1])),
        tuple(
            Place(3400 + 200 * index, f"today.verdict.{phase}", _today(_verdicts(phase)))
            for index, phase in enumerate(PHASES)
        ),
        "Provisional: only the report's verdict is final.",
    ),
    BlockLayout(
        "Today's utilisation",
        (*_HEADER, f32(ORDER_NAMES, "%", "The exact percentile over its limit", lambda t: t[1])),
        tuple(place for index in range(3) for place in _places(4000, "utilisation", index)),
        "In MV, L1 to L3 of the two voltage indices are the pairs 12, 23 and 31. "
        "Order 0 of the current is the total distortion current.",
    ),
    _percentiles(0, "current", "A"),
    _percentiles(1, "magnitude index", "V"),
    _percentiles(2, "difference index, as a ratio to its limit", "1"),
)
