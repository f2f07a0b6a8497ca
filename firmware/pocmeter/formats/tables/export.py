"""Exports a campaign's values or events as a table."""

from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path

import numpy as np

from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.columns import (
    CORRECTED,
    DURATION,
    FLAG,
    PRIMARY,
    SIMULATED,
    TIME,
    Column,
    columns_of,
)
from pocmeter.formats.tables.frame import stored_frames
from pocmeter.formats.tables.holdings import IntervalSummary
from pocmeter.formats.tables.selection import Selection
from pocmeter.formats.tables.writers import EXACT, WHOLE, Sheet, SheetRows, export_draft, writer_for
from pocmeter.i18n import Text
from pocmeter.log.campaign import Campaign
from pocmeter.records.base import from_us
from pocmeter.records.supply import Event
from pocmeter.records.values import SLOT
from pocmeter.site import Site
from pocmeter.text.batching import batched
from pocmeter_drivers.errors import InputError

_EVENT_NUMBERS = ("level_v", "declared_v", "change_max_v", "change_steady_v")


def export_values(
    campaign: Campaign,
    step: RowInterval | str,
    out: Path,
    selection: Selection | None = None,
    site: Site | None = None,
    decimal: str = ".",
    progress: Callable[[float], None] = lambda _: None,
) -> int:
    """Writes the values as the assessment sees them, and returns how many rows there are.

    Columns without any value are left out. `progress` gets the share that is done.
    """
    write, step = writer_for(out), RowInterval(step)
    selection, site = selection or Selection(), site or campaign.site
    columns, total = filled_columns(campaign, site, step, selection)
    places = [column.place for column in columns]
    marks = marks_of(campaign, site)

    def parts() -> Iterator[SheetRows]:
        done = 0
        for _, frame in stored_frames(campaign, step, site, *selection.span_us):
            durations = (frame.end_us - frame.start_us) / 1e6
            ones = np.ones((len(durations), len(marks)))
            numbers = np.column_stack([frame.flags, durations, ones, frame.cells[:, places]])
            yield frame.end_us, [], numbers
            progress((done := done + len(durations)) / total)

    digits = {FLAG: WHOLE, DURATION: EXACT} | dict.fromkeys(marks, WHOLE)
    digits |= {column.name: 7 if column.order is None else 6 for column in columns}
    about = _about(campaign, site, f"{step.label} values")
    with export_draft(out) as path:
        write(path, Sheet(TIME, [], digits, parts(), site.site.zone, about, decimal))
    return total


def filled_columns(
    campaign: Campaign, site: Site, step: RowInterval, selection: Selection
) -> tuple[list[Column], int]:
    """The selected columns that hold any value, and the number of rows."""
    holding, present = IntervalSummary(), set[str]()
    for channels, frame in stored_frames(campaign, step, site, *selection.span_us):
        holding.add(frame)
        present.update(channels)
    if not holding.rows:
        raise InputError(_why_empty(campaign, step, selection))
    if len({SLOT[name] for name in present}) < len(present):
        raise InputError(
            Text(
                "The wiring changed from phase to line voltages within this span. Export the "
                "times before and after the change separately, with --start and --end."
            )
        )
    filled = [column for column in columns_of(tuple(present)) if holding.filled[column.place]]
    names = {column.name.partition("_")[0] for column in filled} & set(SLOT)
    if absent := set(selection.channels or ()) - names:
        raise InputError(
            Text("The {interval} values have no {absent}. Their channels are: {channels}.")(
                interval=step.label,
                absent=", ".join(sorted(absent)),
                channels=" ".join(name for name in SLOT if name in names)
                or Text.within("channels", "none"),
            )
        )
    return [column for column in filled if selection.includes(column)], holding.rows


def _why_empty(campaign: Campaign, step: RowInterval, selection: Selection) -> Text:
    bounds = [us for us in (campaign.start_us, campaign.end_us) if us is not None]
    if not bounds or selection.span_us == (None, None):
        return Text("{campaign} has no {interval} values. Choose another --interval.")(
            campaign=campaign.path, interval=step.label
        )
    first, last = (f"{from_us(us, campaign.site.site.zone):%Y-%m-%d %H:%M}" for us in bounds)
    return Text(
        "{campaign} has no {interval} values in this span. The campaign runs from "
        "{first} to {last}."
    )(campaign=campaign.path, interval=step.label, first=first, last=last)


def marks_of(campaign: Campaign, site: Site) -> list[str]:
    """Marker columns that keep an import from scaling twice or taking a simulation as measured."""
    applies = {
        PRIMARY: any(site.sensors.ratio(name) != 1 for name in SLOT),
        CORRECTED: bool(site.corrections.spans) or not site.corrections.changes_nothing,
        SIMULATED: campaign.simulated,
    }
    return [mark for mark, holds in applies.items() if holds]


def _about(campaign: Campaign, site: Site, content: str) -> dict[str, str]:
    return {
        "site": site.site.name,
        "content": content + (", simulated" if campaign.simulated else ""),
        "source": "; ".join(campaign.sources),
        "software": f"pocmeter {version('pocmeter')}",
    }


def export_events(
    campaign: Campaign, out: Path, selection: Selection | None = None, decimal: str = "."
) -> int:
    """Writes the voltage events as they were measured, and returns how many there are."""
    write, selection, count = writer_for(out), selection or Selection(), 0
    marks = [SIMULATED] * campaign.simulated

    def parts() -> Iterator[SheetRows]:
        nonlocal count
        records = campaign.records(Event, *selection.span_us)
        for events in batched(records, 1000):
            count += len(events)
            numbers = [
                [e.duration_s, *(getattr(e, name) for name in _EVENT_NUMBERS), e.complete]
                + [1] * len(marks)
                for e in events
            ]
            words = [[event.kind for event in events], [_phases(event) for event in events]]
            yield np.array([e.start_us for e in events]), words, np.array(numbers, np.float64)

    digits = {DURATION: EXACT} | dict.fromkeys(_EVENT_NUMBERS, 6)
    digits |= dict.fromkeys(["complete", *marks], WHOLE)
    zone, about = campaign.site.site.zone, _about(campaign, campaign.site, "events")
    with export_draft(out) as path:
        write(path, Sheet("start", ["kind", "phases"], digits, parts(), zone, about, decimal))
    return count


def _phases(event: Event) -> str:
    return " ".join(f"L{bit + 1}" for bit in range(3) if event.phases >> bit & 1)
