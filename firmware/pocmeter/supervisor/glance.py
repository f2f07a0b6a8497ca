"""A few values of a source or a log, corrected as the wiring check needs them."""

import contextlib
import dataclasses
import time

from pocmeter.log.campaign import Campaign
from pocmeter.log.reading import read_values
from pocmeter.measure.corrections import corrected
from pocmeter.records.layout import joined_rows
from pocmeter.records.values import Interval, Values
from pocmeter.site import Site
from pocmeter.supervisor.keeper import is_3s
from pocmeter.supervisor.measurement import Measurement
from pocmeter_drivers.errors import DeviceError, InputError
from pocmeter_drivers.source import SampleSource

_ROWS = 3
_LIVE_WAIT_S = 30


def first_values(source: SampleSource, site: Site) -> Values:
    """Of a recording that is too short for a 3-s value, its last window. Closes the source."""
    found: list[Values] = []
    deadline_s = time.monotonic() + _LIVE_WAIT_S
    with contextlib.closing(source):
        measurement = Measurement(site, source.info, time.time_ns() // 1000)
        for block in source.blocks():
            records = measurement.feed(block) if len(block.samples) else []
            found += [r for r in records if is_3s(r)]
            if len(found) >= _ROWS:
                break
            if source.info.live and time.monotonic() > deadline_s:
                raise DeviceError(
                    "The converter sends no samples. `pocmeter doctor` looks for the cause."
                )
        measurement.finish()
    if not found and (window := measurement.latest_window()):
        found = [window]
    if not found:
        raise InputError(f"{source.info.description} is too short: the check needs about 0.5 s.")
    rows = joined_rows([values.rows for values in found[:_ROWS]])
    return corrected(dataclasses.replace(found[0], rows=rows), site)


def last_values(campaign: Campaign, site: Site) -> Values:
    """Of the shortest interval that the log holds."""
    for interval in (Interval.THREE_SECONDS, Interval.TEN_MINUTES):
        if span := campaign.span(interval):
            start_us = span[1] - round((_ROWS + 0.5) * interval.length_us)
            return [*read_values(campaign, site, interval, start_us)][-1]
    raise InputError(f"{campaign.path} holds no values yet. Try again in a few seconds.")
