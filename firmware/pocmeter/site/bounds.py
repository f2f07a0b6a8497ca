"""The bounds that every value of a site file has, besides those of its own key."""

from datetime import datetime

from pocmeter.i18n import Text

#: A number's largest size, by the last word of its key. These are far beyond any real site.
_LARGEST = {
    "days": 36_600, "bus": 1000, "parallel": 1000, "a": 10**7, "v": 10**7, "m": 10**7,
    "kva": 10**8, "mb": 10**8, "hz": 10**9, "ohm": 10**9, "s": 10**9,
}  # fmt: skip
_LARGEST_OTHERWISE = 10**6
#: Dividing by less overflows. Ohms are exempt, since a table's polar values leave rounding dust.
_SMALLEST = 1e-9
_MOST_CHARACTERS = 4096
_MOST_ENTRIES = 10_000
#: The years that the log covers.
_FIRST_YEAR, _LAST_YEAR = 1900, 2199

AT_MOST = Text("must be at most {le:.10g}, not {input}; check the unit")
AT_LEAST = Text("must be at least {ge:.10g}, not {input}; check the unit")
TOO_LONG = Text("must have at most {max_length} characters")


def beyond_bounds(key_name: str, value: object) -> Text | None:
    """What is wrong with a key's value, or with the first of its entries that is out of bounds."""
    if isinstance(value, tuple | dict):
        if len(value) > _MOST_ENTRIES:
            return Text("must have at most {most} entries")(most=_MOST_ENTRIES)
        entries = (*value, *value.values()) if isinstance(value, dict) else value
        return next(filter(None, (beyond_bounds(key_name, entry) for entry in entries)), None)
    if isinstance(value, str) and len(value) > _MOST_CHARACTERS:
        return TOO_LONG(max_length=_MOST_CHARACTERS)
    if isinstance(value, datetime) and not _FIRST_YEAR <= value.year <= _LAST_YEAR:
        years = Text("must lie in the years {first} to {last}")
        return years(first=_FIRST_YEAR, last=_LAST_YEAR)
    if isinstance(value, int | float):
        unit, typed = key_name.rpartition("_")[2], repr(value)[:60]
        largest = _LARGEST.get(unit, _LARGEST_OTHERWISE)
        if value > largest:
            return AT_MOST(le=largest, input=typed)
        if value < -largest:
            return AT_LEAST(ge=-largest, input=typed)
        if 0 < value < _SMALLEST and unit != "ohm":
            return AT_LEAST(ge=_SMALLEST, input=typed)
    return None
