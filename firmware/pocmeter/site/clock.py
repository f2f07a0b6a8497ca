"""[clock]: where the time comes from."""

from typing import Annotated, Literal

from pydantic import Field

from pocmeter.site.section import PathKey, Section


class Clock(Section):
    rtc: Literal["none", "ds3231", "kernel"] = Field(
        "none", description="The real-time clock: a DS3231 on I2C, or one that the kernel drives."
    )
    i2c_bus: int = Field(1, ge=0, description="The DS3231's I2C bus.")
    gps_port: Annotated[str | None, PathKey.SERIAL_PORT] = Field(
        None,
        description="A GPS receiver's serial port. Leave it out when gpsd has the port.",
        examples=["/dev/serial0"],
    )
    gps_baud: int = Field(9600, ge=1200, le=921600, description="The receiver's baud rate.")
    gps_delay_s: float = Field(
        0.1, ge=0, lt=1, description="How long after its second the receiver's sentence ends."
    )
    max_error_s: float = Field(
        2, gt=0, description="The system clock counts as synchronised up to this error bound."
    )
    step_s: float = Field(
        2, ge=0.1, le=60, description="A larger error is corrected in one step, a smaller slowly."
    )
