"""What is wrong with a site file, key by key, in words that name the remedy."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pocmeter.site.keys import Key, all_keys
from pocmeter.site.section import BadKey, BadValue
from pocmeter_drivers.errors import InputError

Location = tuple[str | int, ...]
#: A message in English and in German.
Words = tuple[str, str]

_WHOLE = ("must be a whole number, not {input}", "muss eine ganze Zahl sein, nicht {input}")
_TRUTH = ("must be true or false, not {input}", "muss true oder false sein, nicht {input}")
_LIST = (
    "must be a list in square brackets, not {input}",
    "muss eine Liste in eckigen Klammern sein, nicht {input}",
)
#: By pydantic's type of error.
_WORDING: dict[str, Words] = {
    "float_parsing": (
        "must be a number without a unit, not {input}",
        "muss eine Zahl ohne Einheit sein, nicht {input}",
    ),
    "float_type": ("must be a number, not {input}", "muss eine Zahl sein, nicht {input}"),
    "int_parsing": _WHOLE,
    "int_from_float": _WHOLE,
    "int_type": _WHOLE,
    "finite_number": ("must be a finite number", "muss eine endliche Zahl sein"),
    "bool_parsing": _TRUTH,
    "bool_type": _TRUTH,
    "string_type": (
        "must be text in quotes, not {input}",
        "muss ein Text in Anführungszeichen sein, nicht {input}",
    ),
    "string_too_short": ("must not be empty", "darf nicht leer sein"),
    "string_too_long": (
        "must have at most {max_length} characters",
        "darf höchstens {max_length} Zeichen haben",
    ),
    "greater_than": (
        "must be more than {gt:g}, not {input}",
        "muss größer als {gt:g} sein, nicht {input}",
    ),
    "greater_than_equal": (
        "must be at least {ge:g}, not {input}; check the unit",
        "muss mindestens {ge:g} sein, nicht {input}; prüfen Sie die Einheit",
    ),
    "less_than": (
        "must be less than {lt:g}, not {input}; check the unit",
        "muss kleiner als {lt:g} sein, nicht {input}; prüfen Sie die Einheit",
    ),
    "less_than_equal": (
        "must be at most {le:g}, not {input}; check the unit",
        "darf höchstens {le:g} sein, nicht {input}; prüfen Sie die Einheit",
    ),
    "literal_error": ("must be {expected}, not {input}", "muss {expected} sein, nicht {input}"),
    "model_type": (
        "must be a table, not {input}; its keys are {keys}",
        "muss eine Tabelle sein, nicht {input}; ihre Schlüssel sind {keys}",
    ),
    "dict_type": (
        "must be a table in braces, not {input}",
        "muss eine Tabelle in geschweiften Klammern sein, nicht {input}",
    ),
    "tuple_type": _LIST,
    "list_type": _LIST,
}
_UNITS = ("v", "kv", "a", "ka", "va", "kva", "mva", "w", "kw", "m", "km", "ohm", "mohm", "s", "ms")


@dataclass(frozen=True)
class Problem:
    #: ("supply", "lines", 0, "length_m"); empty for the file as a whole.
    location: Location
    message: str
    german: str = ""

    @property
    def key(self) -> str:
        """The dotted name, as a form would call its field: "grid.nominal_v"."""
        return ".".join(map(str, self.location))

    def text(self, language: str = "en") -> str:
        return self.german if language == "de" and self.german else self.message

    def located(self, language: str = "en") -> str:
        """The text behind its table and key."""
        if not self.location:
            return self.text(language)
        table, *rest = self.location
        entry = "Nr." if language == "de" else "no."
        parts = [f"{entry} {part + 1}" if isinstance(part, int) else part for part in rest]
        return " ".join([f"[{table}]", *parts]) + f": {self.text(language)}"


class SiteError(InputError):
    def __init__(self, problems: Sequence[Problem], origin: str = "") -> None:
        self.problems = tuple(problems)
        self.origin = origin
        super().__init__(self.text())

    def text(self, language: str = "en") -> str:
        origin = self.origin or ("Standortdatei" if language == "de" else "the site file")
        separator = " " if len(self.problems) == 1 else "\n  "
        return separator.join([f"{origin}:", *(p.located(language) for p in self.problems)])

    def __reduce__(self) -> tuple[Any, ...]:
        return SiteError, (self.problems, self.origin)


def refused(location: Location, english: str, german: str) -> SiteError:
    return SiteError([Problem(location, english, german)])


def problems_of(error: ValidationError) -> list[Problem]:
    details = [d for d in error.errors() if d["type"] != "default_factory_not_called"]
    return list(dict.fromkeys(map(_problem, details)))


def _problem(detail: ErrorDetails) -> Problem:
    location = tuple(part for part in detail["loc"] if part != "[key]")
    cause = detail.get("ctx", {}).get("error")
    if detail["type"] == "extra_forbidden":
        return Problem(location, *_unknown(location))
    if detail["type"] == "missing":
        return Problem(location, _missing(location), "fehlt")
    if isinstance(cause, BadValue):
        blamed = (*location, cause.key) if isinstance(cause, BadKey) else location
        return Problem(blamed, str(cause), cause.german)
    if detail["type"] not in _WORDING:
        return Problem(location, detail["msg"].removeprefix("Input ").replace("should", "must"))
    return Problem(location, *_worded(detail, location))


def _worded(detail: ErrorDetails, location: Location) -> Words:
    facts = detail.get("ctx", {}) | {
        "input": repr(detail["input"])[:60],
        "keys": ", ".join(key.name for key in _siblings((*location, ""))),
    }
    english, german = (text.format(**facts).replace("'", '"') for text in _WORDING[detail["type"]])
    german = german.replace(" or ", " oder ")  # between the choices that pydantic lists
    if "[key]" in detail["loc"]:
        return (
            "the name before = " + english.removesuffix("; check the unit"),
            "Der Name vor = " + german.removesuffix("; prüfen Sie die Einheit"),
        )
    return english, german


def _find(location: Location) -> Key | None:
    path = tuple(part for part in location if isinstance(part, str))
    return next((key for key in all_keys() if key.path == path), None)


def _siblings(location: Location) -> list[Key]:
    for length in range(len(location) - 1, 0, -1):
        if parent := _find(location[:length]):
            return parent.children
    return [key for key in all_keys() if len(key.path) == 1]


def _missing(location: Location) -> str:
    key = _find(location)
    if key is None or not key.field.description:
        return "is missing; `pocmeter init` writes a file to start from"
    return f"is missing. {key.field.description}"


def _stem(name: str) -> str:
    stem, _, unit = name.rpartition("_")
    return stem if stem and unit in _UNITS else name


def _unknown(location: Location) -> Words:
    name = str(location[-1]).lower()
    here = [key.name for key in _siblings(location)]
    homes = {key.name: key.table for key in reversed(list(all_keys())) if key.table}
    exact = sorted({key.table for key in all_keys() if key.name == name and key.table}, key=len)
    if exact:
        return f"unknown here; move it to [{exact[0]}]", f"hier unbekannt; gehört in [{exact[0]}]"
    if alike := [known for known in here if _stem(known) == _stem(name)]:
        return (
            f"unknown key; did you mean {alike[0]}? Mind its unit",
            f"unbekannt; meinten Sie {alike[0]}? Achten Sie auf die Einheit",
        )
    near = get_close_matches(name, here, 1) or [known for known in here if name in known]
    far = get_close_matches(name, homes, 1, 0.85)
    if far and not get_close_matches(name, here, 1, 0.85):
        meant = f"{far[0]} in [{homes[far[0]]}]"
        return f"unknown key; did you mean {meant}?", f"unbekannt; meinten Sie {meant}?"
    kind = "key" if len(location) > 1 else "table"
    if near:
        return f"unknown {kind}; did you mean {near[0]}?", f"unbekannt; meinten Sie {near[0]}?"
    known = ", ".join(here)
    return f"unknown {kind}; known here are {known}", f"unbekannt; hier gibt es {known}"
