"""The words that both formats put around a document."""

from pocmeter.i18n.wording import Text

SIMULATED = Text(
    "SIMULATED DATA: not a measurement of a real site",
    "SIMULIERTE DATEN: keine Messung einer realen Anlage",
)
PAGE = Text("Page {page} of {pages}", "Seite {page} von {pages}")
CONTENTS = Text("Contents", "Inhalt")
