"""Takes an observation's trends apart into blocks of columns with common times."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pocmeter.formats.pqdif import layout, limits
from pocmeter.formats.pqdif.ids import (
    Characteristic,
    OwnTag,
    QuantityType,
    Tag,
    UnitId,
    ValueType,
)
from pocmeter.formats.pqdif.limits import PqdifFault
from pocmeter.formats.pqdif.meanings import (
    ANGLES,
    MEANS,
    ORDER_TOLERANCE,
    ChannelFacts,
    Meaning,
    is_flag,
    meanings_of,
)
from pocmeter.formats.pqdif.observations import (
    ChannelDefinition,
    ChannelInstance,
    Floats,
    Observation,
)
from pocmeter.formats.pqdif.tracks import FEWEST_TREND_ROWS, Claim, TrendBlock
from pocmeter.formats.tables.choices import AngleConvention, RowInterval
from pocmeter.formats.tables.local_time import Times
from pocmeter.formats.tables.mapping import ColumnMap, MappedColumn
from pocmeter.records.values import BAND_CENTRES_HZ, ORDERS, Flag

#: A harmonic subgroup takes in the lines 5 Hz to either side.
_SUBGROUP_HZ = 5.5
#: Handling one order of a spectrum takes about as long as this many plain values.
_VALUES_PER_ORDER = 100
_OF_EVENTS = (QuantityType.WAVEFORM, QuantityType.PHASOR, QuantityType.MAGDURTIME)
_LABELS = {ValueType.MIN: "MIN", ValueType.MAX: "MAX"} | dict.fromkeys(ANGLES, "angles")


class TrendReader:
    def __init__(
        self, site_hz: float, angles: AngleConvention | None, mapping: ColumnMap | None
    ) -> None:
        self._site_hz, self._angles, self._mapping = site_hz, angles, mapping
        self._translated: tuple[list[ChannelDefinition], list[MappedColumn | None]] = [], []
        #: The names of what has values and was not taken, in the order of the file.
        self.unused: dict[str, None] = {}
        self.mapped_keys: set[str] = set()
        self.has_unconfirmed_angles = self.has_spectra = False

    def blocks(self, observation: Observation) -> Iterator[TrendBlock]:
        if observation.source.is_own:
            yield from self._own_block(observation)
            return
        blocks: dict[bytes, TrendBlock] = {}

        def block_at(times_us: Times) -> TrendBlock:
            observation.spend(len(times_us))
            if (key := times_us.tobytes()) not in blocks:
                blocks[key] = TrendBlock(times_us, np.zeros(len(times_us), np.uint32), [])
            return blocks[key]

        bands = _band_definitions(observation)
        for channel in observation.channels:
            definition = channel.definition
            if definition.quantity_type == QuantityType.RESPONSE and not observation.triggered:
                if spectrum := list(self._spectrum(observation, channel)):
                    block_at(np.array([observation.start_us])).series += spectrum
            elif _is_trend(observation, channel):
                block = block_at(observation.times_us(channel))
                flagging = is_flag(definition) or self._is_mapped_flag(definition)
                status = definition.find(ValueType.STATUS, *(MEANS if flagging else ()))
                if len(states := observation.values(channel, status)[: len(block.flags)]):
                    block.flags[: len(states)][np.abs(states) > 0] = Flag.FOREIGN
                    block.has_flags = True
                if not flagging:
                    block.series += self._series(observation, channel, channel.number in bands)
            elif definition.quantity_type not in _OF_EVENTS:
                self.unused[definition.name] = None
        for block in blocks.values():
            yield from _without_repeated_columns(block)

    def _own_block(self, observation: Observation) -> Iterator[TrendBlock]:
        """Reads an observation that pocmeter wrote. Its first channel lists all the rows."""
        row_s = observation.content.number(OwnTag.ROW_S)
        if row_s is None or not observation.channels:
            return
        rows, *others = observation.channels
        times_us = observation.times_us(rows)
        flags, durations_s = observation.values(rows, 1), observation.values(rows, 2)
        if not (
            any(step.us == row_s * 1e6 for step in RowInterval)
            and len(times_us) == len(flags) == len(durations_s) > 0
            and rows.definition.series[1].characteristic == layout.ROWS
            and (np.diff(times_us) >= 0).all()
            and ((flags >= 0) & (flags <= sum(Flag))).all()
            and ((durations_s >= 0) & (durations_s <= 2 * row_s)).all()
        ):
            raise PqdifFault("the list of an observation's rows is damaged")
        block = TrendBlock(
            times_us, flags.astype(np.uint32), [], True, round(row_s * 1e6), durations_s
        )
        bands = _band_definitions(observation)
        for channel in others:
            if is_flag(channel.definition):
                continue
            its_times_us = observation.times_us(channel)
            for claim, values in self._series(observation, channel, channel.number in bands):
                if its_times_us is not times_us:
                    observation.spend(len(times_us))
                    spread = np.full(len(times_us) + 1, np.nan)
                    at = np.searchsorted(times_us, its_times_us[: len(values)])
                    spread[at] = values[: len(at)]
                    values = spread[:-1]
                block.series.append((claim, values))
        yield from _without_repeated_columns(block)

    def _series(
        self, observation: Observation, channel: ChannelInstance, is_band: bool
    ) -> Iterator[tuple[Claim, Floats]]:
        definition, hertz = channel.definition, channel.content.number(Tag.CHANNEL_FREQUENCY)
        facts = ChannelFacts(
            channel.content.whole(Tag.CHANNEL_GROUP_ID),
            None if hertz is None else hertz / (observation.source.nominal_hz or self._site_hz),
            round(hertz) if hertz and is_band else None,
        )
        meanings = meanings_of(definition, facts, self._mapped(observation, channel))
        for meaning in meanings:
            values = observation.values(channel, meaning.position)
            yield from self._claimed(observation, channel, meaning, values)
        if len(meanings) < len(channel.series) - 1:
            self._note_unused(channel, facts, {meaning.position for meaning in meanings})

    def _claimed(
        self, observation: Observation, channel: ChannelInstance, meaning: Meaning, values: Floats
    ) -> Iterator[tuple[Claim, Floats]]:
        column, name = meaning.column, channel.definition.name
        if not len(values):
            return
        if column.field == "angle_deg" and not observation.source.is_own:
            if self._angles is None:
                self.has_unconfirmed_angles = True
                self.unused[f"{name} (angles)"] = None
                return
            if self._angles is AngleConvention.COSINE and column.order:
                # The reference moves by a quarter of the fundamental, and each order by its own.
                values = values + (90 * (1 - column.order) + 180) % 360 - 180
        if meaning.factor != 1:
            with np.errstate(over="ignore"):
                values = values * meaning.factor
        yield Claim(column, channel.number, name, meaning.rank, meaning.unitless), values

    def _note_unused(self, channel: ChannelInstance, facts: ChannelFacts, used: set[int]) -> None:
        definition = channel.definition
        for position, series in enumerate(channel.series):
            value_type = definition.series[position].value_type
            stored = series.vector(Tag.SERIES_VALUES)
            if position in used or value_type in (ValueType.TIME, ValueType.STATUS):
                continue
            if stored is None or not len(stored):
                continue
            if max(facts.group or 0, facts.multiple or 0) >= ORDERS:
                self.unused[f"{definition.name} (above order {ORDERS - 1})"] = None
            elif used:
                self.unused[f"{definition.name} ({_LABELS.get(value_type, 'other series')})"] = None
            else:
                self.unused[definition.name] = None

    def _mapped(self, observation: Observation, channel: ChannelInstance) -> MappedColumn | None:
        if not self._mapping:
            return None
        definitions = observation.source.definitions
        if self._translated[0] is not definitions:
            titles = [[one.name] for one in definitions]
            self._translated = definitions, self._mapping.translate(titles)
        if not (mapped := self._translated[1][channel.number]):
            return None
        self.mapped_keys.add(mapped.key)
        return mapped

    def _is_mapped_flag(self, definition: ChannelDefinition) -> bool:
        return self._mapping is not None and definition.name in self._mapping.flag

    def _spectrum(
        self, observation: Observation, channel: ChannelInstance
    ) -> Iterator[tuple[Claim, Floats]]:
        """One instant's harmonics, as if each order were a channel with one row."""
        definition = channel.definition
        axes = [
            at
            for at, one in enumerate(definition.series)
            if one.unit == UnitId.HERTZ or one.value_type == ValueType.FREQUENCY
        ]
        hertz = observation.values(channel, axes[0] if axes else None)
        by_order = tuple(
            one._replace(characteristic=Characteristic.SPECTRA_HGROUP, statistic=at in axes)
            for at, one in enumerate(definition.series)
        )
        listed = definition._replace(series=by_order)
        meanings = meanings_of(listed, ChannelFacts(1), None)
        if not (len(hertz) and meanings) or meanings[0].column.field == "angle_deg":
            self.unused[definition.name] = None
            return
        self.has_spectra = True
        series = {one.position: observation.values(channel, one.position) for one in meanings}
        sizes = series[meanings[0].position][: len(hertz)]
        nominal_hz = observation.source.nominal_hz or self._site_hz
        with np.errstate(all="ignore"):
            hertz = hertz[: len(sizes)]
            fine = len(hertz) > 1 and np.median(np.abs(np.diff(hertz))) < 0.9 * nominal_hz
            orders = np.round(hertz / nominal_hz)
            apart_hz = np.abs(hertz - orders * nominal_hz)
            near = apart_hz <= (_SUBGROUP_HZ if fine else ORDER_TOLERANCE * nominal_hz)
            near &= (orders >= 1) & (orders < ORDERS)
            power = np.bincount(orders[near].astype(int), np.square(sizes[near]), ORDERS)
        lines = np.flatnonzero(near)
        # The line nearest to each order comes last, and so gives the angle.
        nearest = {int(orders[at]): at for at in lines[np.argsort(-apart_hz[lines])].tolist()}
        for order, at in sorted(nearest.items()):
            observation.spend(_VALUES_PER_ORDER)
            for meaning in meanings_of(listed, ChannelFacts(order), None):
                is_size = meaning.position == meanings[0].position
                values = (
                    np.sqrt(power[[order]]) if is_size else series[meaning.position][at : at + 1]
                )
                yield from self._claimed(observation, channel, meaning, values)


def _is_trend(observation: Observation, channel: ChannelInstance) -> bool:
    kind = channel.definition.quantity_type
    if kind not in (QuantityType.VALUELOG, QuantityType.PHASOR):
        return False
    if not len(times_us := observation.times_us(channel)):
        return False
    if kind == QuantityType.PHASOR:
        return not is_event_trace(observation, times_us)
    # Some writers call every observation triggered, and others add a snapshot to each event.
    long = len(times_us) >= FEWEST_TREND_ROWS and np.ptp(times_us) >= RowInterval.TEN_MINUTES.us
    return bool(long or not observation.triggered)


def is_event_trace(observation: Observation, times_us: Times) -> bool:
    """Whether RMS values follow an event cycle by cycle."""
    steps_us = np.diff(times_us)
    return observation.triggered or bool(len(steps_us) and np.median(steps_us) < 100_000)


def _band_definitions(observation: Observation) -> set[int]:
    """The definitions of 200 Hz bands. One centre alone may be a harmonic, so the name decides."""
    centres: dict[int, set[float | None]] = defaultdict(set)
    called = set()
    for channel in observation.channels:
        centres[channel.number].add(channel.content.number(Tag.CHANNEL_FREQUENCY))
        if "band" in channel.definition.name.lower():
            called.add(channel.number)
    return {
        number
        for number, found in centres.items()
        if found <= set(BAND_CENTRES_HZ) and (len(found) > 1 or number in called)
    }


def _without_repeated_columns(block: TrendBlock) -> Iterator[TrendBlock]:
    """A column that a block has twice goes into a further one, so that the two are compared."""
    layers: list[list[tuple[Claim, Floats]]] = [[]]
    seen: Counter[str] = Counter()
    for claim, values in block.series:
        depth = seen[key := claim.column.name + claim.column.field]
        seen[key] += 1
        if depth == len(layers):
            if depth >= limits.REPEATS:
                raise PqdifFault(f"more than {limits.REPEATS} channels give {claim.column.name}")
            layers.append([])
        layers[depth].append((claim, values))
    if block.series or block.has_flags:
        yield from (replace(block, series=layer) for layer in layers)
