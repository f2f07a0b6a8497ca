"""Writes any script in ASCII, for the display and for file names."""

from anyascii import anyascii

from pocmeter.i18n import Text, Wording

#: A language lists here the letters that it spells in its own way when accents are not to be had.
_SPELLINGS = Text.within(
    "display: how to spell letters without accents", "ä=ae ö=oe ü=ue Ä=Ae Ö=Oe Ü=Ue"
)


def in_ascii(words: str, say: Wording) -> str:
    for spelling in say(_SPELLINGS).split():
        letter, _, spelled = spelling.partition("=")
        words = words.replace(letter, spelled)
    return anyascii(words)
