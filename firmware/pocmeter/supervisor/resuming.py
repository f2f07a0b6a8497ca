"""Decides whether the campaign in the data folder is the one to go on with."""

from pocmeter.log.campaign import Campaign, campaign_in
from pocmeter.log.folder import finish_shelving, shelve_campaign
from pocmeter.site import Site
from pocmeter.supervisor.console import say, warn
from pocmeter.supervisor.options import Options
from pocmeter_drivers.errors import InputError

_MADE_FROM = {
    "adc": "measured by a meter",
    "replay": "replayed from recordings",
    "simulator": "simulated",
    "import": "imported",
}


def campaign_to_resume(site: Site, options: Options) -> Campaign | None:
    """Values of different origin never share a campaign. Needs the folder's lock."""
    folder = options.data
    finish_shelving(folder, options.card)
    earlier = campaign_in(folder)
    if earlier is None:
        return None
    name = earlier.site.site.name
    made = _MADE_FROM[earlier.origin]
    if earlier.origin != options.origin and options.origin != "adc":
        raise InputError(
            f'{folder} holds the campaign "{name}", which was {made}. Values that are '
            f"{_MADE_FROM[options.origin]} must not be added to it. "
            "Name another folder with --data."
        )
    if earlier.origin != options.origin or is_another_site(earlier.site, site, options):
        shelve_campaign(folder, name, options.card)
        say(f'The campaign "{name}", which was {made}, is now among the past ones in {folder}.')
        return None
    if name != site.site.name and "ended" not in states_of(earlier):
        warn(
            f'The campaign in {folder} was begun for "{name}", and goes on for '
            f'"{site.site.name}". If this is another site, start a new campaign on the web '
            "page, or name another folder with --data."
        )
    return earlier


def is_another_site(before: Site, now: Site, options: Options) -> bool:
    """A new name or a new figure alone is a correction. Both together mean that the meter has
    been moved, and one customer's values must never be judged by another's limits."""
    moved = before.site.name != now.site.name and before.grid != now.grid
    return moved and options.origin == "adc"


def states_of(campaign: Campaign) -> set[object]:
    """Which of "started", "complete" and "ended" it has passed."""
    return {note.facts.get("state") for note in campaign.notes("campaign")}
