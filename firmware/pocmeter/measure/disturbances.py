"""Turns the core's results into the records of the customer's own disturbances."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pocmeter._core import ffi, lib
from pocmeter.measure.bandwidth import highest_carried_hz
from pocmeter.measure.notch_shapes import CYCLES, RESOLVED_PERIODS, NotchShape, find_notches
from pocmeter.records.base import Record
from pocmeter.records.disturbances import CurrentFlicker, CurrentProducts, LoadChanges, Notches
from pocmeter.records.layout import Rows, struct_dtype
from pocmeter.records.values import CURRENTS, PHASE_SLOTS, SLOT, VOLTAGES, are_phase_to_phase
from pocmeter_drivers.source import FrontEnd

_CUSTOMER = struct_dtype("pm_customer")
#: Without a known filter, the inputs are taken to carry this share of the sample rate.
_CARRIED_SHARE = 0.4
#: With fewer orders than this within the bandwidth, no edge stands out from the harmonics.
_LEAST_ORDERS = 30
_MOST_NOTCHES = 24


def six_phasors(fundamentals: Rows) -> NDArray[np.complex64]:
    """From `pm_fundamentals` to the records' axis of six."""
    phasors = fundamentals["re"] + 1j * fundamentals["im"]
    return np.ascontiguousarray(phasors[..., PHASE_SLOTS], np.complex64)


def _stamp(value: Any, channels: tuple[str, ...]) -> tuple[int, int, int, tuple[str, ...]]:
    return value.start_us, value.end_us, value.flags, channels


def customer_records(aggregate: Any, channels: tuple[str, ...]) -> list[Record]:
    """What goes with a 10-min `pm_aggregate`."""
    if not aggregate.customer.measured:
        return []
    stamp = _stamp(aggregate.value, channels)
    found = np.frombuffer(bytearray(ffi.buffer(ffi.addressof(aggregate.customer))), _CUSTOMER)[0]
    mean, swings = six_phasors(found["mean"]), found["swings"][: found["swing_count"]]
    before, after = six_phasors(swings["before"]), six_phasors(swings["after"])
    records: list[Record] = [
        CurrentProducts(*stamp, mean, found["current_products"].view(np.complex64)[..., 0]),
        LoadChanges(
            *stamp,
            swings["time_us"].copy(),
            before,
            after,
            swings["as_large"].copy(),
            swings["unrest_v"].copy(),
        ),
    ]
    if found["has_flicker"]:
        figures = found["mixes"], found["pst_v_per_ohm"], found["weighted"], found["rms_products"]
        records.append(CurrentFlicker(*stamp, mean, *figures))
    return records


@dataclass(frozen=True, eq=False)
class _Snapshot:
    """A few cycles of all slots. `cycle` is the mains' period in samples."""

    roughness: float
    scans: NDArray[np.float32]
    cycle: float


class NotchRecorder:
    """Looks at a few cycles every 3 s, and measures the roughest of each 10 min.

    It keeps the roughest currents beside the roughest voltages, so that a neighbour's deeper
    notches do not hide the customer's.
    """

    def __init__(
        self,
        handle: Any,
        channels: tuple[str, ...],
        sample_rate: float,
        frequency_hz: float,
        three_wire: bool,
        front_end: FrontEnd,
    ) -> None:
        self._handle, self._channels, self._sample_rate = handle, channels, sample_rate
        voltages = [name for name in channels if SLOT[name] < VOLTAGES.stop]
        corners_hz = [highest_carried_hz(front_end, name, frequency_hz, 3) for name in voltages]
        self._bandwidth_hz = min([_CARRIED_SHARE * sample_rate, *corners_hz])
        self._is_possible = bool(voltages) and self._bandwidth_hz >= _LEAST_ORDERS * frequency_hz
        self._sums = _searched_sums(voltages, three_wire)
        self._coils = [SLOT[name] for name in channels if name in front_end.differentiated]
        self._coil_scale = 2 * np.pi * frequency_hz / sample_rate
        self._roughness = ffi.new("float[2]")
        #: By the voltages' roughness, and by the currents'.
        self._roughest: dict[int, _Snapshot] = {}

    def sample(self, value: Any) -> None:
        """Keeps the newest cycles if they are the roughest yet. `value` is the latest 3-s value."""
        if not self._is_possible or value.flags:
            return
        cycle = self._sample_rate / value.frequency_hz
        count = 2 * int(CYCLES * cycle / 2) + 2
        if not lib.pm_meter_roughness(self._handle, count, self._roughness):
            return
        scans = None
        for half, roughness in enumerate(self._roughness):
            if half not in self._roughest or roughness > self._roughest[half].roughness:
                scans = self._newest_scans(count) if scans is None else scans
                self._roughest[half] = _Snapshot(roughness, scans, cycle)

    def _newest_scans(self, count: int) -> NDArray[np.float32]:
        scans = np.empty((count, lib.PM_SLOTS), np.float32)
        first = lib.pm_meter_position(self._handle) - count
        lib.pm_meter_waveform(self._handle, first, count, ffi.from_buffer("float[]", scans))
        return scans

    def collect(self, value: Any) -> list[Record]:
        """Measures the kept cycles, for the 10-min `pm_value` that has just ended."""
        snapshots = {id(snapshot.scans): snapshot for snapshot in self._roughest.values()}
        self._roughest = {}
        if not snapshots:
            return []
        found = [self._shapes(snapshot) for snapshot in snapshots.values()]
        shapes = [shape for some, _ in found for shape in some[:_MOST_NOTCHES]]

        def column(name: str, *shape: int) -> NDArray[np.float32]:
            return np.array([getattr(one, name) for one in shapes], np.float32).reshape(-1, *shape)

        sample_s = np.float32(1 / self._sample_rate)
        record = Notches(
            *_stamp(value, self._channels),
            resolved_s=RESOLVED_PERIODS / self._bandwidth_hz,
            across=column("across", 3).astype(np.int8),
            depth_pct=100 * column("depth"),
            width_s=column("width") * sample_s,
            area_vs=column("area", 3) * sample_s,
            step_a=column("step", 3),
            least_edge_pct=100 * max(least_edge for _, least_edge in found),
        )
        return [record]

    def _shapes(self, snapshot: _Snapshot) -> tuple[list[NotchShape], float]:
        scans = snapshot.scans.astype(np.float64)
        scans[:, self._coils] = np.cumsum(scans[:, self._coils], axis=0) * self._coil_scale
        period = self._sample_rate / self._bandwidth_hz
        return find_notches(
            scans[:, VOLTAGES], scans[:, CURRENTS], self._sums, snapshot.cycle, period
        )


def _searched_sums(voltages: list[str], three_wire: bool) -> NDArray[np.int8]:
    """The phase-to-phase voltages, and with four wires those to neutral, from the voltage slots."""
    own = np.eye(3, dtype=np.int8)[[SLOT[name] for name in voltages]]
    if are_phase_to_phase(tuple(voltages)):
        return np.vstack([own, own.sum(axis=0, dtype=np.int8)]) if len(own) == 2 else own
    pairs = [one - other for index, one in enumerate(own) for other in own[index + 1 :]]
    return np.array(pairs if three_wire and pairs else [*pairs, *own], np.int8)
