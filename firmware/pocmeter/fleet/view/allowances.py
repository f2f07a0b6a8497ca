"""What a transformer's customers were granted and use, and whether another one fits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from duckdb import DuckDBPyConnection

from pocmeter.fleet.compare.summary import Allowance
from pocmeter.fleet.view.queries import RECENT, Found, rows
from pocmeter.i18n import Text
from pocmeter.rules import limits_for
from pocmeter.rules.limits import PerOrder
from pocmeter.rules.summation import combined, remainder, summation_exponent
from pocmeter.site import Site, network

Answer = Literal["fits", "undecided", "does_not_fit"]

#: As in `compare`: currents at voltages further apart than this do not add up.
_SAME_VOLTAGE = 1.1
_MIXED_VOLTAGES = Text(
    "These points have different nominal voltages, so their currents do not add up."
)
_NO_FIGURES = Text("No customer has a valid week with current limits and sound wiring.")
_NO_COMMON_LIMITS = Text("There is no order at which every customer's current limit is known.")
_BY_CONTRACT = Text("The limits here are set by contract, so none follows for a new connection.")


@dataclass(frozen=True)
class PooledOrder(Allowance):
    """`used_a` is the most that may be in use: it counts a current below the sensors' threshold as
    that threshold, and a customer without figures as at its limit."""

    #: Without those two assumptions.
    surely_used_a: float


@dataclass(frozen=True)
class Pool:
    """The points of one transformer."""

    transformer: str
    customers: list[Found]
    #: The point whose id is the transformer's name measures its total.
    total: Found | None
    orders: list[PooledOrder]
    #: Why there are no `orders`.
    obstacle: Text | None = None

    @property
    def tightest(self) -> PooledOrder | None:
        return max(self.orders, key=lambda each: each.surely_used_a / each.limit_a, default=None)

    def with_total(self, total_a: Mapping[int, float]) -> "Pool":
        """Where the measured total exceeds the sum by the standard's law, it is what is in use."""
        orders = [
            replace(
                each,
                used_a=max(each.used_a, total_a.get(each.order, 0)),
                surely_used_a=max(each.surely_used_a, total_a.get(each.order, 0)),
            )
            for each in self.orders
        ]
        return replace(self, orders=orders)


def site_of(point: Found) -> Site:
    return Site.model_validate_json(point["site"])


def pools(results: DuckDBPyConnection, only: str | None = None) -> list[Pool]:
    """Each transformer, or `only` one, from the recent weeks of each of its points. Only a single
    transformer also gets the orders for which no customer has figures."""
    members: dict[str, list[Found]] = {}
    chosen = "transformer = coalesce($only, transformer)"
    for point in rows(
        results,
        f"""SELECT point, name, transformer, agreed_kva, nominal_v, site, last_week, uses
            FROM points LEFT JOIN (
                SELECT point, max(week) AS last_week FROM weeks WHERE whole GROUP BY point
            ) USING (point) LEFT JOIN (
                SELECT point, list([h, limit_a, used_a, surely_used_a]::DOUBLE[]) AS uses FROM (
                    SELECT point, "order" AS h, arg_max(allowance_a, week) AS limit_a,
                        max(used_a) AS used_a,
                        max(if(provisional OR reserve_pct IS NULL, 0, used_a)) AS surely_used_a
                    FROM quantities SEMI JOIN ({RECENT}) AS recent USING (point, week)
                    WHERE phenomenon = 'emission' AND allowance_a > 0 AND used_a IS NOT NULL
                        AND point IN (SELECT point FROM points WHERE {chosen})
                    GROUP BY ALL
                ) GROUP BY point
            ) USING (point)
            WHERE {chosen} ORDER BY transformer, name, point""",
        only=only,
    ):
        members.setdefault(point["transformer"], []).append(point)
    return [_pool(*each, every_order=only is not None) for each in members.items()]


def _pool(transformer: str, points: list[Found], every_order: bool) -> Pool:
    total = next((point for point in points if point["point"] == transformer), None)
    customers = [point for point in points if point is not total]
    volts = [point["nominal_v"] for point in customers if point["nominal_v"]]
    if volts and max(volts) >= _SAME_VOLTAGE * min(volts):
        return Pool(transformer, customers, total, [], _MIXED_VOLTAGES)
    if not any(customer["uses"] for customer in customers):
        return Pool(transformer, customers, total, [], _NO_FIGURES)
    amperes = np.stack([_amperes(customer) for customer in customers])
    wanted = every_order | np.isfinite(amperes[:, 0]).any(axis=0)
    for customer, own in zip(customers, amperes, strict=True):
        if customer["site"] and (lacking := wanted & np.isnan(own[0])).any():
            own[:2, lacking] = limits_for(site_of(customer)).weekly.current_a[lacking]
            own[2, lacking] = 0
    # A customer's rules may set no limit at an order, which then has no sum.
    sums = combined(amperes, summation_exponent()).T
    orders = [PooledOrder(h, *sums[h].tolist()) for h in range(2, len(sums)) if sums[h, 0] > 0]
    return Pool(transformer, customers, total, orders, None if orders else _NO_COMMON_LIMITS)


def _amperes(customer: Found) -> PerOrder:
    """Granted, used at most and surely used, by order."""
    amperes = np.full((3, len(summation_exponent())), np.nan)
    if customer["uses"]:
        uses = np.array(customer["uses"]).T
        amperes[:, uses[0].astype(int)] = uses[1:]
    return amperes


def _limits_a(site: Site, agreed_kva: float) -> PerOrder:
    grid = site.grid.model_copy(update={"agreed_kva": agreed_kva})
    return limits_for(site.model_copy(update={"grid": grid})).weekly.current_a


def planned(pool: Pool, kva: float, spare_kva: float) -> Found:
    """Whether a connection of `kva` can be granted its own limits, where the strongest customer
    is, out of what is free. Power that is not yet granted adds its allowance to that."""
    sites = [site_of(customer) for customer in pool.customers if customer["site"]]
    sites = [site for site in sites if site.rules.standard != "contract"]
    if not pool.orders or not sites:
        return {"answer": "undecided", "obstacle": pool.obstacle or _BY_CONTRACT, "orders": []}
    site = max(sites, key=network.short_circuit_mva)
    needed_a = _limits_a(site, kva)
    spare_a = _limits_a(site, spare_kva) if spare_kva else np.zeros_like(needed_a)
    pooled = {each.order: each for each in pool.orders}
    found = [
        _fit(pooled[h], float(needed_a[h]), float(spare_a[h]))
        if h in pooled
        else {"order": h, "needed_a": float(needed_a[h]), "free_a": None, "answer": "undecided"}
        for h in range(2, len(needed_a))
        if np.isfinite(needed_a[h])
    ]
    answers = {each["answer"] for each in found} or {"undecided"}
    return {
        "answer": next(a for a in ("does_not_fit", "undecided", "fits") if a in answers),
        "like": site.site.name,
        "orders": found,
    }


def _fit(pooled: PooledOrder, needed_a: float, spare_a: float) -> Found:
    exponent = summation_exponent(pooled.order)
    whole_a = combined([pooled.limit_a, spare_a], exponent)
    free_a, at_most_a = remainder(whole_a, [pooled.used_a, pooled.surely_used_a], exponent).tolist()
    answer: Answer = "fits"
    # Exactly the spare power must fit, in spite of rounding.
    if needed_a > free_a * (1 + 1e-6):
        answer = "does_not_fit" if needed_a > at_most_a else "undecided"
    return {"order": pooled.order, "needed_a": needed_a, "free_a": free_a, "answer": answer}
