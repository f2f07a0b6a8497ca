"""Puts the section together: the overview, each disturbance, and the lines for page one."""

from collections import Counter
from collections.abc import Iterator, Sequence

from pocmeter.evaluate.disturbances.json_part import disturbances_json
from pocmeter.evaluate.disturbances.result import DisturbanceKind as Kind
from pocmeter.evaluate.disturbances.result import (
    Disturbances,
    JudgedDisturbance,
    SidedEvent,
)
from pocmeter.evaluate.disturbances.sections import charts, figures, texts
from pocmeter.evaluate.disturbances.sections.advice import advice
from pocmeter.evaluate.document import terms
from pocmeter.evaluate.document.blocks import (
    Block,
    Bullets,
    Cell,
    Figure,
    Heading,
    Paragraph,
    Row,
    Table,
)
from pocmeter.evaluate.document.charts.drawing import Drawing
from pocmeter.evaluate.document.style import Tone
from pocmeter.evaluate.emission.result import Assessment
from pocmeter.evaluate.emission.sections.terms import named_orders
from pocmeter.evaluate.phenomenon import Part
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.i18n import ABSENT, NO_BREAK, Text, Wording
from pocmeter.rules.disturbances import disturbance_limits, kva_per_ampere, ripple_control_orders

_MOST_EVENTS = 15


def build(found: Disturbances, assessment: Assessment, say: Wording) -> Part:
    writer = _SectionWriter(found, assessment, say)
    return Part([*writer.blocks()], disturbances_json(found, assessment.site), [*writer.findings()])


class _SectionWriter:
    def __init__(self, found: Disturbances, assessment: Assessment, say: Wording) -> None:
        self._found, self._assessment, self._say = found, assessment, say
        self._site, self._settings = assessment.site, assessment.site.disturbances
        self._limits = disturbance_limits(assessment.site)

    def findings(self) -> Iterator[tuple[str, Cell]]:
        """One line for the verdicts that call for action, and one for all other results."""
        say = self._say
        grave: list[tuple[Verdict, str]] = []
        others: list[tuple[Verdict, str]] = []
        for (verdict, indication), text in texts.SUMMARIES.items():
            if names := [
                texts.NAMES[kind]
                for kind, one in self._found.by_kind.items()
                if (one.verdict, one.indication) == (verdict, indication)
            ]:
                calls = verdict in (Verdict.FAILS, Verdict.COMPLIES_WITH_RISK)
                (grave if calls else others).append((verdict, say(text, names=say.listed(names))))
        all_pass = not grave and len(others) == 1 and others[0][0] is Verdict.COMPLIES
        topic = say(texts.TITLE)
        if grave:
            yield topic, Cell(" ".join(said for _, said in grave), terms.TONES[grave[0][0]])
        if others:
            tone = Tone.GOOD if all_pass else Tone.PLAIN
            yield "" if grave else topic, Cell(" ".join(said for _, said in others), tone)
        if relaxation := self._relaxation():
            yield say(texts.RELAXATION_TOPIC), Cell(relaxation)

    def blocks(self) -> Iterator[Block]:
        say = self._say
        keys = sorted(self._settings.model_dump(exclude_defaults=True))
        own = [say(texts.OWN_SETTINGS, keys=", ".join(keys))] if keys else []
        yield Heading(say(texts.TITLE), new_page=True)
        yield Paragraph(" ".join([say(texts.INTRODUCTION), *own]))
        yield self._overview()
        yield Paragraph(say(texts.TABLE_NOTE, percentile=self._settings.percentile), small=True)
        if relaxation := self._relaxation():
            yield Paragraph(relaxation, lead=f"{say(texts.RELAXATION_TOPIC)}:")
        yield from self._flicker()
        yield from self._voltage_changes()
        yield from self._unbalance()
        yield from self._notches()
        yield from self._spectrum(Kind.INTERHARMONICS)
        yield from self._spectrum(Kind.BANDS)

    def _overview(self) -> Table:
        head = [terms.RESULT, texts.OWN_PART, terms.LIMIT, texts.IN_THE_VOLTAGE]
        head += [texts.WHERE, texts.BASIS]
        rows = [self._row(one) for one in self._found.by_kind.values()]
        return Table([["", *map(self._say, head)]], rows, "llcccll")

    def _row(self, one: JudgedDisturbance) -> Row:
        say, worst = self._say, one.worst
        place = [figures.where(worst, one, say)]
        if worst.value is not None and sum(week.affects_verdict for week in one.weeks) > 1:
            week = next(week for week in one.weeks if worst in week.results)
            place.append(say(texts.WEEK, day=week.start))
        return [
            Cell(say(texts.NAMES[one.kind]), bold=True),
            figures.result_cell(one.verdict, one.indication, say),
            figures.own_part(worst, one, say),
            figures.limit_of(worst, one.kind, say),
            figures.with_unit(worst.measured, one.kind, say),
            ", ".join(filter(None, place)),
            say(texts.BASES[worst.basis]) if worst.basis else ABSENT,
        ]

    def _subsection(
        self, title: Text, sentences: Sequence[str], kinds: Sequence[Kind], chart: Drawing | None
    ) -> Iterator[Block]:
        yield Heading(self._say(title), 2)
        yield Paragraph(" ".join(sentences))
        found = (self._found.by_kind[kind] for kind in kinds)
        items = [item for one in found for item in advice(one, self._assessment, self._say)]
        # Pst and Plt share their remedy, which then follows both figures.
        if items := list(dict.fromkeys(reversed(items)))[::-1]:
            yield Bullets(items)
        if chart:
            yield Figure([chart])

    def _time_chart(self, kind: Kind, title: Text) -> Drawing | None:
        return charts.time_chart(self._found.by_kind[kind], title, self._site, self._say)

    def _flicker(self) -> Iterator[Block]:
        say, limit = self._say, self._limits.pst
        sentences = [say(texts.METHODS[Kind.PST], factor=self._settings.single_pst_factor)]
        if limit.bounds and not limit.binds:
            least, greatest = limit.bounds
            sentences.append(say(texts.FLICKER_BOUNDS, least=least, greatest=greatest))
            sentences += [say(texts.FLICKER_SHARE, limit=limit.value)] if limit.value else []
        chart = self._time_chart(Kind.PST, texts.CUSTOMER_PST)
        return self._subsection(texts.FLICKER, sentences, [Kind.PST, Kind.PLT], chart)

    def _voltage_changes(self) -> Iterator[Block]:
        say, kind, limits = self._say, Kind.VOLTAGE_CHANGE, self._limits
        usual, rare = limits.voltage_change_pct.value, limits.rare_voltage_change_pct.value
        rate = self._settings.rare_changes_per_min
        sentences = [say(texts.METHODS[kind], usual=usual, rare=rare, rate=rate)]
        if (changes := self._found.changes) and changes.count:
            seen = say.significant(changes.per_minute, 2)
            sentences.append(say(texts.LARGE_CHANGES, usual=usual, number=changes.count, rate=seen))
        if events := [one for one in self._found.events if not one.event.excluded]:
            counts = Counter(one.side for one in events)
            sentences.append(say(texts.EVENTS, **{str(s): counts[s] for s in texts.SIDES}))
        chart = self._time_chart(kind, texts.CHANGE_CHART)
        yield from self._subsection(texts.NAMES[kind], sentences, [kind], chart)
        if events:
            yield from self._events(events)

    def _events(self, events: Sequence[SidedEvent]) -> Iterator[Block]:
        say = self._say
        largest = sorted(events, key=lambda one: -abs(one.event.level_pct - 100))[:_MOST_EVENTS]
        head = [texts.TIME, texts.EVENT, texts.SIDE, texts.DURATION, texts.CHANGE, texts.OWN_PART]
        rows: list[Row] = [
            [
                say.moment(one.event.start_us, seconds=True),
                say(texts.EVENT_KINDS[one.event.kind]),
                Cell(say(texts.SIDES[one.side]), bold=True),
                say.duration(one.event.duration_s) if one.event.duration_s else ABSENT,
                say.percent(one.change_pct, 1),
                say.percent(one.own_pct, 1),
            ]
            for one in sorted(largest, key=lambda one: one.event.start_us)
        ]
        yield Table([[*map(say, head)]], rows, "lllr")
        if len(events) > len(largest):
            yield Paragraph(say(texts.LARGEST_EVENTS, shown=len(largest)), small=True)

    def _unbalance(self) -> Iterator[Block]:
        say, kind = self._say, Kind.UNBALANCE
        sentences = [say(texts.METHODS[kind])]
        if (kva := self._found.unbalanced_power_kva) is not None:
            limit_kva = (self._found.by_kind[kind].worst.limit or 0) * kva_per_ampere(self._site)
            sentences.append(
                say(texts.POWER, kva=say.number(kva, 1), limit=say.number(limit_kva, 1))
            )
        chart = self._time_chart(kind, texts.UNBALANCE_CHART)
        return self._subsection(texts.NAMES[kind], sentences, [kind], chart)

    def _notches(self) -> Iterator[Block]:
        say, kind, notches = self._say, Kind.NOTCHES, self._found.notches
        sentences = [say(texts.METHODS[kind])]
        if (one := self._found.by_kind[kind]).worst.value == 0:
            sentences += [] if notches else [say(texts.NO_NOTCHES)]
            if (one.indication or one.verdict) is Verdict.COMPLIES:
                sentences.append(say(texts.NONE_HIDDEN, width=self._settings.shortest_notch_us))
        yield from self._subsection(texts.NAMES[kind], sentences, [kind], None)
        if rows := [
            [
                say(texts.SIDES[one.side]),
                say.moment(one.time_us),
                f"≥{NO_BREAK}" * one.lower_bound + say.percent(one.depth_pct, 1),
                f"{say.number(one.width_s * 1e6)}{NO_BREAK}µs",
            ]
            for one in notches
        ]:
            head = [texts.SIDE, texts.TIME, texts.DEPTH, texts.WIDTH]
            yield Table([[*map(say, head)]], rows, "llr")

    def _spectrum(self, kind: Kind) -> Iterator[Block]:
        say, one = self._say, self._found.by_kind[kind]
        sentences = [say(texts.METHODS[kind])]
        if kind is Kind.INTERHARMONICS and (orders := ripple_control_orders(self._site)):
            sentences.append(say(texts.RIPPLE_CONTROL, orders=say.ranges(orders)))
        if 0 < len(absent := one.absent) < len(one.checks):
            sentences.append(say(texts.ABSENT_ONES, places=figures.places(absent, kind, say)))
        return self._subsection(
            texts.NAMES[kind], sentences, [kind], charts.spectrum_chart(one, say)
        )

    def _relaxation(self) -> str:
        say, found = self._say, self._found
        places = [named_orders(list(found.relaxed_orders), say)] if found.relaxed_orders else []
        if found.relaxed_interharmonics:
            places.append(figures.places(found.relaxed_interharmonics, Kind.INTERHARMONICS, say))
        pct = self._settings.relaxation_pct
        return say(texts.RELAXATION, pct=pct, places="; ".join(places)) if places else ""
