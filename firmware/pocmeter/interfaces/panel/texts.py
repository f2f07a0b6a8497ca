"""The display's words. A line has 21 characters, and an umlaut takes two."""

_TEXTS = {
    "unset": ("NOT SET UP", "NICHT EINGERICHTET"),
    "idle": ("READY", "BEREIT"),
    "recording": ("RECORDING", "MESSUNG"),
    "ended": ("ENDED", "BEENDET"),
    "simulated": ("SIMULATED", "SIMULIERT"),
    "day": ("Day {day} of {days}", "Tag {day} von {days}"),
    "lead_in": ("Day 1 starts at 0:00", "Tag 1 ab 0:00 Uhr"),
    "days_done": ("{days} whole days done", "{days} ganze Tage fertig"),
    "worst": ("Worst: h{order} {pct:.0f}%", "Maximum: h{order} {pct:.0f}%"),
    "so_far": ("So far: {verdict}", "Bisher: {verdict}"),
    "complies": ("complies", "eingehalten"),
    "complies_with_risk": ("ok, with risk", "mit Risiko"),
    "undecided": ("undecided", "offen"),
    "fails": ("fails", "verletzt"),
    "report_running": ("Report {bar} {pct:.0f}%", "Bericht {bar} {pct:.0f}%"),
    "report_done": ("Report: {verdict}", "Bericht: {verdict}"),
    "report_failed": ("Report failed", "Bericht gescheitert"),
    "copying": ("Copying to USB...", "Kopiere auf USB..."),
    "copied": ("Report is on USB", "Bericht ist auf USB"),
    "on_battery": ("On battery {pct:.0f}%", "Akkubetrieb {pct:.0f}%"),
    "wiring_ok": ("Wiring ok", "Anschluss ok"),
    "wiring": ("CHECK WIRING", "ANSCHLUSS PRUEFEN"),
    "part_adc": ("adc", "Wandler"),
    "part_card": ("card", "Karte"),
    "part_clock": ("clock", "Uhr"),
    "part_battery": ("battery", "Akku"),
    "part_panel": ("panel", "Bedienfeld"),
    "part_modbus": ("modbus", "Modbus"),
    "part_web": ("web", "Webseite"),
    "shutdown": ("SHUT DOWN", "AUSSCHALTEN"),
    "release": (
        "Let go now to end the campaign and shut down. Keep holding to cancel.",
        "Jetzt loslassen, um die Messung zu beenden und auszuschalten. Weiter halten bricht ab.",
    ),
    "shutting_down": (
        "Leave the supply on until 20 s after this display goes dark.",
        "Versorgung erst 20 s nach Erlöschen der Anzeige trennen.",
    ),
}


def text(key: str, language: str, **facts: object) -> str:
    return _TEXTS[key][language == "de"].format(**facts)
