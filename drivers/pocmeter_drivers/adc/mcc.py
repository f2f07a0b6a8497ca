"""A continuous scan on one MCC board, or on two that share a clock."""

from collections.abc import Sequence

import numpy as np

from pocmeter_drivers.adc.converter import StampedBlock
from pocmeter_drivers.adc.daqhats import Board, BoardSetup, Model, Status
from pocmeter_drivers.adc.slips import SlipGuard
from pocmeter_drivers.clock.system import SystemClock
from pocmeter_drivers.errors import DeviceError, InputError
from pocmeter_drivers.texts import Text

MOST_SAMPLES_PER_S = 100_000
_POLL_S = 0.04
_LONGEST_BLOCK_S = 0.5
#: Before each block the boards are asked this often, until they have been seen on time.
_COUNT_EVERY_S, _LEAST_COUNTS, _MOST_COUNTS = 0.0005, 10, 100
_COUNT_IN_DOUBT_S = 0.0002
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
        mains_hz: float,
        slip_tolerance_s: float,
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
        widths = [len(setup.inputs) for setup in setups]
        self._guard = SlipGuard(self.sample_rate, mains_hz, widths, slip_tolerance_s)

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
        self._is_behind = False
        self._guard.restart()
        self.stop()  # a killed process leaves the boards running, and with them the shared clock
        # The follower must be waiting when the first clock edge comes.
        for board in reversed(self._boards):
            board.start(self._wanted_rate, self._ring_scans, follows=board is not self._boards[0])

    def read(self) -> StampedBlock:
        guard, most = self._guard, round(_LONGEST_BLOCK_S * self.sample_rate)
        if guard.fault:
            raise DeviceError(guard.fault)
        if not (self._is_behind or guard.is_in_doubt):
            self._clock.sleep(_POLL_S)
        states, waiting, now_s = self._count()
        scans = min(*waiting, most)
        # After a hardware overrun the ring still holds good samples, though of unknown age.
        ended = [
            (board, state, count)
            for board, state, count in zip(self._boards, states, waiting, strict=True)
            if Status.RUNNING not in state
        ]
        guard.add(np.hstack([board.take(scans) for board in self._boards], dtype=np.float32), now_s)
        volts = guard.release(most, has_ended=bool(ended))
        self._is_behind = scans < min(waiting) or len(volts) == most
        for board, state, count in ended:
            if not count and not len(volts):
                cause = _OVERRUN if Status.HARDWARE_OVERRUN in state else _SCAN_ENDED
                raise DeviceError(cause(board=board.name))
        newer_s = (min(waiting) - scans + guard.held) / self.sample_rate
        taken_s = None if ended else now_s - newer_s
        return StampedBlock(volts.take(self._order, axis=1), taken_s=taken_s, is_alive=scans > 0)

    def stop(self) -> None:
        for board in self._boards:
            board.stop()

    def close(self) -> None:
        for board in self._boards:
            board.close()

    def _count(self) -> tuple[tuple[Status, ...], tuple[int, ...], float]:
        """Each board's state and waiting scans, and the time of that."""
        is_on_time = False
        for count in range(1, _MOST_COUNTS + 1):
            asked_s = self._clock.elapsed_s()
            states, waiting = zip(*(board.status() for board in self._boards), strict=True)
            now_s = self._clock.elapsed_s()
            if any(Status.RUNNING not in state for state in states):
                break
            delivered = [self._guard.taken + scans for scans in waiting]
            is_on_time |= self._guard.count(delivered, asked_s, now_s)
            if is_on_time and count >= _LEAST_COUNTS:
                break
            self._clock.sleep(_COUNT_IN_DOUBT_S if self._guard.is_in_doubt else _COUNT_EVERY_S)
        return states, waiting, now_s
