"""A customer's finished week, with an emission that is known as a share of its limit."""

import math

import numpy as np

from pocmeter.records.base import Note
from support.emission import balanced, logged, spectrum, values_of
from support.sites import make_site

#: D-A-CH-CZ at the sample site: order 5, whose limit grows with the root of the agreed power.
LIMIT_A = 13.1 / 1000 * math.sqrt(24.5e3 / 277) * 277e3 / (3 * 230) / 0.85
_SUPPLY_OHM = 3 * 230**2 / 24.5e6 / math.hypot(1, 1.2) * complex(1, 6)


def emitting(pct, count=1008):
    amperes = LIMIT_A * pct / 100
    voltage = spectrum(230, h5=-amperes * _SUPPLY_OHM * 3)
    return values_of(balanced(voltage, spectrum(380, h5=amperes)), count)


def finished_week(folder, name, pct, values=None, **tables):
    values = values or emitting(pct)
    ended = Note(int(np.max(values.rows["end_us"])) - 1, "campaign", {"state": "ended"})
    return logged(folder, make_site(site={"name": name}, **tables), values, ended)
