"""What an import notes in the log, beside its values."""

from pocmeter.log.campaign import Campaign

#: Its `derived_us` lists the 10-min values that were made from 3-s values.
IMPORT_NOTE = "import"


def other_interval_s(campaign: Campaign) -> float | None:
    """The length of imported rows that do not divide 10 min, and so only resemble 10-min values."""
    notes = campaign.notes(IMPORT_NOTE) if campaign.origin == "import" else []
    return next(filter(None, (note.facts.get("other_interval_s") for note in notes)), None)
