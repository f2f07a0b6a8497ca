"""A UPS board's battery, as its INA219 measures it."""

import contextlib
from dataclasses import dataclass

from pocmeter_drivers.errors import DeviceError
from pocmeter_drivers.i2c import Chip
from pocmeter_drivers.texts import Text

# The INA219's registers.
_CONFIGURATION, _SHUNT, _BUS = 0, 1, 2
#: 32 V and 320 mV ranges, 32 readings averaged, continuous. The counts' sizes are the same on all.
_WIDEST_RANGES = 0x3EEF
_SHUNT_V_PER_COUNT, _BUS_V_PER_COUNT = 10e-6, 4e-3
_EMPTY_CELL_V, _FULL_CELL_V = 3.0, 4.2
_CREDIBLE_CELL_V = (2.4, 4.6)
#: What Waveshare's demo writes to the controller of the UPS HAT (D) before it powers off.
_POWER_ON_REGISTER, _POWER_ON_WHEN_SUPPLIED = 0x01, 0x55


@dataclass(frozen=True)
class UpsModel:
    address: int
    shunt_ohm: float
    cells: int
    discharge_positive: bool
    #: The I2C address of a controller that can start the Pi again.
    controller: int | None = None


#: As in uvjim/rpi_waveshare_ups, which follows Waveshare's demos of the UPS HAT (B) and (D).
MODELS = {
    "waveshare_b": UpsModel(0x42, 0.1, 2, discharge_positive=False),
    "waveshare_d": UpsModel(0x43, 0.01, 1, discharge_positive=True, controller=0x2D),
}


@dataclass(frozen=True)
class Battery:
    #: Interpolated from the voltage between empty and full, so only a rough figure.
    charge_pct: float
    #: Negative while charging.
    discharge_a: float


class Ups:
    def __init__(self, bus: int, model: UpsModel) -> None:
        self._bus, self._model = bus, model
        self._chip = Chip(bus, model.address)

    def read(self) -> Battery:
        model = self._model
        shunt_v = int.from_bytes(self._chip.read(_SHUNT, 2), signed=True) * _SHUNT_V_PER_COUNT
        battery_v = (int.from_bytes(self._chip.read(_BUS, 2)) >> 3) * _BUS_V_PER_COUNT
        # For the next reading: averaging is off after every loss of the chip's supply.
        self._chip.write(_CONFIGURATION, _WIDEST_RANGES.to_bytes(2))
        cell_v = battery_v / model.cells
        # A wrong cell count would look like an empty battery, and shut the meter down.
        if not _CREDIBLE_CELL_V[0] < cell_v < _CREDIBLE_CELL_V[1]:
            raise DeviceError(
                Text.counted(
                    "{volts:.2f} V does not suit {count} lithium cell. "
                    "Check the battery, and ups and ups_cells in [panel].",
                    "{volts:.2f} V does not suit {count} lithium cells. "
                    "Check the battery, and ups and ups_cells in [panel].",
                )(volts=battery_v, count=model.cells)
            )
        share = (cell_v - _EMPTY_CELL_V) / (_FULL_CELL_V - _EMPTY_CELL_V)
        sign = 1 if model.discharge_positive else -1
        return Battery(100 * min(1.0, max(0.0, share)), sign * shunt_v / model.shunt_ohm)

    def start_when_supplied(self) -> None:
        """Call it just before shutting down. A board without a controller cannot do it."""
        if self._model.controller is not None:
            with contextlib.closing(Chip(self._bus, self._model.controller)) as controller:
                controller.write(_POWER_ON_REGISTER, [_POWER_ON_WHEN_SUPPLIED])

    def close(self) -> None:
        self._chip.close()
