"""PQDIF files in the ways of other writers."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from pocmeter.formats.pqdif.elements import FLOAT64, INT16, scalar, text
from pocmeter.formats.pqdif.ids import Characteristic, QuantityType, Tag, UnitId, ValueType
from pocmeter.formats.pqdif.observations import ChannelDefinition, SeriesDefinition
from pocmeter.formats.pqdif.writing import PqdifWriter, channel_instance, stored_series
from pocmeter.records.base import to_us

START_US = to_us(datetime.fromisoformat("2024-03-25T00:00Z"))
U, I, POWER, STATUS = 1, 2, 3, 17  # noqa: E741
TIME = SeriesDefinition(ValueType.TIME, UnitId.SECONDS, Characteristic.INSTANTANEOUS)


class Foreign(NamedTuple):
    definition: ChannelDefinition
    series: list
    more: list


def channel(name, measured, phase, what, unit, values, *, step_s=600, times=None, **more):
    """`values` is the mean's series, or a dictionary of series by value type."""
    by_type = values if isinstance(values, dict) else {"AVG": values}
    units = {"PHASEANGLE": 17, "PHASEANGLE_AVG": 17, "DURATION": 2, "FREQUENCY": 15}
    characteristic = getattr(Characteristic, what) if isinstance(what, str) else what
    defined = [
        SeriesDefinition(getattr(ValueType, kind), units.get(kind, unit), characteristic)
        for kind in by_type
    ]
    series = list(by_type.values())
    if (layout := more.get("layout", "VALUELOG")) != "RESPONSE":
        defined.insert(0, TIME)
        series.insert(0, step_s * np.arange(len(series[0])) if times is None else times)
    tags = {
        "order": (Tag.CHANNEL_GROUP_ID, INT16),
        "hertz": (Tag.CHANNEL_FREQUENCY, FLOAT64),
        "percent": (Tag.CHARACT_MAGNITUDE, FLOAT64),
        "lasting_s": (Tag.CHARACT_DURATION, FLOAT64),
    }
    return Foreign(
        ChannelDefinition(name, measured, phase, getattr(QuantityType, layout), tuple(defined)),
        [stored_series(np.asarray(one, float)) for one in series],
        [scalar(tag, more[key], physical) for key, (tag, physical) in tags.items() if key in more],
    )


def write_pqdif(path, *observations, ratios=None):
    """Each observation is (seconds from START_US, channels), with a third item if triggered."""
    definitions = list(dict.fromkeys(c.definition for one in observations for c in one[1]))
    settings = [
        [
            scalar(Tag.XD_SYSTEM_SIDE_RATIO, ratios[one.name], FLOAT64),
            scalar(Tag.XD_MONITOR_SIDE_RATIO, 1, FLOAT64),
        ]
        if one.name in (ratios or ())
        else []
        for one in definitions
    ]
    with path.open("wb") as file:
        writer = PqdifWriter(file, path.name)
        writer.data_source(START_US, definitions, [text(Tag.NAME_DS, "Bay 4")])
        writer.settings(START_US, 50, [*settings, []], ratios=True)
        for seconds, channels, *triggered in observations:
            start_us = START_US + round(seconds * 1e6)
            instances = [
                channel_instance(definitions.index(one.definition), one.series, *one.more)
                for one in channels
            ]
            writer.observation(
                "x", start_us, instances, triggered_us=start_us if triggered else None
            )
    return path
