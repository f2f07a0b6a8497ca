"""Turns [adc] into a source of samples."""

from pocmeter.i18n import Text
from pocmeter.records.values import SLOT
from pocmeter.site import Site
from pocmeter.site.adc import Adc
from pocmeter.supervisor.acquisition.response import corrections, short_tables
from pocmeter_drivers.adc.converter import Converter
from pocmeter_drivers.adc.source import AdcSource, Sensor
from pocmeter_drivers.errors import InputError
from pocmeter_drivers.source import Correction

#: Each channel's board and input.
Connections = dict[str, tuple[int, int]]


def open_adc(site: Site) -> AdcSource:
    """Samples are in volts and amperes at the sensors: the ratios of [sensors] are not applied."""
    adc = site.adc
    wired = connections(site)
    undoing = corrections(adc, list(wired))
    sensors = [_sensor(adc, name, undoing.get(name)) for name in wired]
    mains_hz = site.grid.frequency_hz
    converter = _due(adc, wired) if adc.device == "daqopen" else _mcc(adc, wired, mains_hz)
    spacing_s = None if adc.skew_us is None else adc.skew_us / 1e6
    remarks = assumed_scales(site) + short_tables(adc, list(wired), mains_hz)
    return AdcSource(converter, sensors, spacing_s, remarks)


def connections(site: Site) -> Connections:
    adc = site.adc
    usual = site.grid.channels
    by_slot = {SLOT[name]: name for name in usual}
    for name in adc.channels:
        if by_slot.setdefault(SLOT[name], name) != name:
            raise InputError(
                Text(
                    "[adc.channels.{channel}] does not fit this site's wiring, whose channels are"
                    " {channels}. Rename it, or change [grid] wiring."
                )(channel=name, channels=" ".join(usual))
            )
    names = [name for _, name in sorted(by_slot.items()) if adc.channel(name).connected]
    if not names:
        raise InputError(Text("No channel in [adc.channels] is connected. Connect at least one."))
    wired = {name: _connection(adc, name) for name in names}
    _check_inputs(adc, wired)
    return wired


def assumed_scales(site: Site) -> tuple[str, ...]:
    """A remark for each sensor scale left at its default: the signal cannot show a wrong one."""
    adc = site.adc
    unscaled = {name[0] for name in connections(site) if adc.channel(name).scale_per_v is None}
    return tuple(
        f"The {kind} sensors are assumed to give 1 V per {getattr(adc, key):g} {unit}. "
        f"Confirm it with [adc] {key}."
        for letter, kind, unit, key in (
            ("U", "voltage", "V", "voltage_scale_v_per_v"),
            ("I", "current", "A", "current_scale_a_per_v"),
        )
        if letter in unscaled and key not in adc.model_fields_set
    )


def _connection(adc: Adc, name: str) -> tuple[int, int]:
    is_current, phase = divmod(SLOT[name], 4)
    if adc.voltage_board != adc.current_board:
        usual = phase
    else:
        # Each current follows its voltage, which keeps the skew within a power pair small.
        usual = 7 - is_current if phase == 3 else 2 * phase + is_current
    chosen = adc.channel(name).input
    return adc.current_board if is_current else adc.voltage_board, (
        usual if chosen is None else chosen
    )


def _check_inputs(adc: Adc, wired: Connections) -> None:
    inputs = 12 if adc.device == "daqopen" else 4 if adc.differential else 8
    users: dict[tuple[int, int], str] = {}
    for name, (board, number) in wired.items():
        if number >= inputs:
            raise InputError(
                Text(
                    "{channel} is on input {number}, but this converter has inputs 0 to {last}. "
                    "Change [adc.channels.{channel}] input, or use a second board."
                )(channel=name, number=number, last=inputs - 1)
            )
        if (other := users.setdefault((board, number), name)) != name:
            raise InputError(
                Text(
                    "{first} and {second} are both on input {number}. Give each its own input in "
                    "[adc.channels]."
                )(first=other, second=name, number=number)
            )


def _sensor(adc: Adc, name: str, correction: Correction | None) -> Sensor:
    channel = adc.channel(name)
    return Sensor(
        name,
        adc.scale_per_v(name) * (-1 if channel.inverted else 1),
        adc.range_v(name),
        channel.offset_v,
        channel.bare_rogowski,
        correction,
    )


def _due(adc: Adc, wired: Connections) -> Converter:
    from pocmeter_drivers.adc.due import DueConverter

    pins = [number for _, number in wired.values()]
    return DueConverter(adc.port, pins, adc.sample_rate_hz, adc.full_scale_v)


def _mcc(adc: Adc, wired: Connections, mains_hz: int) -> Converter:
    from pocmeter_drivers.adc.daqhats import MODELS, BoardSetup
    from pocmeter_drivers.adc.mcc import MccConverter

    columns = list(wired.values())
    ranges_v = {adc.voltage_board: adc.voltage_range_v, adc.current_board: adc.current_range_v}
    setups = [
        BoardSetup(address, inputs, range_v, adc.differential)
        for address, range_v in ranges_v.items()
        if (inputs := tuple(sorted(number for board, number in columns if board == address)))
    ]
    model = MODELS[adc.device]
    return MccConverter(
        adc.library,
        model,
        setups,
        columns,
        adc.sample_rate_hz,
        adc.buffer_s,
        mains_hz,
        adc.slip_tolerance_ms / 1000,
    )
