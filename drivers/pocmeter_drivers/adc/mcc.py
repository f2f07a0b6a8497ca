"""A continuous scan on one MCC board, or on two that share a clock."""

from collections.abc import Sequence

import numpy as np

from pocmeter_drivers.adc.converter import StampedBlock
from pocmeter_drivers.adc.daqhats import Board, BoardSetup, Model, Status
from pocmeter_drivers.clock.system import SystemClock
from pocmeter_drivers.errors import DeviceError, InputError
from pocmeter_drivers.texts import Text

MOST_SAMPLES_PER_S = 100_000
_POLL_S = 0.05
_LONGEST_BLOCK_S = 0.5
#: Boards on one clock deliver equally many scans, give or take a transfer. If one leads by
#: `_APART_S` for `_APART_FOR_S`, their samples are of different instants and every angle is wrong.
_APART_S, _APART_FOR_S = 0.03, 2.0
_OVERRUN = Text("Hardware overrun on the {board}. Stop other busy programs.")
_SCAN_ENDED = Text("Scan ended on the {board}. Stop other busy programs.")


class MccConverter:
    """`columns` are (address, input) pairs. The first board's clock drives the other."""

    start_s = 2.0

    def __init__(
        self,
        library: str,
        model: Model,
        setups: Sequence[BoardSetup],
        columns: Sequence[tuple[int, int]],
        wanted_rate: float,
        buffer_s: float,
    ) -> None:
        self._clock = SystemClock()
        self._boards = [Board(library, model, setup) for setup in setups]
        scanned = [(setup.address, number) for setup in setups for number in setup.inputs]
        self._order = [scanned.index(column) for column in columns]
        inputs = {setup.address: setup.inputs for setup in setups}
        self.places = tuple(inputs[address].index(number) for address, number in columns)
        self.spacing_s = model.spacing_s
        pair = Text("pair of {model}")(model=model.name)
        self.description = model.name if len(setups) == 1 else pair
        self.remarks: tuple[str, ...] = ()
        self._wanted_rate = wanted_rate
        self.sample_rate = min(board.actual_rate(wanted_rate) for board in self._boards)
        if not self.sample_rate:
            count = max(len(setup.inputs) for setup in setups)
            raise InputError(
                Text(
                    "With {inputs} inputs an {model} takes at most {rate} samples a second. Lower"
                    " [adc] sample_rate_hz, or use a second board."
                )(inputs=count, model=model.name, rate=MOST_SAMPLES_PER_S // count)
            )
        self._ring_scans = round(buffer_s * self.sample_rate)
        self._is_behind = False
        self._apart_scans = 0

    def open(self) -> None:
        try:
            for board in self._boards:
                board.open()
            self.remarks = tuple(
                f"The {board.name} runs without its factory calibration. "
                "Run sudo daqhats_read_eeproms."
                for board in self._boards
                if not board.is_calibrated()
            )
        except DeviceError:
            self.close()
            raise

    def start(self) -> None:
        self._is_behind, self._apart_scans = False, 0
        self.stop()  # a killed process leaves the boards running, and with them the shared clock
        # The follower must be waiting when the first clock edge comes.
        for board in reversed(self._boards):
            board.start(self._wanted_rate, self._ring_scans, follows=board is not self._boards[0])

    def read(self) -> StampedBlock:
        if not self._is_behind:
            self._clock.sleep(_POLL_S)
        states, waiting = zip(*(board.status() for board in self._boards), strict=True)
        now_s = self._clock.elapsed_s()
        scans = min(*waiting, round(_LONGEST_BLOCK_S * self.sample_rate))
        self._is_behind = scans < min(waiting)
        # After a hardware overrun the ring still holds good samples, though of unknown age.
        ended = [
            (board, state, count)
            for board, state, count in zip(self._boards, states, waiting, strict=True)
            if Status.RUNNING not in state
        ]
        for board, state, count in ended:
            if not count:
                cause = _OVERRUN if Status.HARDWARE_OVERRUN in state else _SCAN_ENDED
                raise DeviceError(cause(board=board.name))
        if not ended:
            self._check_in_step(max(waiting) - min(waiting), scans)
        volts = np.hstack([board.take(scans) for board in self._boards], dtype=np.float32)
        taken_s = None if ended else now_s - (min(waiting) - scans) / self.sample_rate
        return StampedBlock(volts.take(self._order, axis=1), taken_s=taken_s)

    def stop(self) -> None:
        for board in self._boards:
            board.stop()

    def close(self) -> None:
        for board in self._boards:
            board.close()

    def _check_in_step(self, difference: int, scans: int) -> None:
        is_apart = difference > _APART_S * self.sample_rate
        self._apart_scans = self._apart_scans + scans if is_apart else 0
        if self._apart_scans > _APART_FOR_S * self.sample_rate and not self._is_behind:
            raise DeviceError(
                Text("The two boards are out of step. Check the wire between their CLK.")
            )
