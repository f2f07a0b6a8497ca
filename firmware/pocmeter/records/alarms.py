"""What can be wrong with a part of the running meter, in English and German."""

from dataclasses import dataclass, field

#: `detail` is what a driver or the system said. It stays English, after the German lead.
_TEXTS = {
    "converter": (
        "{detail}",
        "Der Wandler liefert keine Abtastwerte. Sitz, Kabel und [adc] prüfen. {detail}",
    ),
    "card_stalled": (
        "The card does not respond. Values wait in memory.",
        "Die Speicherkarte antwortet nicht. Die Werte warten im Arbeitsspeicher.",
    ),
    "card_failed": (
        "Cannot write to the card ({detail}). Values wait in memory. Free or replace it.",
        "Die Speicherkarte lässt sich nicht beschreiben. Die Werte warten im Arbeitsspeicher. "
        "Platz schaffen oder die Karte ersetzen. {detail}",
    ),
    "card_losing": (
        "Cannot write to the card ({detail}). Values are being lost. Free or replace it.",
        "Die Speicherkarte lässt sich nicht beschreiben. Werte gehen verloren. "
        "Platz schaffen oder die Karte ersetzen. {detail}",
    ),
    "card_low": (
        "The card has {free_mb:.0f} MB left, and a day takes about 60. "
        "Remove past campaigns, or set a retention in [storage].",
        "Auf der Speicherkarte sind noch {free_mb:.0f} MB frei; ein Tag braucht etwa 60. "
        "Frühere Messungen löschen oder in [storage] eine Aufbewahrungsfrist setzen.",
    ),
    "card_untended": (
        "The data folder cannot be maintained: {detail}. Check the card.",
        "Der Datenordner lässt sich nicht pflegen. Die Speicherkarte prüfen. {detail}",
    ),
    "time_invalid": (
        "The time is not valid. Connect a network with NTP, an RTC or GPS. {detail}",
        "Die Uhrzeit ist nicht gültig. Ein Netzwerk mit NTP, eine Echtzeituhr oder GPS "
        "anschließen. {detail}",
    ),
    "time_source": (
        "{detail}",
        "Die Echtzeituhr oder der GPS-Empfänger ist gestört. Batterie und Kabel prüfen. {detail}",
    ),
    "on_battery": (
        "The meter runs on its battery. Check its supply.",
        "Das Gerät läuft auf Akku. Seine Versorgung prüfen.",
    ),
    "panel": (
        "{detail}",
        "Ein Teil des Bedienfelds ist gestört; die Messung läuft weiter. {detail}",
    ),
    "serial_port": (
        "The serial port {port} failed ({detail}). Check the adapter, and serial_port in [modbus].",
        "Die serielle Schnittstelle {port} ist gestört. Den Adapter und serial_port in [modbus] "
        "prüfen. {detail}",
    ),
    "service": (
        "{detail} Measuring goes on without the {name} service.",
        "Der Dienst {name} startet nicht; die Messung läuft ohne ihn weiter. [{name}] prüfen. "
        "{detail}",
    ),
}


@dataclass(frozen=True)
class Alarm:
    code: str
    detail: str = ""
    #: The other numbers and names that its message needs.
    facts: dict[str, float | str] = field(default_factory=dict)

    def text(self, language: str = "en") -> str:
        return _TEXTS[self.code][language == "de"].format(detail=self.detail, **self.facts).strip()
