"""[panel]: the button, LED, display, battery and USB stick."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pocmeter.i18n import Text
from pocmeter.site.section import BadKey, PathKey, Section

#: The pins that the MCC boards and I2C use. An LED on GPIO 16 would keep resetting the MCC 128.
_TAKEN_GPIOS = (0, 1, 2, 3, 8, 9, 10, 11, 12, 13, 16, 20, 26)


class Panel(Section):
    enabled: bool | None = Field(
        None, description="Use the panel. Default: on a Raspberry Pi.", examples=[True]
    )
    button: bool = Field(True, description="A button is fitted, between its GPIO and ground.")
    button_gpio: int = Field(17, ge=0, le=27, description="The button's GPIO (BCM number).")
    long_press_s: float = Field(
        5, ge=1, le=30, description="Holding the button this long ends the campaign and shuts down."
    )
    led: bool = Field(True, description="An LED is fitted, between its GPIO and ground.")
    led_gpio: int = Field(27, ge=0, le=27, description="The LED's GPIO (BCM number).")
    display: bool = Field(True, description="An SSD1306 display of 128 × 64 pixels is fitted.")
    display_address: int = Field(0x3C, ge=8, le=0x77, description="Its I2C address.")
    show_pin: bool = Field(
        True, description="Show the web page's PIN and the Wi-Fi key on the display."
    )
    i2c_bus: int = Field(1, ge=0, description="The I2C bus of the display and the UPS.")
    usb_folder: Annotated[str, PathKey.LOCKED] = Field(
        "/media/pocmeter", description="Reports are copied to sticks mounted here; empty for never."
    )
    usb_archive: bool = Field(
        False, description="Copy the campaign's archive to the stick with each report."
    )
    ups: Literal["none", "waveshare_b", "waveshare_d"] = Field(
        "none", description="The UPS board with an INA219. The ups_ keys override its values."
    )
    ups_address: int | None = Field(
        None, ge=8, le=0x77, description="The INA219's I2C address.", examples=[0x42]
    )
    ups_shunt_ohm: float | None = Field(None, gt=0, description="Its shunt.", examples=[0.1])
    ups_cells: int | None = Field(
        None, ge=1, le=6, description="Lithium cells in series.", examples=[2]
    )
    ups_discharge_positive: bool | None = Field(
        None, description="Its shunt voltage is positive on battery.", examples=[False]
    )
    on_battery_a: float = Field(
        0.15, gt=0, description="A larger discharge current means that the supply has failed."
    )
    shutdown_pct: float = Field(
        15, ge=0, le=90, description="On battery, shut down at this charge."
    )

    @model_validator(mode="after")
    def _gpios_are_free(self) -> Self:
        for key in ("button_gpio", "led_gpio"):
            if getattr(self, key) in _TAKEN_GPIOS:
                raise BadKey(
                    key, Text("belongs to the converter or I2C; use 4, 17, 22 to 25 or 27")
                )
        if self.button and self.led and self.button_gpio == self.led_gpio:
            raise BadKey("led_gpio", Text("must differ from button_gpio"))
        return self
