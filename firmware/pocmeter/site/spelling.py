"""Accepts a site file as people type it: any letter case, decimal commas, curly quotes."""

import contextlib
import math
import re
import tomllib
from typing import Any, Literal, get_args, get_origin

from pocmeter.i18n import Text
from pocmeter.site.keys import alternatives, is_model, keys_of
from pocmeter.site.model import Site
from pocmeter.site.problems import Location, SiteError, refused

#: Strings and comments, which are kept, and then the typing slips that are mended outside them.
_SLIP = re.compile(
    r"""(?P<kept>"{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\#.*)
      | [“„”](?P<curly>[^“”"\\\n]*)[“”]
      | (?P<equals>=[ \t]*)(?:(?P<number>[-+]?\d+,\d+)(?![\d.]|[ \t]*=)|(?P<truth>true|false)\b)
      | (?P<space>[\u00a0\u202f])""",
    re.VERBOSE | re.IGNORECASE,
)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")

BEYOND_CALCULATION = Text("is beyond what can be calculated")
NOT_A_CHARACTER = Text("a text holds a broken character; type it again")


def standard_toml(text: str) -> str:
    """The same file, comments included, as valid TOML. Raises `SiteError` where it cannot be."""
    text = _SLIP.sub(_mended, re.sub(r"\r\n?", "\n", text.lstrip("\ufeff")))
    try:
        text.encode()
        repr(tomllib.loads(text))  # fails on an integer that is too long to show in a message
    except UnicodeEncodeError:
        raise refused((), NOT_A_CHARACTER) from None
    except tomllib.TOMLDecodeError as error:
        raise refused((), _syntax_advice(text, str(error))) from None
    except (RecursionError, ValueError):
        raise refused((), Text("a value is too long or too deeply nested")) from None
    return text


def tables_in(text: str) -> dict[str, Any]:
    """Parsed but not validated, with keys spelled as the models spell them."""
    return dict(respelled(tomllib.loads(standard_toml(text)), Site))


def readable_part(text: str) -> str:
    """The file without the lines that keep it from being parsed."""
    with contextlib.suppress(SiteError):
        tables_in(text)
        return text
    kept = ""
    for line in text.splitlines():
        with contextlib.suppress(SiteError):
            if line.strip()[:1] not in ("", "#"):
                tables_in(f"{kept}{line}\n")
                kept += f"{line}\n"
    return kept


def _mended(slip: re.Match[str]) -> str:
    if slip["curly"] is not None:
        return f'"{slip["curly"]}"'
    if slip["truth"]:
        return slip["equals"] + slip["truth"].lower()
    if slip["number"] and not _THOUSANDS.fullmatch(slip["number"]):
        return slip[0].replace(",", ".")
    return " " if slip["space"] else slip[0]


def _two_readings(number: str) -> Text:
    decimal, whole = number.replace(",", "."), number.replace(",", "")
    return Text("{number} can be read in two ways; write {whole} or {decimal}")(
        number=number, whole=whole, decimal=decimal
    )


def _syntax_advice(text: str, complaint: str) -> Text:
    position = re.search(r" \(at line (\d+), column \d+\)", complaint)
    lines = text.split("\n")
    number = int(position[1]) if position else len(text.rstrip().split("\n"))
    line = lines[number - 1].strip()
    remedy = _remedy(line, complaint.partition(" (at ")[0])
    advice = Text("line {number}, `{line}`: {remedy}")
    return advice(number=number, line=line[:80], remedy=remedy)


def _remedy(line: str, complaint: str) -> Text:
    value = line.partition("=")[2].partition("#")[0].strip()
    if re.search("overwrite|twice|Duplicate|redefine", complaint):
        return Text("this appears twice; keep one")
    if "\\" in value:
        return Text("write / in place of \\, or put the text in 'single quotes'")
    if value.count('"') % 2:
        return Text("a quotation mark is missing")
    if ambiguous := _THOUSANDS.search(value):
        return _two_readings(ambiguous[0])
    if "=" not in line and not line.startswith(("[", "{", "]")):
        return Text("expected key = value or [table]; start a remark with #")
    if re.fullmatch(r"[-+]?[\d.,'’ ]+[^\W\d_]*%?", value):
        return Text(
            "write a plain number such as 20000 or 24.5, without unit or thousands separator"
        )
    if re.match(r"\d+[./]\d+[./]\d+", value):
        return Text("write dates as 2025-03-24, and times as 2025-03-24T14:30:00")
    if re.match(r"\w", value):
        text = f'"{value[:80]}"'
        return Text("put text in quotes: {text}")(text=text)
    if "=" in line and not value:
        return Text("the value is missing")
    return Text("{complaint}; check brackets and commas")(complaint=complaint.lower())


def respelled(value: Any, annotation: Any, location: Location = ()) -> Any:
    """Parsed TOML with keys and choices spelled as the models spell them."""
    kinds = alternatives(annotation)
    for kind in kinds:
        origin, members = get_origin(kind), get_args(kind)
        if is_model(kind) and isinstance(value, dict):
            return _respelled_table(value, kind, location)
        if origin is dict and isinstance(value, dict):
            return {
                respelled(name, members[0]): respelled(item, members[1], (*location, name))
                for name, item in value.items()
            }
        if origin in (tuple, list) and isinstance(value, list) and members[1:] in ((), (...,)):
            return [respelled(item, members[0], (*location, n)) for n, item in enumerate(value)]
        if origin is Literal:
            for choice in members:
                if plain_spelling(choice) == plain_spelling(value):
                    return choice
    return _number(value, location) if kinds in ([float], [int]) else value


def plain_spelling(word: Any) -> str:
    return re.sub(r"[-\s]", "_", str(word).strip().lower()).removesuffix(".0")


def _respelled_table(table: dict[str, Any], model: Any, location: Location) -> dict[str, Any]:
    known = {plain_spelling(key.name): key for key in keys_of(model)}
    result: dict[str, Any] = {}
    for typed, value in table.items():
        key = known.get(plain_spelling(typed))
        name = key.name if key else typed
        if name in result:
            raise refused((*location, name), Text("appears twice; keep one"))
        result[name] = respelled(value, key.field.annotation, (*location, name)) if key else value
    return result


def _number(value: Any, location: Location) -> Any:
    if isinstance(value, bool):
        word = str(value).lower()
        raise refused(location, Text("must be a number, not {word}")(word=word))
    if isinstance(value, float) and 0 < abs(value) < math.inf and abs(math.log10(abs(value))) > 300:
        raise refused(location, BEYOND_CALCULATION)
    if not isinstance(value, str) or not _DECIMAL_COMMA.fullmatch(value := value.strip()):
        return value
    if _THOUSANDS.fullmatch(value):
        raise refused(location, _two_readings(value))
    return value.replace(",", ".")
