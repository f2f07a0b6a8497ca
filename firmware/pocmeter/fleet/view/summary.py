"""The fleet on a few pages of paper."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version

from duckdb import DuckDBPyConnection

from pocmeter.evaluate.document import terms
from pocmeter.evaluate.document.blocks import (
    Block,
    Cell,
    Document,
    Figure,
    Heading,
    Key,
    KeyFigures,
    Paragraph,
    Row,
    Table,
)
from pocmeter.evaluate.document.charts.heat_map import heat_map
from pocmeter.evaluate.document.style import Tone
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.fleet.view import queries
from pocmeter.fleet.view.allowances import pools
from pocmeter.fleet.view.dips import shared_dips
from pocmeter.fleet.view.queries import BANDS_PCT, RANKED, Found, Subject
from pocmeter.fleet.view.wording import PHENOMENA, outlook_text, quantity_names
from pocmeter.i18n import ABSENT, Text, Wording

#: Each table is cut to this many rows, the most urgent or the newest.
_ROWS = 25
_MAP_WEEKS = 26
_TONES = (Tone.GOOD, Tone.NEAR, Tone.WARNING, Tone.BAD)

_POINT = Text.within("fleet", "Point")
_CUT = Text("The first {shown} of {count}.")
_NONE = Text.within("fleet", "None.")


def summary(results: DuckDBPyConnection, say: Wording, now_us: int) -> Document:
    points = queries.ranking(results, now_us)
    blocks = [
        *_figures(points, say),
        *(block for phenomenon in RANKED for block in _ranking(points, phenomenon, say)),
        *_troubles(points, say),
        *_map(results, say),
        *_trends(results, say),
        *_transformers(results, say),
        *_dips(results, say),
    ]
    return Document(
        say(Text("Fleet summary")),
        f"{say.moment(now_us)} {say.local(now_us):%Z}",
        say,
        blocks,
        footer=f"pocmeter {version('pocmeter')}",
        simulated=any(point["simulated"] for point in points),
    )


def _reserve(reserve_pct: float | None, say: Wording, whole: bool = True) -> Cell:
    if reserve_pct is None:
        return Cell(ABSENT, Tone.FAINT)
    text = say.number(reserve_pct // 1)
    return Cell(text if whole else f"({text})", _TONES[sum(reserve_pct < b for b in BANDS_PCT)])


def _table(
    head: Sequence[Text], rows: Sequence[Row], count: int, align: str, say: Wording
) -> Iterator[Block]:
    yield Table([[*map(say, head)]], rows, align) if rows else Paragraph(say(_NONE))
    if count > len(rows):
        yield Paragraph(say(_CUT, shown=len(rows), count=count), small=True)


def _figures(points: list[Found], say: Wording) -> Iterator[Block]:
    def beyond(phenomenon: str) -> int:
        return sum((point[f"{phenomenon}_reserve_pct"] or 0) < 0 for point in points)

    counts = (
        (len(points), Text.within("fleet", "Points")),
        (beyond("emission"), Text("Beyond an emission limit")),
        (beyond("en50160"), Text("Beyond an EN 50160 limit")),
        (sum(bool(point["silent"]) for point in points), Text("Silent meters")),
    )
    yield KeyFigures([(str(count), say(text)) for count, text in counts])
    yield Paragraph(
        say(
            Text(
                "Reserve is 1 − value / limit, at the worst quantity of a point's last four whole "
                "weeks. It is no verdict: a current beyond its limit may still comply. Figures in "
                "brackets are from part of a week."
            )
        ),
        small=True,
    )
    labels = ("≥ 50", "25 … 50", "0 … 25", "< 0")
    yield Key([(Cell(" ", tone), f"{text} %") for tone, text in zip(_TONES, labels, strict=True)])


def _ranking(points: list[Found], phenomenon: str, say: Wording) -> Iterator[Block]:
    column, names = f"{phenomenon}_reserve_pct", quantity_names(say)
    verdict = "verdict" if phenomenon == "emission" else f"{phenomenon}_verdict"
    ranked = sorted((p for p in points if p[column] is not None), key=lambda p: p[column])
    rows: list[Row] = [
        [
            point["name"],
            names.get(point[f"{phenomenon}_quantity"], ABSENT),
            say.day(point[f"{phenomenon}_week"]),
            terms.verdict_cell(Verdict(point[verdict] or Verdict.UNDECIDED), say),
            _reserve(point[column], say, point["whole"]),
            say.share(point["completeness_pct"]),
        ]
        for point in ranked[:_ROWS]
    ]
    head = (
        _POINT,
        Text.within("plot", "Quantity"),
        Text.within("fleet", "Week from"),
        terms.RESULT,
        Text("Reserve, %"),
        Text.within("fleet", "Valid values"),
    )
    yield Heading(say(PHENOMENA[phenomenon]))
    yield from _table(head, rows, len(ranked), "llllr", say)


def _troubles(points: list[Found], say: Wording) -> Iterator[Block]:
    rows: list[Row] = []
    for point in points:
        silent = point["silent"] and say(Text.within("fleet", "Silent"))
        doubt = point["wiring_in_doubt"] and say(Text.within("fleet", "Wiring in doubt"))
        if notes := [*filter(None, (silent, doubt, point["pull_fault"], point["fault"]))]:
            last = say.day(say.local(point["last_value_us"])) if point["last_value_us"] else ABSENT
            rows.append([point["name"], last, "; ".join(notes)])
    head = (_POINT, Text.within("fleet", "Last value"), Text.within("fleet", "Finding"))
    yield Heading(say(Text("Meters that need attention")))
    yield from _table(head, rows[:_ROWS], len(rows), "l", say)


def _map(results: DuckDBPyConnection, say: Wording) -> Iterator[Block]:
    found = queries.heat_map(results, Subject(), weeks=_MAP_WEEKS, count=_ROWS)
    if not found["points"]:
        return
    mondays, points = found["mondays"], found["points"]
    labels = ["" if k % 2 else say.day(monday, year=False) for k, monday in enumerate(mondays)]
    cells = [
        [_reserve(c["reserve_pct"], say, c["whole"]) if c else Cell("") for c in point["cells"]]
        for point in points
    ]
    caption = say(_CUT, shown=len(points), count=found["count"]) * (found["count"] > len(points))
    yield Heading(say(Text("Emission reserve by week, %")))
    yield Figure([heat_map([point["name"] for point in points], labels, cells)], caption)


def _trends(results: DuckDBPyConnection, say: Wording) -> Iterator[Block]:
    found = [
        (phenomenon, point)
        for phenomenon in RANKED
        for point in queries.trends(results, Subject(phenomenon))
        if point["course"] in ("shrinking", "used_up")
    ]
    rows: list[Row] = [
        [
            f"{point['name']} ({say(PHENOMENA[phenomenon])})",
            outlook_text(point, say),
            f"{say.number(point['slope_pct'], 1)} ± {say.number(point['slope_range_pct'], 1)}",
        ]
        for phenomenon, point in found[:_ROWS]
    ]
    head = (_POINT, Text.within("fleet", "Outlook"), Text("Percentage points a year"))
    yield Heading(say(Text("Shrinking reserves")))
    yield from _table(head, rows, len(found), "llr", say)
    yield Paragraph(
        say(
            Text(
                "Only points with a year of data. The ranges hold with about 90 % if trend and "
                "season go on as they were."
            )
        ),
        small=True,
    )


def _transformers(results: DuckDBPyConnection, say: Wording) -> Iterator[Block]:
    found = [(pool, order) for pool in pools(results) if (order := pool.tightest)]
    found.sort(key=lambda each: -each[1].surely_used_a / each[1].limit_a)
    rows: list[Row] = [
        [
            pool.transformer,
            str(order.order),
            *map(say.significant, (order.limit_a, order.used_a, order.reallocatable_a)),
        ]
        for pool, order in found[:_ROWS]
    ]
    amperes = (Text("Granted, A"), Text("Used, A"), Text("Free, A"))
    head = (Text.within("fleet", "Transformer"), terms.ORDER, *amperes)
    yield Heading(say(Text.within("fleet", "Transformers")))
    yield from _table(head, rows, len(found), "lr", say)
    yield Paragraph(
        say(
            Text(
                "Each transformer's most used order, with its customers added by the summation law."
            )
        ),
        small=True,
    )


def _dips(results: DuckDBPyConnection, say: Wording) -> Iterator[Block]:
    found, unclear = shared_dips(results, _ROWS), Text("Cannot be told")
    rows: list[Row] = [
        [
            f"{say.moment(event['start_us'], seconds=True)} {say.local(event['start_us']):%Z}",
            event["points"][0]["name"] if event["nearest"] else say(unclear),
            str(len(event["points"])),
            say.percent(event["points"][0]["level_pct"]),
        ]
        for event in found["events"]
    ]
    head = (
        terms.FROM,
        Text("Nearest to the cause"),
        Text.within("fleet", "Points"),
        Text.within("fleet", "Residual voltage"),
    )
    yield Heading(say(Text("Dips at several points")))
    yield from _table(head, rows, found["count"], "llr", say)
