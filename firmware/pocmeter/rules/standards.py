"""Chooses the set of limits. A new set is one module and one line here."""

from collections.abc import Callable

from pocmeter.rules import contract, dachcz2, dachcz3, iec61000_3_6, ieee519
from pocmeter.rules.limits import Limits
from pocmeter.site import Site
from pocmeter.site.rules import Standard

_STANDARDS: dict[Standard, Callable[[Site], Limits]] = {
    "dachcz3": dachcz3.limits,
    "dachcz2": dachcz2.limits,
    "ieee519_2014": ieee519.limits,
    "ieee519_2022": ieee519.limits,
    "iec61000_3_6": iec61000_3_6.limits,
    "contract": contract.limits,
}


def limits_for(site: Site) -> Limits:
    return _STANDARDS[site.rules.standard](site)
