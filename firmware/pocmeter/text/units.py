"""Units in column names and in rows of their own."""

import re
from typing import NamedTuple


class Unit(NamedTuple):
    #: "V", "A", "W", "var", "VA", "Wh", "varh", "Hz", "s", "ohm", "%" or "deg".
    base: str
    factor: float = 1.0


_BASES = {
    "V": "v|volts?|vrms|vac|в|вольт|伏特?|(?<=к)b",
    "A": "a|amps?|amp[eè]res?|arms|aac|а|ампер|安培?",
    "W": "w|watts?",
    "var": "var",
    "VA": "va",
    "Wh": "wh",
    "varh": "varh",
    "Hz": "hz",
    "s": "s|secs?|seconds?",
    "ohm": "ohms?|ω",
    "%": r"%(?: ?(?:f|h1|h01))?|pct|percent",
    "deg": "°|deg|degrees?|grad",
}
_PREFIXES = (
    {"": 1.0, "n": 1e-9}
    | dict.fromkeys(("k", "к", "kilo", "千"), 1e3)
    | dict.fromkeys(("m", "м", "milli"), 1e-3)
    | dict.fromkeys(("u", "µ", "μ", "micro"), 1e-6)
)
_PATTERNS = {
    base: re.compile(f"({'|'.join(_PREFIXES)})(?:{spellings})")
    for base, spellings in _BASES.items()
}
#: Letter case cannot be trusted, but nobody measures megavolts or milliwatts on a grid.
_MEGA = ("W", "var", "VA", "Wh", "varh")
_BRACKETED = re.compile(r"(.*?)[\s_]*[\[(]([^\[\]()]*)[\])]")
_APPENDED = re.compile(r"(.*?)(?:(?:^|\s+)in\s+|(?<=.)\s*/\s*)(\S+)")


def parse_unit(text: str) -> Unit | None:
    text = text.strip(" []()")
    for base, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text.lower()):
            mega = match[1] == "m" and base in _MEGA
            return Unit(base, 1e6 if mega else _PREFIXES[match[1]])
    return None


def split_unit(title: str) -> tuple[str, str]:
    """`U1 [kV]`, `U1 (kV)`, `U1 / kV` and `U1 in kV` give `U1` and `kV`."""
    if len(title) > 200:
        return title, ""
    if match := _BRACKETED.fullmatch(title):
        return match[1], match[2].strip()
    if (match := _APPENDED.fullmatch(title)) and parse_unit(match[2]):
        return match[1], match[2]
    return title, ""
