"""What is wrong with a site file, key by key, in words that name the remedy."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pocmeter.i18n import Text, Wording, text_of, verbatim
from pocmeter.site.bounds import AT_LEAST, AT_MOST, TOO_LONG
from pocmeter.site.keys import SiteKey, all_keys
from pocmeter.site.model import Site
from pocmeter.site.section import CHECK_BOUNDS, BadKey, BadValue, MissingKey, OutOfBounds
from pocmeter_drivers.errors import InputError

Location = tuple[str | int, ...]

_WHOLE = Text("must be a whole number, not {input}")
_TRUTH = Text("must be true or false, not {input}")
_LIST = Text("must be a list in square brackets, not {input}")
#: By pydantic's type of error.
_WORDING: dict[str, Text] = {
    "float_parsing": Text("must be a number without a unit, not {input}"),
    "float_type": Text("must be a number, not {input}"),
    "int_parsing": _WHOLE,
    "int_from_float": _WHOLE,
    "int_type": _WHOLE,
    "finite_number": Text("must be a finite number"),
    "bool_parsing": _TRUTH,
    "bool_type": _TRUTH,
    "string_type": Text("must be text in quotes, not {input}"),
    "string_too_short": Text("must not be empty"),
    "string_too_long": TOO_LONG,
    "greater_than": Text("must be more than {gt:g}, not {input}"),
    "greater_than_equal": AT_LEAST,
    "less_than": Text("must be less than {lt:g}, not {input}; check the unit"),
    "less_than_equal": AT_MOST,
    "literal_error": Text("must be {expected}, not {input}"),
    "model_type": Text("must be a table, not {input}; its keys are {keys}"),
    "dict_type": Text("must be a table in braces, not {input}"),
    "tuple_type": _LIST,
    "list_type": _LIST,
}
#: The same for the name of an entry, which is an order and has no unit to check.
_IN_A_NAME = {
    "greater_than_equal": Text("must be at least {ge}, not {input}"),
    "less_than": Text("must be less than {lt}, not {input}"),
}
_UNITS = ("v", "kv", "a", "ka", "va", "kva", "mva", "w", "kw", "m", "km", "ohm", "mohm", "s", "ms")


@dataclass(frozen=True)
class Problem:
    #: ("supply", "lines", 0, "length_m"); empty for the file as a whole.
    location: Location
    wording: Text
    #: The key is needed, and not given.
    missing: bool = False

    @property
    def key(self) -> str:
        """The dotted name, as a form would call its field: "grid.nominal_v"."""
        return ".".join(map(str, self.location))

    @property
    def message(self) -> str:
        return str(self.wording)

    def text(self, language: str = "en") -> str:
        return Wording(language)(self.wording)

    def located(self, language: str = "en") -> str:
        """The text behind its table and key."""
        if not self.location:
            return self.text(language)
        table, *rest = self.location
        say, entry = Wording(language), Text("no. {number}")
        parts = [say(entry, number=part + 1) if isinstance(part, int) else part for part in rest]
        return " ".join([f"[{table}]", *parts]) + f": {self.text(language)}"


class SiteError(InputError):
    def __init__(self, problems: Sequence[Problem], origin: str = "") -> None:
        self.problems = tuple(problems)
        self.origin = origin
        super().__init__(self.text())

    def text(self, language: str = "en") -> str:
        origin = self.origin or Wording(language)(
            Text.within("before its problems", "the site file")
        )
        separator = " " if len(self.problems) == 1 else "\n  "
        return separator.join([f"{origin}:", *(p.located(language) for p in self.problems)])

    def __reduce__(self) -> tuple[Any, ...]:
        return SiteError, (self.problems, self.origin)


def refused(location: Location, wording: Text) -> SiteError:
    return SiteError([Problem(location, wording)])


def problems_of(error: ValidationError) -> list[Problem]:
    details = [d for d in error.errors() if d["type"] != "default_factory_not_called"]
    return list(dict.fromkeys(map(_problem, details)))


def out_of_bounds(tables: dict[str, Any]) -> list[Problem]:
    """The values beyond the shared bounds. They are never saved anew, but a file may hold them."""
    try:
        Site.model_validate(tables, context=CHECK_BOUNDS)
    except ValidationError as error:
        return [_problem(d) for d in error.errors() if isinstance(_cause(d), OutOfBounds)]
    return []


def _cause(detail: ErrorDetails) -> object:
    return detail.get("ctx", {}).get("error")


def _problem(detail: ErrorDetails) -> Problem:
    location, cause = (tuple(part for part in detail["loc"] if part != "[key]"), _cause(detail))
    if detail["type"] == "extra_forbidden":
        return Problem(location, _unknown(location))
    if detail["type"] == "missing":
        return Problem(location, _missing(location), missing=True)
    if isinstance(cause, BadValue):
        blamed = (*location, cause.key) if isinstance(cause, BadKey) else location
        return Problem(blamed, text_of(cause), isinstance(cause, MissingKey))
    if detail["type"] not in _WORDING:
        words = detail["msg"].removeprefix("Input ").replace("should", "must")
        return Problem(location, verbatim(words))
    facts = detail.get("ctx", {}) | {
        "input": repr(detail["input"])[:60].replace("'", '"'),
        "keys": ", ".join(key.name for key in _siblings((*location, ""))),
    }
    if "expected" in facts:
        others, _, last = facts["expected"].replace("'", '"').rpartition(" or ")
        either = Text("{others} or {last}")
        facts["expected"] = either(others=others, last=last) if others else last
    wording = _WORDING[detail["type"]](**facts)
    if "[key]" in detail["loc"]:
        wording = _IN_A_NAME.get(detail["type"], wording)(**facts)
        wording = Text("the name before = {problem}")(problem=wording)
    return Problem(location, wording)


def _key_at(location: Location) -> SiteKey | None:
    path = tuple(part for part in location if isinstance(part, str))
    return next((key for key in all_keys() if key.path == path), None)


def _siblings(location: Location) -> list[SiteKey]:
    for length in range(len(location) - 1, 0, -1):
        if parent := _key_at(location[:length]):
            return parent.children
    return [key for key in all_keys() if len(key.path) == 1]


def _missing(location: Location) -> Text:
    key = _key_at(location)
    if key is None or not key.field.description:
        return Text("is missing; `pocmeter init` writes a file to start from")
    return Text("is missing. {help}")(help=Text(key.field.description))


def _without_unit(name: str) -> str:
    stem, _, unit = name.rpartition("_")
    return stem if stem and unit in _UNITS else name


def _unknown(location: Location) -> Text:
    name = str(location[-1]).lower()
    here = [key.name for key in _siblings(location)]
    homes = {key.name: key.table for key in reversed(list(all_keys())) if key.table}
    exact = sorted({key.table for key in all_keys() if key.name == name and key.table}, key=len)
    if exact:
        return Text("unknown here; move it to [{table}]")(table=exact[0])
    if alike := [known for known in here if _without_unit(known) == _without_unit(name)]:
        return Text("unknown key; did you mean {meant}? Mind its unit")(meant=alike[0])
    near = get_close_matches(name, here, 1) or [known for known in here if name in known]
    far = get_close_matches(name, homes, 1, 0.85)
    if far and not get_close_matches(name, here, 1, 0.85):
        elsewhere = Text("unknown key; did you mean {meant} in [{table}]?")
        return elsewhere(meant=far[0], table=homes[far[0]])
    kind = (
        Text.within("site file", "key") if len(location) > 1 else Text.within("site file", "table")
    )
    if near:
        return Text("unknown {kind}; did you mean {meant}?")(kind=kind, meant=near[0])
    known = ", ".join(here)
    return Text("unknown {kind}; known here are {known}")(kind=kind, known=known)
