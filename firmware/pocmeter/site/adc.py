"""[adc]: the converter and its inputs."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from pocmeter.i18n import Text
from pocmeter.site.section import BadKey, BadValue, Channel, PathKey, Section


class ResponsePoint(Section):
    hz: float = Field(gt=0, description="The frequency.")
    gain: float = Field(1, ge=0.1, le=10, description="The sensor's reading over the true value.")
    phase_deg: float = Field(
        0, ge=-360, le=360, description="The reading's angle less the true one; a lag is negative."
    )


def _ascending(points: tuple[ResponsePoint, ...]) -> tuple[ResponsePoint, ...]:
    if any(low.hz >= high.hz for low, high in pairwise(points)):
        raise BadValue(Text("list the points of response by rising hz, each frequency once"))
    return points


class InputFilter(Section):
    order: int = Field(6, ge=1, le=10, description="The order of the Butterworth low-pass.")
    corner_hz: float | None = Field(
        None,
        ge=500,
        le=100_000,
        description="Its corner. Leave it out for another kind of filter.",
        examples=[3500],
    )
    response: tuple[ResponsePoint, ...] = Field(
        (),
        description="The remaining gain and phase that all channels share.",
        examples=[[{"hz": 2500, "gain": 0.99, "phase_deg": -2}]],
    )

    _response_ascends = field_validator("response")(_ascending)

    @model_validator(mode="after")
    def _order_has_a_corner(self) -> Self:
        if self.corner_hz is None and self.order != InputFilter.model_fields["order"].default:
            raise BadKey("corner_hz", Text("give the filter's corner with its order"))
        return self


class AdcChannel(Section):
    connected: bool = Field(True, description="False leaves the channel out.")
    input: int | None = Field(
        None,
        ge=0,
        le=11,
        description="The converter's input: 3 is CH3, or A3 on an Arduino.",
        examples=[3],
    )
    scale_per_v: float | None = Field(
        None,
        gt=0,
        description="Volts or amperes at the sensor per volt at the input.",
        examples=[100],
    )
    offset_v: float = Field(0, ge=-1, le=1, description="What the input reads without a signal.")
    inverted: bool = Field(False, description="The sensor's output has the opposite polarity.")
    bare_rogowski: bool = Field(
        False,
        description="A Rogowski coil without an integrator; give its scale at the mains frequency.",
    )
    highpass_hz: float | None = Field(
        None,
        gt=0,
        le=25,
        description="Undoes a first-order high-pass, such as an integrator's.",
        examples=[0.5],
    )
    lowpass_hz: float | None = Field(
        None,
        ge=500,
        description="Undoes a first-order low-pass, such as an RC filter.",
        examples=[7200],
    )
    difference: tuple[ResponsePoint, ...] = Field(
        (),
        description="This channel's own gain and phase error, beyond [adc.filter].",
        examples=[[{"hz": 50, "phase_deg": 0.4}, {"hz": 2500, "gain": 0.97, "phase_deg": -3}]],
    )
    response: tuple[ResponsePoint, ...] = Field(
        (),
        description="The older form: filter and difference in one table. Use difference instead.",
    )

    _tables_ascend = field_validator("difference", "response")(_ascending)


class Adc(Section):
    device: Literal["mcc128", "mcc118", "daqopen"] = Field(
        "mcc128", description="The converter: an MCC HAT, or an Arduino Due with DaqOpen firmware."
    )
    sample_rate_hz: float = Field(
        12500, ge=2000, le=64000, description="Per channel. The nearest possible rate is used."
    )
    voltage_scale_v_per_v: float = Field(
        100, gt=0, description="The voltage sensors' ratio: 100 for 100:1."
    )
    current_scale_a_per_v: float = Field(
        100, gt=0, description="The current sensors' amperes per volt: 100 for 10 mV/A."
    )
    voltage_board: int = Field(0, ge=0, le=7, description="MCC: the voltage board's address.")
    current_board: int = Field(
        0, ge=0, le=7, description="MCC: the current board's address. Join two boards' CLK."
    )
    voltage_range_v: Literal[1, 2, 5, 10] = Field(
        10, description="MCC 128: the ± range of the voltage board."
    )
    current_range_v: Literal[1, 2, 5, 10] = Field(
        10, description="MCC 128: the ± range of the current board."
    )
    differential: bool = Field(False, description="MCC 128: four differential inputs per board.")
    skew_us: float | None = Field(
        None,
        ge=0,
        le=130,
        description="From one input's conversion to the next. Default: the data sheet's.",
        examples=[9.8],
    )
    buffer_s: float = Field(
        8, ge=1, le=60, description="How long the meter may be held up without losing samples."
    )
    slip_tolerance_ms: float = Field(
        1,
        ge=0.2,
        le=100,
        description="MCC: samples that stay later than this count as lost, and the scan restarts.",
    )
    library: Annotated[str, PathKey.LOCKED] = Field(
        "libdaqhats.so.1", description="MCC: the maker's shared library."
    )
    port: Annotated[str | None, PathKey.SERIAL_PORT] = Field(
        None,
        description="DaqOpen: the serial port. Default: found by USB.",
        examples=["/dev/ttyACM0"],
    )
    full_scale_v: float = Field(3.3, gt=0, description="DaqOpen: the span of the 4096 codes.")
    filter: InputFilter = Field(
        default_factory=InputFilter, description="The low-pass that is the same in every channel."
    )
    channels: dict[Channel, AdcChannel] = Field(
        default_factory=dict,
        description="Settings of single channels, as [adc.channels.I1].",
        examples=[{"I1": {"inverted": True}}],
    )

    @model_validator(mode="after")
    def _device_can_do_it(self) -> Self:
        ranges = {self.voltage_range_v, self.current_range_v}
        if self.device != "mcc128" and (ranges != {10} or self.differential):
            raise BadValue(Text("only the mcc128 has a choice of range and differential inputs"))
        if self.device == "daqopen" and (self.voltage_board or self.current_board):
            raise BadKey(
                "voltage_board", Text("voltage_board and current_board are for the MCC boards only")
            )
        if self.voltage_board == self.current_board and len(ranges) > 1:
            raise BadValue(
                Text(
                    "a board has one range: make voltage_range_v and current_range_v equal, or "
                    "put the currents on a second board with current_board"
                )
            )
        for name, channel in self.channels.items():
            if channel.bare_rogowski and name.startswith("U"):
                raise BadValue(
                    Text("bare_rogowski is for currents, and {name} is a voltage")(name=name)
                )
        return self

    def channel(self, name: str) -> AdcChannel:
        return next((one for key, one in self.channels.items() if key == name), AdcChannel())

    def scale_per_v(self, name: str) -> float:
        common = self.voltage_scale_v_per_v if name.startswith("U") else self.current_scale_a_per_v
        return self.channel(name).scale_per_v or common

    def range_v(self, name: str) -> float:
        """The largest signal that the channel's input takes, either way."""
        if self.device == "daqopen":
            return self.full_scale_v / 2
        return self.voltage_range_v if name.startswith("U") else self.current_range_v
