"""The wiring check of every value of a campaign. Similar values share one check."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pocmeter.measure.cleaning import Cleaner
from pocmeter.measure.wiring.check import check_value
from pocmeter.measure.wiring.explaining import ClampJudge
from pocmeter.measure.wiring.remedies import identity
from pocmeter.records.findings import Finding
from pocmeter.records.values import CURRENTS, SLOT, VOLTAGES, Values
from pocmeter.site import Site

Complexes = NDArray[np.complexfloating]
Mask = NDArray[np.bool_]

#: The fundamental, and the two harmonics that most loads draw and few supplies resonate at.
KEPT_ORDERS = (1, 5, 7)
#: Values are alike whose currents differ by less than this share of the largest (about 6°), whose
#: voltages differ by less than this share of nominal, and whose loads by less than this factor.
_LIKE_CURRENT = 0.1
_LIKE_VOLTAGE = 0.03
_LIKE_LOAD = 1.5
#: With a lower prevailing ratio the current turned within the value, and its angle tells nothing.
_STEADY_RATIO = 0.8


@dataclass(frozen=True, eq=False)
class Survey:
    """The valid values that have angles, in order of time."""

    channels: frozenset[str]
    start_us: NDArray[np.int64]
    end_us: NDArray[np.int64]
    #: To the star point. Both have the shape (value, phase, order of `KEPT_ORDERS`).
    voltage_v: Complexes
    current_a: Complexes
    #: Each finding, as the highest load shows it, and which values show it.
    findings: list[tuple[Finding, Mask]]

    @property
    def load_a(self) -> NDArray[np.floating]:
        """The largest phase current of each value."""
        return np.asarray(np.nan_to_num(abs(self.current_a[..., 0])).max(axis=1))

    @property
    def lagging_a(self) -> Complexes:
        """The fundamental currents, each with the angle by which it lags its phase's voltage."""
        turns = np.exp(1j * np.angle(self.voltage_v[..., 0]))
        return np.asarray(self.current_a[..., 0].conj() * turns)


def survey(batches: Iterable[Values], site: Site) -> Survey:
    """Checks a campaign's values, and keeps the phasors from which the polarity is judged."""
    cleaner, smallest_a = Cleaner(site), ClampJudge(site).smallest_a
    empty = np.empty((0, 3, len(KEPT_ORDERS)), np.complex64)
    parts = [(np.empty(0, np.int64), np.empty(0, np.int64), empty, empty)]
    shown: dict[str, list[tuple[Finding, NDArray[np.intp]]]] = {}
    channels: set[str] = set()
    count = 0
    for batch in batches:
        values = batch.part(cleaner.valid(batch.rows) & _has_steady_angles(batch, smallest_a))
        channels.update(values.channels)
        for group in _similar_groups(values, site, smallest_a):
            for found in check_value(values, int(group[0]), site):
                shown.setdefault(identity(found), []).append((found, count + group))
        rows = values.rows
        parts.append((rows["start_us"].copy(), rows["end_us"].copy(), *star_phasors(values, site)))
        count += len(rows)
    start_us, end_us, voltage_v, current_a = map(np.concatenate, zip(*parts, strict=True))
    result = Survey(frozenset(channels), start_us, end_us, voltage_v, current_a, [])
    load_a = result.load_a
    for groups in shown.values():
        found, _ = max(groups, key=lambda group: load_a[group[1][0]])
        mask = np.zeros(count, np.bool_)
        mask[np.concatenate([members for _, members in groups])] = True
        result.findings.append((found, mask))
    return result


def star_phasors(values: Values, site: Site) -> tuple[Complexes, Complexes]:
    """The voltages to the star point and the line currents, at `KEPT_ORDERS`."""
    phasors = _phasors(values, KEPT_ORDERS)
    voltage_v = phasors[:, VOLTAGES]
    if values.phase_to_phase:
        third = -np.nansum(voltage_v, axis=1, keepdims=True)
        absent = np.isnan(voltage_v)
        voltage_v = np.where(absent & (absent.sum(axis=1, keepdims=True) == 1), third, voltage_v)
        voltage_v = (voltage_v - np.roll(voltage_v, 1, axis=1)) / 3
    elif site.grid.level == "MV":
        voltage_v = voltage_v - voltage_v.mean(axis=1, keepdims=True)
    return voltage_v, phasors[:, CURRENTS]


def _phasors(values: Values, orders: tuple[int, ...]) -> Complexes:
    sizes, angles_deg = (values.rows[name][..., orders] for name in ("magnitude", "angle_deg"))
    return np.asarray(np.where(sizes == 0, 0, sizes * np.exp(1j * np.radians(angles_deg))))


def _has_steady_angles(values: Values, smallest_a: float) -> Mask:
    rows = values.rows
    turned = rows["prevailing"][:, CURRENTS, 1] < _STEADY_RATIO
    sizes_a = np.nan_to_num(rows["magnitude"][:, CURRENTS, 1])
    large = sizes_a > np.maximum(smallest_a, 0.5 * sizes_a.max(axis=1, keepdims=True))
    return np.asarray(np.isfinite(rows["angle_deg"][..., 1]).any(1) & ~(turned & large).any(1))


def _similar_groups(values: Values, site: Site, smallest_a: float) -> Iterator[NDArray[np.intp]]:
    """Groups of rows that all lie close to their group's first."""
    first, third = np.moveaxis(np.nan_to_num(_phasors(values, (1, 3))), -1, 0)
    neutral = slice(SLOT["IN"], SLOT["IN"] + 1)
    currents = [first[:, CURRENTS]]
    if "IN" in values.channels:
        currents += [first[:, neutral], third[:, neutral], third[:, CURRENTS].sum(1, keepdims=True)]
    largest_a = abs(first[:, CURRENTS]).max(axis=1, keepdims=True)
    flows = largest_a > smallest_a
    scale_a = np.maximum(largest_a, smallest_a)
    features = np.hstack(
        [
            first[:, VOLTAGES] / (_LIKE_VOLTAGE * site.grid.wired_v(values.phase_to_phase)),
            *(flows * part / (_LIKE_CURRENT * scale_a) for part in currents),
            np.log(scale_a) / np.log(_LIKE_LOAD),
        ]
    )
    left = np.arange(len(features))
    while len(left):
        near = abs(features[left] - features[left[0]]).max(axis=1) <= 1
        near[0] = True
        yield left[near]
        left = left[~near]


def runs(shown: Mask, interrupts: Mask) -> list[tuple[int, int]]:
    """The first and last index of each run of `shown` that nothing of `interrupts` lies in."""
    places = np.flatnonzero(shown)
    breaks = np.flatnonzero(np.diff(np.cumsum(interrupts)[places])) + 1
    return [(int(run[0]), int(run[-1])) for run in np.split(places, breaks) if len(run)]
