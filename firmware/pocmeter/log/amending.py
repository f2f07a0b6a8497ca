"""Corrects or deletes a campaign that is no longer being recorded."""

import dataclasses
import time
from importlib.metadata import version
from pathlib import Path

from pocmeter.i18n import Text
from pocmeter.log.appender import Appender
from pocmeter.log.campaign import Campaign, campaign_in
from pocmeter.log.card import Card
from pocmeter.log.folder import REARRANGING, is_shelved, remove_shelved, shelve_campaign
from pocmeter.log.record_codec import encode_record
from pocmeter.records.base import Note
from pocmeter.site import Site
from pocmeter_drivers.errors import InputError

STILL_RECORDING = Text("This campaign is still being recorded. End it first.")
_GONE = Text("This campaign has been moved or its log is damaged. Load the page again.")


def amend(folder: Path, site: Site, origin: str) -> None:
    """Appends a header with the corrected parameters. All that was logged before stays."""
    with REARRANGING:
        campaign = _finished(folder)
        end_us = campaign.end_us or campaign.header.site_since_us or 0
        header = dataclasses.replace(
            campaign.header,
            serial=campaign.header.serial + 1,
            software=version("pocmeter"),
            site=site.model_dump(mode="json", exclude_unset=True),
            site_since_us=end_us,
            amended_us=time.time_ns() // 1000,
        )
        note = Note(end_us - 1, "amended", {"origin": origin})
        with Appender(campaign.files[-1].path, Card()) as file:
            file.append(encode_record(note), 0, header)


def delete_campaign(folder: Path) -> None:
    """With its reports. Of the data folder, only the current campaign goes."""
    with REARRANGING:
        if is_shelved(folder):
            remove_shelved(folder)
        elif shelved := shelve_campaign(folder, _finished(folder).site.site.name, Card()):
            remove_shelved(shelved)


def _finished(folder: Path) -> Campaign:
    campaign = campaign_in(folder)
    if campaign is None:
        raise InputError(_GONE)
    states = {note.facts.get("state") for note in campaign.notes("campaign")}
    if "ended" not in states and not is_shelved(folder):
        raise InputError(STILL_RECORDING)
    return campaign
