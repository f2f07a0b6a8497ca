"""The column names of other instruments' exports, translated into pocmeter's own.

Each maker has a function from a `plain_title` to pocmeter's name, or to None.
"""

import re
from collections.abc import Callable

from pocmeter.formats.tables.columns import plain_title
from pocmeter.formats.tables.titles import PHASE, phase_number
from pocmeter.records.values import Flag

_SEQUENCES = {"u2/u1": "u2", "u0/u1": "u0", "i2/i1": "i2", "i0/i1": "i0"}
_POWERS = (
    dict.fromkeys(("p", "w", "active"), "p_w")
    | dict.fromkeys(("q", "q1", "qv", "var", "reactive"), "q_var")
    | dict.fromkeys(("s", "va", "apparent"), "s_va")
)

CHAUVIN_ARNOUX, FLUKE = "Chauvin Arnoux", "Fluke Power Log"
_FLUKE_QUANTITIES = {
    "vrms ph-n": "u{}_rms", "vrms ph-ph": "u{}_rms", "current": "i{}_rms",
    "thd v": "u{}_thd", "thd a": "i{}_thd", "pst": "u{}_pst", "plt": "u{}_plt",
}  # fmt: skip

#: Sonel's G (no GPS) and T (clock set) concern the clock, and leave the values valid.
SONEL_FLAGS = {"e": Flag.FOREIGN, "p": Flag.UNLOCKED, "a": Flag.CLIPPED, "g": Flag(0), "t": Flag(0)}


def _rms(extreme: str | None) -> str:
    return f"rms_{extreme}" if extreme in ("min", "max") else "rms"


def _sonel(name: str) -> str | None:
    conductor = r"(?:l(\d\d?)|n|n-pe)"
    if match := re.fullmatch(rf"([ui]) {conductor} (min|max|avg)", name):
        return f"{match[1]}{match[2] or 'n'}_{_rms(match[3])}"
    if match := re.fullmatch(rf"([ui]) h (\d+) {conductor} avg", name):
        return f"{match[1]}{match[3] or 'n'}_h{match[2]}"
    if match := re.fullmatch(rf"thd ([ui]) {conductor} avg", name):
        return f"{match[1]}{match[2] or 'n'}_thd"
    if match := re.fullmatch(r"(pst|plt) l(\d\d?) (?:inst|avg)", name):
        return f"u{match[2]}_{match[1]}"
    # The sum's sign, Σ, does not survive every code page.
    if match := re.fullmatch(r"(u[02]/u1|i[02]/i1) \S avg", name):
        return f"unbalance_{_SEQUENCES[match[1]]}"
    if match := re.fullmatch(r"(p|q1|s) (?:(l\d)|[^n\s]) avg", name):
        return f"{match[2] or 'total'}_{_POWERS[match[1]]}"
    if match := re.fullmatch(r"f(?: l1| l12)? (?:avg|(min|max))", name):
        return f"frequency_{match[1]}_hz" if match[1] else "frequency_hz"
    return None


def _winpq(name: str) -> str | None:
    name = name.replace("i neutral", "in")
    channel = r"(?:([ui])l(\d)|(u12|u23|u31|in))"

    def own(match: re.Match[str], first: int) -> str:
        return match[first + 2] or match[first] + match[first + 1]

    if match := re.fullmatch(rf"{channel}(?: (min|max))?", name):
        return f"{own(match, 1)}_{_rms(match[4])}"
    if match := re.fullmatch(rf"(h\d+|pst|plt) {channel}", name):
        return f"{own(match, 2)}_{match[1]}"
    if match := re.fullmatch(r"thd(?:l(\d)|(12|23|31))", name):
        return f"u{match[1] or match[2]}_thd"
    if match := re.fullmatch(r"unbalance - (voltage|current) \( neg\./pos\.\)", name):
        return "unbalance_u2" if match[1] == "voltage" else "unbalance_i2"
    # QV is the reactive power of the fundamental.
    if match := re.fullmatch(r"(p|qv|s) (total|l\d)", name):
        return f"{match[2]}_{_POWERS[match[1]]}"
    return "frequency_hz" if name == "f" else None


def _chauvin_arnoux(name: str) -> str | None:
    if match := re.fullmatch(r"([vau])(\d\d?|n) (h\d+|rms|thd|pst|plt|cf)(?:[ -]?f)?", name):
        quantity = "crest" if match[3] == "cf" else match[3]
        return f"{'i' if match[1] == 'a' else 'u'}{match[2]}_{quantity}"
    if match := re.fullmatch(r"(pst|plt) ?(\d\d?)", name):
        return f"u{match[2]}_{match[1]}"
    if match := re.fullmatch(r"([vua])unb(?: \(u2\))?", name):
        return "unbalance_i2" if match[1] == "a" else "unbalance_u2"
    if match := re.fullmatch(r"(p|q|s|w|var|va) ?(?:([1-3])|t|total)", name):
        return f"{f'l{match[2]}' if match[2] else 'total'}_{_POWERS[match[1]]}"
    return "frequency_hz" if name in ("frequency", "fréquence", "frequenz", "hz") else None


def _fluke(name: str) -> str | None:
    """Power Log. Each title ends in Min, Avg or Max, which has been taken off."""
    quantity, _, spelled = name.rpartition(" ")
    if name in ("unbalance vn", "unbalance an"):
        return "unbalance_u2" if spelled == "vn" else "unbalance_i2"
    if match := re.fullmatch(r"(active|reactive|apparent) power", quantity):
        where = "total" if spelled == "total" else f"l{phase_number(spelled)}"
        return f"{where}_{_POWERS[match[1]]}"
    if not re.fullmatch(PHASE, spelled):
        return None
    phase = phase_number(spelled)
    if match := re.fullmatch(r"(volts|current) harmonics ?(\d+)", quantity):
        return f"{'u' if match[1] == 'volts' else 'i'}{phase}_h{match[2]}"
    own = _FLUKE_QUANTITIES.get(quantity)
    return own and own.format(phase)


_LAYOUTS: dict[str, Callable[[str], str | None]] = {
    "Sonel": _sonel,
    "A. Eberle WinPQ": _winpq,
    CHAUVIN_ARNOUX: _chauvin_arnoux,
    FLUKE: _fluke,
}


def translate(name: str) -> tuple[str, str] | None:
    """The layout that a column's name belongs to, and pocmeter's name for the column."""
    name = plain_title(name)
    return next(((layout, own) for layout, read in _LAYOUTS.items() if (own := read(name))), None)
