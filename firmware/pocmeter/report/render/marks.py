"""The words that both formats put around a document."""

from pocmeter.i18n import Text

SIMULATED = Text("SIMULATED DATA: not a measurement of a real site")
PAGE = Text("Page {page} of {pages}")
CONTENTS = Text("Contents")
