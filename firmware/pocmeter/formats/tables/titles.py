"""The parts of a column's title that instruments spell in many ways: phase and statistic."""

import re
from collections.abc import Collection

from pocmeter.text.layout import STATISTICS

#: `1`, `L1`, `L1-N`, `L12`, `L1-L2`, `A`, `AN`, `AB`, `N` and their like, in lower case.
PHASE = r"l?[1-3](?:-?l?[1-3]|-?n)?|[abcrstuvwy](?:-?[abcrstuvwyn])?|n(?:-?(?:pe|g))?"
_ALPHABETS = ("abc", "rst", "ryb", "uvw")


def split_statistic(words: str) -> tuple[str, str | None]:
    """`U1 Max`, `U1 (Max)` and `Max U1` give `U1` and "max"."""
    for statistic, spellings in STATISTICS.items():
        # A number before it makes `min` a duration, as in `Pst 10 min`.
        found = re.search(
            rf"(?<![^\W_])(?<!\b10 )[\[(]?(?:{spellings})\.?[\])]?(?![^\W_])", words, re.IGNORECASE
        )
        if found:
            rest = f"{words[: found.start()].rstrip(' _(')} {words[found.end() :].lstrip(' _')}"
            return rest.strip(" -,"), statistic
    return words, None


def phase_number(spelled: str, all_spelled: Collection[str] = ()) -> str:
    """`1`, `12` or `n`, as in pocmeter's names. The table's other phases tell whether `B` is the
    second of ABC or the third of RYB."""
    if spelled.startswith("n"):
        return "n"
    own, *others = (re.sub(r"[-ln]", "", one) for one in (spelled, *all_spelled))
    letters = set("".join(others))
    fitting = [alphabet for alphabet in _ALPHABETS if set(own) <= set(alphabet)]
    if not fitting:
        return own
    alphabet = max(fitting, key=lambda one: len(letters & set(one)))
    return "".join(str(alphabet.index(letter) + 1) for letter in own)
