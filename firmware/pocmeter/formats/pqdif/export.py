"""Exports a campaign as one PQDIF file."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from pocmeter.formats.pqdif import ids
from pocmeter.formats.pqdif.elements import FLOAT64, Element, identifier, scalar, text
from pocmeter.formats.pqdif.event_export import EventExport
from pocmeter.formats.pqdif.ids import OwnTag, Tag
from pocmeter.formats.pqdif.observations import ChannelDefinition
from pocmeter.formats.pqdif.trend_export import TrendExport
from pocmeter.formats.pqdif.writing import ANGLE_CONVENTION, PqdifWriter
from pocmeter.formats.tables.choices import RowInterval
from pocmeter.formats.tables.export import filled_columns, marks_of
from pocmeter.formats.tables.frame import ValueFrame, stored_frames
from pocmeter.formats.tables.selection import Selection
from pocmeter.formats.tables.writers import export_draft
from pocmeter.i18n import Text
from pocmeter.log.campaign import Campaign
from pocmeter.log.imports import other_interval_s
from pocmeter.records.supply import Capture, Event
from pocmeter.site import Site
from pocmeter.text.dates import DAY_US
from pocmeter_drivers.errors import InputError

_COMMENTS = (
    "Times are UTC and name the start of each interval. Values are primary. "
    f"Angles: {ANGLE_CONVENTION}. Currents are positive into the customer."
)
_NOTHING = Text("{campaign} has nothing of this kind in this span.")


def export_pqdif(
    campaign: Campaign,
    out: Path,
    steps: Collection[RowInterval] = tuple(RowInterval),
    selection: Selection | None = None,
    site: Site | None = None,
    *,
    captures: bool = True,
    progress: Callable[[float], None] = lambda _: None,
) -> Counter[str]:
    """Writes the values of these intervals, the events and their captures. Returns the counts."""
    selection, site = selection or Selection(), site or campaign.site
    span = selection.span_us

    def frames(step: RowInterval) -> Iterator[ValueFrame]:
        return (frame for _, frame in stored_frames(campaign, step, site, *span))

    definitions: list[ChannelDefinition] = []
    trends, total = [], 0
    for step in steps:
        if len(steps) == 1 or next(frames(step), None):
            chosen = (
                replace(selection, channels=None) if step is RowInterval.TEN_SECONDS else selection
            )
            columns, rows = filled_columns(campaign, site, step, chosen)
            trends.append(TrendExport(step, columns, definitions))
            total += rows
    events = EventExport(campaign, site, definitions)
    written: Counter[str] = Counter()
    with export_draft(out) as path, path.open("wb") as file:
        writer = PqdifWriter(file, _ascii(out.name), _about_file(campaign, site))
        # Readers take a source to be valid from this time, and a waveform may precede the values.
        since_us = (campaign.start_us or 0) - DAY_US
        writer.data_source(since_us, definitions, _about_source(campaign, site))
        writer.settings(since_us, site.grid.frequency_hz, [[]] * len(definitions))
        for trend in trends:
            for rows in trend.write(writer, frames(trend.step)):
                written[f"{trend.step.label} values"] += rows
                progress(written.total() / total)
        for event in campaign.records(Event, *span):
            events.write_event(writer, event)
            written["events"] += 1
        for capture in campaign.records(Capture, *span) if captures else ():
            events.write_capture(writer, capture)
            written["captures"] += 1
        if not written:
            raise InputError(_NOTHING(campaign=campaign.path))
    return written


def _ascii(words: str) -> str:
    """PQDIF's texts are ASCII, so letters lose their accents."""
    letters = unicodedata.normalize("NFKD", words.replace("ß", "ss"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _about_file(campaign: Campaign, site: Site) -> list[Element]:
    return [
        text(Tag.TITLE, _ascii(site.site.name) + " (simulated)" * campaign.simulated),
        text(Tag.APPLICATION, f"pocmeter {version('pocmeter')}"),
        text(Tag.COMMENTS, _COMMENTS),
    ]


def _about_source(campaign: Campaign, site: Site) -> list[Element]:
    kind = ids.SOURCE_SIMULATED if campaign.simulated else ids.SOURCE_MEASURED
    about = [
        identifier(Tag.DATA_SOURCE_TYPE_ID, kind),
        text(Tag.NAME_DS, _ascii(site.site.name)),
        text(Tag.TIME_ZONE_DS, "UTC"),
        text(OwnTag.MARKS, " ".join(marks_of(campaign, site))),
    ]
    if seconds := other_interval_s(campaign):
        about.append(scalar(OwnTag.OTHER_INTERVAL_S, seconds, FLOAT64))
    return about
