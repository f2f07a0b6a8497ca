"""Campaigns of hand-made 10-min values, in which every count is known."""

from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

from pocmeter.records.base import to_us
from pocmeter.records.values import CURRENTS, VOLTAGES, Interval, Values
from support import emission

START_US = to_us(datetime(2025, 5, 5, tzinfo=ZoneInfo("Europe/Zurich")))
WEEK = 1008


def clean_values(site, count=WEEK, start_us=START_US, interval=Interval.TEN_MINUTES):
    """Nominal voltage, 100 A, and every quantity well within its limits. No angles."""
    values = Values.blank(interval, ("U1", "U2", "U3", "I1", "I2", "I3"), count)
    rows, step_us, volts = values.rows, int(interval.seconds * 1e6), site.grid.phase_voltage_v
    rows["start_us"] = start_us + step_us * np.arange(count)
    rows["end_us"] = rows["start_us"] + step_us
    rows["frequency_hz"] = 50
    rows["line_rms_v"] = site.grid.line_voltage_v
    rows["unbalance_pct"][:, 0] = 0.5
    rows["thd_pct"][:, VOLTAGES] = 2
    for slots, size in ((VOLTAGES, volts), (CURRENTS, 100)):
        rows["rms"][:, slots] = rows["magnitude"][:, slots, 1] = size
        rows["magnitude"][:, slots, 2:] = size / 1000
    if values.details is not None:
        values.details["pst"] = 0.4
        values.details["frequency_min_hz"], values.details["frequency_max_hz"] = 49.9, 50.1
    return values


logged = partial(emission.logged, origin="replay")
