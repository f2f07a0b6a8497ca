"""In which language? Each .po file here is one; docs/development.md says how to add another."""

from pocmeter.i18n.wording import ABSENT, LANGUAGES, NO_BREAK, Wording, catalogue, order_ranges
from pocmeter_drivers.texts import Text, text_of, verbatim

__all__ = [
    "ABSENT", "LANGUAGES", "NO_BREAK", "Text", "Wording", "catalogue", "order_ranges", "text_of",
    "verbatim",
]  # fmt: skip
