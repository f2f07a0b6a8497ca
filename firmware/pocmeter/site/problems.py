"""What is wrong with a site file, key by key, in words that name the remedy."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pocmeter.site.keys import Key, all_keys
from pocmeter.site.section import BadKey
from pocmeter_drivers.errors import InputError

Location = tuple[str | int, ...]

_WORDING = {
    "float_parsing": "must be a number without a unit, not {input}",
    "float_type": "must be a number, not {input}",
    "int_parsing": "must be a whole number, not {input}",
    "int_from_float": "must be a whole number, not {input}",
    "int_type": "must be a whole number, not {input}",
    "finite_number": "must be a finite number",
    "bool_parsing": "must be true or false, not {input}",
    "bool_type": "must be true or false, not {input}",
    "string_type": "must be text in quotes, not {input}",
    "string_too_short": "must not be empty",
    "string_too_long": "must have at most {max_length} characters",
    "greater_than": "must be more than {gt:g}, not {input}",
    "greater_than_equal": "must be at least {ge:g}, not {input}; check the unit",
    "less_than": "must be less than {lt:g}, not {input}; check the unit",
    "less_than_equal": "must be at most {le:g}, not {input}; check the unit",
    "literal_error": "must be {expected}, not {input}",
    "model_type": "must be a table, not {input}",
    "dict_type": "must be a table in braces, not {input}",
    "tuple_type": "must be a list in square brackets, not {input}",
    "list_type": "must be a list in square brackets, not {input}",
}
_UNITS = ("v", "kv", "a", "ka", "va", "kva", "mva", "w", "kw", "m", "km", "ohm", "mohm", "s", "ms")


@dataclass(frozen=True)
class Problem:
    #: ("supply", "lines", 0, "length_m"); empty for the file as a whole.
    location: Location
    message: str

    @property
    def key(self) -> str:
        """The dotted name, as a form would call its field: "grid.nominal_v"."""
        return ".".join(map(str, self.location))

    def __str__(self) -> str:
        if not self.location:
            return self.message
        table, *rest = self.location
        parts = [f"no. {part + 1}" if isinstance(part, int) else part for part in rest]
        return " ".join([f"[{table}]", *parts]) + f": {self.message}"


class SiteError(InputError):
    def __init__(self, problems: Sequence[Problem], origin: str = "the site file") -> None:
        self.problems = tuple(problems)
        self.origin = origin
        separator = " " if len(problems) == 1 else "\n  "
        super().__init__(separator.join([f"{origin}:", *map(str, problems)]))

    def __reduce__(self) -> tuple[Any, ...]:
        return SiteError, (self.problems, self.origin)


def problems_of(error: ValidationError) -> list[Problem]:
    details = [d for d in error.errors() if d["type"] != "default_factory_not_called"]
    return list(dict.fromkeys(map(_problem, details)))


def _problem(detail: ErrorDetails) -> Problem:
    location = tuple(part for part in detail["loc"] if part != "[key]")
    context = detail.get("ctx", {})
    if detail["type"] == "extra_forbidden":
        return Problem(location, _unknown(location))
    if detail["type"] == "missing":
        return Problem(location, _missing(location))
    if isinstance(cause := context.get("error"), ValueError):
        return Problem(location + _blamed(cause, location), str(cause))
    if detail["type"] not in _WORDING:
        return Problem(location, detail["msg"].removeprefix("Input ").replace("should", "must"))
    message = _WORDING[detail["type"]].format(input=repr(detail["input"])[:60], **context)
    if "[key]" in detail["loc"]:
        message = "the name before = " + message.removesuffix("; check the unit")
    return Problem(location, message.replace("'", '"') + _example(location, detail["type"]))


def _blamed(cause: ValueError, location: Location) -> Location:
    """The key that a table's own check names, or else the first that its message mentions."""
    if isinstance(cause, BadKey):
        return (cause.key,)
    names = {key.name for key in _siblings((*location, ""))}
    return tuple(word for word in str(cause).split()[:1] if word in names)


def _find(location: Location) -> Key | None:
    path = tuple(part for part in location if isinstance(part, str))
    return next((key for key in all_keys() if key.path == path), None)


def _siblings(location: Location) -> list[Key]:
    for length in range(len(location) - 1, 0, -1):
        if parent := _find(location[:length]):
            return parent.children
    return [key for key in all_keys() if len(key.path) == 1]


def _example(location: Location, kind: str) -> str:
    key = _find(location)
    if kind != "model_type" or not key:
        return ""
    return "; its keys are " + ", ".join(child.name for child in key.children)


def _missing(location: Location) -> str:
    key = _find(location)
    if key is None or not key.field.description:
        return "is missing; `pocmeter init` writes a file to start from"
    return f"is missing. {key.field.description}"


def _stem(name: str) -> str:
    stem, _, unit = name.rpartition("_")
    return stem if stem and unit in _UNITS else name


def _unknown(location: Location) -> str:
    name = str(location[-1]).lower()
    here = [key.name for key in _siblings(location)]
    homes = {key.name: key.table for key in reversed(list(all_keys())) if key.table}
    exact = sorted({key.table for key in all_keys() if key.name == name and key.table}, key=len)
    if exact:
        return f"unknown here; move it to [{exact[0]}]"
    if same_quantity := [known for known in here if _stem(known) == _stem(name)]:
        return f"unknown key; did you mean {same_quantity[0]}? Mind its unit"
    near = get_close_matches(name, here, 1) or [known for known in here if name in known]
    far = get_close_matches(name, homes, 1, 0.85)
    if far and not get_close_matches(name, here, 1, 0.85):
        return f"unknown key; did you mean {far[0]} in [{homes[far[0]]}]?"
    kind = "key" if len(location) > 1 else "table"
    if near:
        return f"unknown {kind}; did you mean {near[0]}?"
    return f"unknown {kind}; known here are " + ", ".join(here)
