"""The configuration of a COMTRADE recording (IEEE C37.111 of 1991, 1999 and 2013)."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, timezone
from itertools import accumulate, pairwise

from pocmeter.formats.recordings.recording import Trace
from pocmeter.text import limits
from pocmeter.text.dates import ABSENT, as_datetime, parse_stamp, stated_offset
from pocmeter.text.numbers import quoted, tidy
from pocmeter.text.units import parse_unit
from pocmeter_drivers.errors import InputError

#: Each encoding's type of sample.
ENCODINGS = {"ASCII": "", "BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}


@dataclass(frozen=True)
class Analog:
    trace: Trace
    multiplier: float
    offset: float
    largest_code: float


@dataclass(frozen=True)
class Config:
    revision: str
    analogs: tuple[Analog, ...]
    status_count: int
    frequency_hz: float
    #: Each rate with the number of its last sample. A rate of 0 leaves the time to the stamps.
    rates: tuple[tuple[float, int], ...]
    start: datetime | None
    encoding: str
    stamp_unit_s: float


class _Lines:
    def __init__(self, name: str, text: str, first_line: int) -> None:
        self._name = name
        numbered = enumerate(text.split("\n"), first_line)
        self._lines = [(number, line) for number, line in numbered if line.strip()][::-1]
        self._number = first_line

    def peek(self) -> str:
        return self._lines[-1][1].strip() if self._lines else ""

    def fields(self, what: str, least: int = 1) -> list[str]:
        if not self._lines:
            raise InputError(f"{self._name} ends before {what}. Copy or export it again.")
        self._number, line = self._lines.pop()
        fields = [tidy(field) for field in line.split(",")]
        while len(fields) > least and not fields[-1]:
            fields.pop()
        if len(fields) < least:
            raise self.error(f"{quoted(line)} should be {what}")
        return fields

    def number(self, text: str, what: str, default: float | None = None) -> float:
        try:
            value = float(text) if text or default is None else default
        except ValueError:
            value = math.nan
        if not abs(value) < 1e39:
            raise self.error(f"{what} should be a number, not {quoted(text)}")
        return value

    def count(self, text: str, what: str, most: float) -> int:
        if not 0 <= (value := self.number(text, what, 0)) <= most:
            raise self.error(f"{what} must lie between 0 and {most:,.0f}")
        return int(value)

    def error(self, problem: str) -> InputError:
        return InputError(
            f"{self._name}, line {self._number}: {problem}. "
            "Mend the line, or export the recording again as COMTRADE."
        )


def parse_config(name: str, text: str, first_line: int = 1) -> Config:
    lines = _Lines(name, text, first_line)
    station = lines.fields("the station's name")
    year = station[-1] if len(station) > 2 else ""
    revision = year if re.fullmatch(r"(19|20)\d\d", year) else "1991"
    analog_count, status_count = _channel_counts(lines)
    analogs = tuple(_analog(lines, number) for number in range(1, analog_count + 1))
    for _ in range(status_count):
        lines.fields("a status channel", 2)
    frequency_hz = _single(lines, "the mains frequency")
    rates = _rates(lines)
    start = lines.fields("the first sample's date and time", 2)
    lines.fields("the trigger's date and time")
    encoding = lines.fields("the data's encoding")[0].upper()
    if encoding not in ENCODINGS:
        raise lines.error(f"{quoted(encoding)} should be one of {', '.join(ENCODINGS)}")
    multiplier = _single(lines, "the time multiplier") if re.match(r"[\d.]", lines.peek()) else 1
    time_code = lines.fields("the time code")[0] if lines.peek() else ""
    stamp_unit_s = (multiplier or 1) * (1e-9 if re.search(r"\.\d{7}", start[1]) else 1e-6)
    moment = _start(start, revision, time_code)
    return Config(
        revision, analogs, status_count, frequency_hz, rates, moment, encoding, stamp_unit_s
    )


def _single(lines: _Lines, what: str) -> float:
    text = ",".join(lines.fields(what))
    return lines.number(text, what)


def _channel_counts(lines: _Lines) -> tuple[int, int]:
    fields = lines.fields("the channel counts, such as 8,4A,4D", 2)
    counts = {field[-1:].upper(): field[:-1] for field in fields[1:]}
    analog, status = (
        lines.count(counts.get(kind, ""), "the number of channels", limits.COLUMNS) for kind in "AD"
    )
    if not analog:
        raise lines.error("no analog channels are declared, so there is no waveform")
    return analog, status


def _analog(lines: _Lines, number: int) -> Analog:
    fields = lines.fields("an analog channel", 7)
    if len(fields) > 13:
        raise lines.error("more than 13 fields; look for a decimal comma or a comma in a name")
    _, name, phase, circuit, unit, a, b, skew_us, _, largest, *rest = fields + [""] * (
        13 - len(fields)
    )
    primary, secondary, side = rest
    ratio = 1.0
    if side.upper().startswith("S"):
        sides = [lines.number(text, "the transformer's ratio", 0) for text in (primary, secondary)]
        ratio = sides[0] / sides[1] if min(sides) > 1e-12 else 1.0
    elif side and not side.upper().startswith("P"):
        raise lines.error(f"the last field should be P or S, not {quoted(side)}")
    skew_s = lines.number(skew_us, "the skew", 0) * 1e-6
    return Analog(
        Trace(name or str(number), _primary_unit(unit), phase, ratio, skew_s, circuit=circuit),
        lines.number(a, "the multiplier"),
        lines.number(b, "the offset", 0),
        lines.number(largest, "the largest value", 0),
    )


def _primary_unit(text: str) -> str:
    """Some relays name both sides, as in `V/kV`. Their ratio then leads to the larger unit."""
    sides = {unit: side for side in text.split("/") if (unit := parse_unit(side))}
    if text.count("/") == 1 and all(map(parse_unit, text.split("/"))):
        return sides[max(sides)] if len({unit.base for unit in sides}) == 1 else text
    return text


def _rates(lines: _Lines) -> tuple[tuple[float, int], ...]:
    count = lines.count(",".join(lines.fields("the number of rates")), "the number of rates", 1e5)
    if not count and ":" in lines.peek():
        return ((0.0, 0),)
    rates, ends = [], []
    for _ in range(count or 1):
        rate, last, *surplus = lines.fields("a rate and its last sample", 2)
        rates.append(lines.number(rate, "the rate", 0))
        ends.append(lines.count(last, "the last sample's number", 1e12))
        if surplus or not (1e-3 <= rates[-1] <= 1e10 or (rates[-1] == 0 and count <= 1)):
            raise lines.error("this should be a rate and its last sample, such as 4800,9600")
    # Some recorders give each rate's own number of samples instead of the running one.
    if any(earlier >= later for earlier, later in pairwise(ends)):
        ends = list(accumulate(ends))
    return tuple(zip(rates, ends, strict=True))


def _start(fields: list[str], revision: str, time_code: str) -> datetime | None:
    try:
        day_first, month_first, _ = parse_stamp(
            *(re.sub(r" *([:/.]) *", r"\1", field) for field in fields[:2])
        )
    except ValueError:
        return None
    readings = (month_first, day_first) if revision == "1991" else (day_first, month_first)
    wall_us = next(reading for reading in readings if reading != ABSENT)
    signed = time_code if time_code[:1] in "+-" else f"+{time_code}"
    offset = stated_offset(f"UTC{signed}") if re.fullmatch(r"[-+]\d+(h\d\d)?", signed) else None
    zone = None if offset is None else timezone(offset)
    return as_datetime(wall_us).replace(tzinfo=zone)
