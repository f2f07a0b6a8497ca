"""Values with random content, for tests of the log."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from pocmeter.records.base import to_us
from pocmeter.records.values import SLOT, Interval, Values
from pocmeter_drivers.source import STANDARD_CHANNELS

MIDNIGHT_US = to_us(datetime(2022, 3, 24, tzinfo=ZoneInfo("Europe/Zurich")))
SECOND_US = 1_000_000
DAY_US = 86_400 * SECOND_US
THREE = Interval.THREE_SECONDS


def random_values(count, start_us=MIDNIGHT_US, interval=THREE, channels=STANDARD_CHANNELS, seed=0):
    """Every field of the measured channels is filled."""
    chance = np.random.default_rng(seed)
    values = Values.blank(interval, channels, count)
    rows = values.rows
    step_us = round(interval.seconds * SECOND_US)
    rows["start_us"] = start_us + step_us * np.arange(count)
    rows["end_us"] = rows["start_us"] + step_us
    rows["windows"] = interval.seconds * 5
    unmeasured = sorted(set(SLOT.values()) - {SLOT[name] for name in channels})
    for table in (rows, values.details):
        for name in () if table is None else table.dtype.names:
            column = table[name]
            if column.dtype.kind == "f":
                column[...] = 10 ** chance.uniform(-4, 5, column.shape)
            if name == "angle_deg":
                column[...] = chance.uniform(-180, 180, column.shape)
            if name == "prevailing":
                column[...] = chance.uniform(0, 1, column.shape)
            if column.shape[1:2] == (8,):
                column[:, unmeasured] = np.nan
    return values


def one_by_one(values):
    for at in range(len(values.rows)):
        details = None if values.details is None else values.details[at : at + 1]
        yield Values(values.interval, values.channels, values.rows[at : at + 1], details)


def all_rows(campaign, interval=THREE, *span):
    batches = [batch.rows for batch in campaign.values(interval, *span)]
    return np.concatenate([Values.blank(interval, (), 0).rows, *batches])


def starts_s(campaign, interval=THREE, *span):
    """In seconds after MIDNIGHT_US."""
    return ((all_rows(campaign, interval, *span)["start_us"] - MIDNIGHT_US) / SECOND_US).tolist()
