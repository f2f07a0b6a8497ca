"""Guesses from its titles what the columns of an unknown layout hold, for the user to check."""

import json
import re
from typing import NamedTuple

from pocmeter.formats.tables.columns import named
from pocmeter.formats.tables.recognition import column_titles, flag_columns, time_columns
from pocmeter.formats.tables.titles import PHASE, phase_number, split_statistic
from pocmeter.text import InputTable
from pocmeter.text.units import parse_unit


def _pattern(spellings: str) -> re.Pattern[str]:
    return re.compile(spellings, re.IGNORECASE)


_NO_LETTER_BEFORE, _NO_LETTER_AFTER = r"(?<![^\W\d_])", r"(?![^\W_])"
#: What pocmeter does not hold, and angles, whose convention no title tells.
_NOT_TAKEN = _pattern(
    r"cos|tan|\bd?pf|factor|faktor|facteur|peak|spitze|crest|phi|angle|winkel|energ|arbeit|"
    r"inter|zwischen|zero|null|\bdc\b|\babs\b"
)
_ORDER = _pattern(
    rf"(?:{_NO_LETTER_BEFORE}[uiv]?(?:h|os)|h?arm[oó]n\w*?|harm\.?|oberschw\w*?|ordnung|order)"
    r"[ _]?(\d\d?)(?!\d)|(?<![\dl])(\d\d?)(?:\.|st|nd|rd|th)? ?(?:harm|oberschw)"
)
_PHASE = _pattern(rf"(?:(?<![^\W_])(?:[uivpqs]|pst|plt|thd[uiv]?)??)({PHASE}){_NO_LETTER_AFTER}")
_VOLTAGE = _pattern(
    rf"volt|spannung|tensi|napi|(?:{_NO_LETTER_BEFORE}|thd)[uv](?:rms|[lh\W\d_a-c]|$)"
)
_CURRENT = _pattern(
    rf"curr|strom|courant|corr[ie]|intensi|amp|pr[aą]d|(?:{_NO_LETTER_BEFORE}|thd)i(?:rms|[lhn\W\d_a-c]|$)"
)
_POWERS = {
    "q_var": ("var", _pattern("reactiv|réactiv|blind")),
    "s_va": ("VA", _pattern("apparent|aparente|schein")),
    "p_w": ("W", _pattern("activ|wirk")),
}


class Guess(NamedTuple):
    """One line of a mapping."""

    own: str
    title: str
    #: Harmonics may be in percent, so theirs must be known.
    needs_unit: bool = False


def guess_column(title: str, unit: str) -> Guess | None:
    """`title` comes without its unit."""
    stem, statistic = split_statistic(title)
    if statistic in ("min", "max") or _NOT_TAKEN.search(stem):
        return None
    base = known.base if (known := parse_unit(unit)) else ""
    words = stem.lower()
    current = base == "A" or (base != "V" and bool(_CURRENT.search(stem)))
    kind = "I" if current else "U" if base == "V" or _VOLTAGE.search(stem) else ""
    if base == "Hz" or re.search("fr[eé][qc]u", words):
        return Guess("frequency_hz", title)
    if re.search("unbal|imbal|[au]n?symm?et|d[eé]s[eé]quil", words):
        return Guess("unbalance_i2" if current else "unbalance_u2", title)
    if order := _ORDER.search(title):
        first, last = order.span(order.lastindex or 1)
        title = f"{title[:first]}{{order}}{title[last:]}"
    phases = list(_PHASE.finditer(title.replace("{order}", "#######")))
    if phases:
        first, last = phases[-1].span(1)
        title = f"{title[:first]}{{phase}}{title[last:]}"
    for field, (its_unit, spelled) in _POWERS.items():
        if not order and (base == its_unit or (not base and spelled.search(stem))):
            return Guess(f"L{{phase}}_{field}" if phases else f"total_{field}", title)
    if flicker := re.search("pst|plt", words):
        kind, quantity = "U", flicker[0]
    else:
        quantity = "thd" if "thd" in words else "h{order}" if order else "rms"
    own = f"{kind}{{phase}}_{quantity}"
    if not phases or (quantity == "rms" and base not in ("", "V", "A")):
        return None
    example = own.format(phase=phase_number(phases[-1][1].lower()), order=1)
    return Guess(own, title, bool(order) and not base) if named(example) else None


def propose_mapping(table: InputTable) -> str | None:
    """The text of a mapping file; None if no title suggests anything."""
    guesses: dict[str, Guess] = {}
    for title, unit in column_titles(table):
        if guess := guess_column(title, unit):
            # Phase and line voltages have a title each. Keys ignore case, and must differ.
            keys = (guess.own, guess.own[0].swapcase() + guess.own[1:])
            free = [key for key in keys[: 1 + ("{phase}" in guess.own)] if key not in guesses]
            if free and all(guess.title != other.title for other in guesses.values()):
                guesses[free[0]] = guess
    if not guesses:
        return None
    times = [table.header[position] for position in time_columns(table) or [0]]
    lines = ["# Guessed from the column names. Check each line.", f"time = {_toml(times)}"]
    if flags := [table.header[position] for position in flag_columns(table, guessing=True)]:
        lines.append(f"flag = {_toml(flags)}")
    lines += ["", "[columns]"]
    for key, guess in guesses.items():
        if guess.needs_unit:
            lines.append('# Remove the # once you have put in the unit: "V", "A" or "%".')
            lines.append(f'# {_toml(key)} = {{ title = {_toml(guess.title)}, unit = "" }}')
        else:
            lines.append(f"{_toml(key)} = {_toml(guess.title)}")
    return "\n".join([*lines, ""])


def _toml(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)
