"""What can be wrong with a part of the running meter."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field

from pocmeter.i18n import Text, Wording

MESSAGES = {
    "converter": Text.within("converter alarm", "{detail}"),
    "card_stalled": Text("The card does not respond. Values wait in memory."),
    "card_failed": Text(
        "Cannot write to the card ({detail}). Values wait in memory. Free or replace it."
    ),
    "card_losing": Text(
        "Cannot write to the card ({detail}). Values are being lost. Free or replace it."
    ),
    "card_low": Text(
        "The card has {free_mb:.0f} MB left, and a day takes about 60. Remove past campaigns, "
        "or set a retention in [storage]."
    ),
    "card_untended": Text("The data folder cannot be maintained: {detail}. Check the card."),
    "time_invalid": Text(
        "The time is not valid. Connect a network with NTP, an RTC or GPS. {detail}"
    ),
    "time_source": Text.within("time_source alarm", "{detail}"),
    "on_battery": Text("The meter runs on its battery. Check its supply."),
    "site_unusable": Text(
        "The site file cannot be used, so nothing is recorded. Correct it on the web page. {detail}"
    ),
    "panel": Text.within("panel alarm", "{detail}"),
    "serial_port": Text(
        "The serial port {port} failed ({detail}). Check the adapter, and serial_port in [modbus]."
    ),
    "service": Text("{detail} Measuring goes on without the {name} service."),
    "card_skipped": Text(
        "Something could not be logged and was left out ({detail}). Logging goes on. Check the "
        "data folder, then restart the meter."
    ),
    "background": Text(
        "A background task failed, and measuring goes on. The journal has the details. {detail}"
    ),
}
_BOTH = Text("{first} {second}")


@dataclass(frozen=True)
class Alarm:
    #: A key of `MESSAGES`.
    code: str
    #: What a driver or the system said. A plain string is the same in every language.
    detail: Text | str = ""
    #: The other numbers and names that its message needs.
    facts: dict[str, float | str] = field(default_factory=dict)

    @property
    def message(self) -> Text:
        return MESSAGES[self.code](detail=self.detail, **self.facts)

    def text(self, language: str = "en") -> str:
        return Wording(language)(self.message).strip()


def joined(faults: Iterable[Text | None]) -> Text | None:
    """The faults that there are, one after the other, as one alarm's detail."""
    texts = [fault for fault in faults if fault]
    return functools.reduce(lambda a, b: _BOTH(first=a, second=b), texts) if texts else None
