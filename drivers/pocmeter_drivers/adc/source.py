"""A converter and its sensors as a source of samples that recovers by itself."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter_drivers.adc.converter import Converter, StampedBlock
from pocmeter_drivers.clock.system import SystemClock
from pocmeter_drivers.errors import DeviceError
from pocmeter_drivers.source import Block, Correction, FrontEnd, SourceInfo
from pocmeter_drivers.texts import Text, text_of

#: A dead board can go on reporting that it runs, so silence this long is a fault.
STALL_S = 2.0
#: After this many faults in a row, the device is reset and reopened, and not merely restarted.
RESTARTS = 2
#: A fault after this much good signal starts the count again.
RECOVERED_S = 60.0
#: A sample counts as clipped at this share of the range, as a converter saturates a little early.
CLIPS_AT = 0.99


@dataclass(frozen=True)
class Sensor:
    channel: str
    #: Volts or amperes per volt at the input; negative for the opposite polarity.
    scale_per_v: float
    range_v: float
    offset_v: float = 0.0
    differentiates: bool = False
    correction: Correction | None = None


class AdcSource:
    """Answers a fault by restarting the scan, then by reopening the device, for as long as it
    takes.

    Meanwhile it yields empty blocks that say what is wrong. Those do not feed systemd's watchdog,
    which restarts the whole meter as the last resort.
    """

    def __init__(
        self,
        converter: Converter,
        sensors: Sequence[Sensor],
        spacing_s: float | None = None,
        remarks: tuple[str, ...] = (),
    ) -> None:
        self._converter = converter
        self._clock = SystemClock()
        self._scale = np.array([[sensor.scale_per_v for sensor in sensors]], np.float32)
        self._offset = np.array([[sensor.offset_v for sensor in sensors]], np.float32)
        self._has_offsets = bool(self._offset.any())
        self._nothing = np.empty((0, len(sensors)), np.float32)
        self._closed = False
        self._delivered = 0
        converter.open()
        #: Each channel's place in the multiplexer's burst.
        self.places = {one.channel: k for one, k in zip(sensors, converter.places, strict=True)}
        self.spacing_s = converter.spacing_s if spacing_s is None else spacing_s
        self.info = SourceInfo(
            str(converter.description),
            tuple(sensor.channel for sensor in sensors),
            converter.sample_rate,
            live=True,
            front_end=self._front_end(sensors),
            remarks=remarks + converter.remarks,
        )

    def _front_end(self, sensors: Sequence[Sensor]) -> FrontEnd:
        return FrontEnd(
            skew_s={channel: place * self.spacing_s for channel, place in self.places.items()},
            clip_level={
                one.channel: (CLIPS_AT * one.range_v - abs(one.offset_v)) * abs(one.scale_per_v)
                for one in sensors
            },
            correction={one.channel: one.correction for one in sensors if one.correction},
            differentiated=frozenset(one.channel for one in sensors if one.differentiates),
        )

    def blocks(self) -> Iterator[Block]:
        faults = 0
        reason: Text | str = ""
        while not self._closed:
            self._delivered = 0
            try:
                if faults > RESTARTS:
                    self._converter.close()
                    self._converter.open()
                self._converter.start()
                yield from self._scan(reason)
            except DeviceError as error:
                self._converter.stop()
                recovered = self._delivered > RECOVERED_S * self.info.sample_rate
                faults = 1 if recovered else faults + 1
                reason = text_of(error)
                yield from self._pause(reason, 0 if self._delivered else min(faults, 10))

    def close(self) -> None:
        self._closed = True
        self._converter.stop()
        self._converter.close()

    def _scan(self, fault: Text | str) -> Generator[Block, None, None]:
        """Yields one scan's blocks. The first reports a gap if a `fault` ended the scan before."""
        deadline_s = self._clock.elapsed_s() + self._converter.start_s
        while not self._closed:
            # Taken before the read, so that a pause of this process is not blamed on the board.
            asked_s = self._clock.elapsed_s()
            block = self._converter.read()
            if len(block.samples):
                deadline_s = self._clock.elapsed_s() + STALL_S
                self._delivered += len(block.samples)
                lost, reason = (None, fault) if fault else (block.lost, block.loss_reason)
                yield StampedBlock(self._scaled(block.samples), lost, reason, block.taken_s)
                fault = ""
            elif block.is_alive:
                deadline_s = self._clock.elapsed_s() + STALL_S
                yield Block(self._nothing, loss_reason=fault)
            elif asked_s > deadline_s:
                raise DeviceError(
                    Text("No samples come from the {converter}. Check its connections.")(
                        converter=self._converter.description
                    )
                )
            else:
                yield Block(self._nothing, loss_reason=fault)

    def _scaled(self, volts: NDArray[np.float32]) -> NDArray[np.float32]:
        """Converts to volts and amperes. The factors are tiled: NumPy is slow along short rows."""
        count = len(volts)
        if len(self._scale) < count:
            self._scale = np.tile(self._scale[0], (count, 1))
        if not self._has_offsets:
            return volts * self._scale[:count]
        if len(self._offset) < count:
            self._offset = np.tile(self._offset[0], (count, 1))
        samples = volts - self._offset[:count]
        samples *= self._scale[:count]
        return samples

    def _pause(self, reason: Text, seconds: int) -> Generator[Block, None, None]:
        yield Block(self._nothing, loss_reason=reason)
        for _ in range(5 * seconds):
            if self._closed:
                return
            self._clock.sleep(0.2)
            yield Block(self._nothing, loss_reason=reason)
