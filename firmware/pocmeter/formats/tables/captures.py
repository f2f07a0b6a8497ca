"""Exports what was captured of each event as COMTRADE recordings, in one ZIP archive."""

import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pocmeter.formats.recordings.comtrade_writer import Waveforms, comtrade_files
from pocmeter.formats.tables.selection import Selection
from pocmeter.formats.tables.writers import export_draft
from pocmeter.i18n import Text
from pocmeter.log.campaign import Campaign
from pocmeter.records.base import from_us
from pocmeter.records.supply import Capture
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError


def export_captures(campaign: Campaign, out: Path, selection: Selection | None = None) -> int:
    """Writes the archive, and returns the number of events in it."""
    if out.suffix.lower() != ".zip":
        problem = Text("{name}: captures go into one archive. Name a .zip file with --out.")
        raise InputError(problem(name=out.name))
    selection, count = selection or Selection(), 0
    with export_draft(out) as path, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for capture in campaign.records(Capture, *selection.span_us):
            count += 1
            for name, content in capture_files(capture, campaign.site, campaign.simulated):
                archive.writestr(name, content)
        if not count:
            raise InputError(
                Text("{campaign} has no captured event in this span.")(campaign=campaign.path)
            )
    return count


def waveforms_of(capture: Capture) -> Iterator[tuple[str, NDArray[np.int16], int, int]]:
    """For the event's start and end: that word, the samples, their first time and the trigger's."""
    if len(capture.start_wave):
        yield "start", capture.start_wave, capture.start_wave_us, capture.start_us
    if len(capture.end_wave):
        yield "end", capture.end_wave, capture.end_wave_us, capture.end_wave_us


def capture_files(capture: Capture, site: Site, simulated: bool) -> Iterator[tuple[str, bytes]]:
    """Names and contents: the waveforms around the start and the end, and the RMS trace."""
    zone = site.site.zone
    stem = f"{from_us(capture.start_us):%Y%m%dT%H%M%S.%f}"[:-3] + f"Z-{capture.kind}"
    for edge, counts, first_us, trigger_us in waveforms_of(capture):
        waveforms = Waveforms(
            station=site.site.name,
            device="pocmeter simulation" if simulated else "pocmeter",
            frequency_hz=site.grid.frequency_hz,
            channels=capture.channels,
            count_size=capture.count_size.tolist(),
            counts=counts,
            sample_rate=capture.sample_rate,
            start=from_us(first_us, zone),
            trigger=from_us(trigger_us, zone),
        )
        config, data = comtrade_files(waveforms)
        yield f"{stem}-{edge}.cfg", config
        yield f"{stem}-{edge}.dat", data
    trace = np.column_stack([capture.trace_time_s, capture.trace_phase + 1, capture.trace_v])
    rows = "".join(f"{time_s:.5f},{phase:.0f},{volts:.6g}\n" for time_s, phase, volts in trace)
    yield f"{stem}-rms.csv", f"time_s,phase,rms_v\n{rows}".encode()
