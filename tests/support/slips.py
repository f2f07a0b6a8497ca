"""A plant on the fake MCC boards, with lost samples or a real event, and the truth to compare."""

import contextlib
from dataclasses import dataclass

import numpy as np

from pocmeter.supervisor.acquisition import open_adc
from support.sites import make_site

WITHOUT_NEUTRAL = {"channels": {"IN": {"connected": False}}}
LAYOUTS = {
    "7 inputs": {},
    "6 inputs": WITHOUT_NEUTRAL,
    "two boards": {"current_board": 1, "sample_rate_hz": 25000},
    "two boards, 3 + 3": {"current_board": 1} | WITHOUT_NEUTRAL,
}
ALL = (1, 1, 1)


@dataclass(frozen=True)
class Change:
    """Factors and forward jumps, by phase, that hold for `lasts_s`."""

    volts: tuple = ALL
    volts_deg: tuple = (0, 0, 0)
    amperes: tuple = ALL
    amperes_deg: tuple = (0, 0, 0)
    lasts_s: float = 99.0


def jump(degrees, **more):
    return Change(volts_deg=(degrees,) * 3, amperes_deg=(degrees,) * 3, **more)


EVENTS = {
    "dip": Change((0.7,) * 3, lasts_s=0.1),
    "dip of half a cycle": Change((0.4,) * 3, lasts_s=0.01),
    "dip on one phase with a jump": Change((0.5, 1, 1), (25, 0, 0), lasts_s=0.3),
    "dip between two phases": Change((1, 0.66, 0.66), (0, -19, 19), lasts_s=0.2),
    "short circuit": Change((0.05, 1, 1), amperes=(2.3, 1, 1), amperes_deg=(20, 0, 0)),
    "swell": Change((1.2,) * 3, lasts_s=0.5),
    "interruption": Change((0,) * 3, amperes=(0,) * 3, lasts_s=1.0),
    "lasting interruption": Change((0,) * 3, amperes=(0,) * 3),
    "lost phase": Change((0, 1, 1), amperes=(0, 1, 1)),
    "reversed phase order": Change(ALL, (0, -120, 120), ALL, (0, -120, 120)),
    "load on": Change(amperes=(3,) * 3),
    "load off": Change(amperes=(0,) * 3),
    "power reverses": Change(amperes_deg=(180,) * 3),
    "capacitors on": Change(amperes_deg=(15,) * 3),
    "voltage alone jumps": Change(volts_deg=(10,) * 3),
    "jump and back": jump(20, lasts_s=0.06),
    **{f"jump of {deg}°": jump(deg) for deg in (1.5, 5, 10, 30, 60, 85, 150, 180, -5, -30, -100)},
}


class Plant:
    """Balanced, which is the hardest case. `load_v` is the clamps' output, 0 for idle currents."""

    def __init__(self, hats, clock, layout, load_v, hz=49.9, ppm=80, **keys):
        self._clock, self._load_v, self._hz = clock, load_v, hz
        self._change, self._from_s = Change(), np.inf
        adc = {"library": hats.library} | LAYOUTS[layout] | keys
        two = "current_board" in adc
        self.boards = [hats.plug_in(address) for address in range(1 + two)]
        for board in self.boards:
            board.noise_v, board.clock_error_ppm, board.lost_samples = 350e-6, ppm, 0
        hats.signals = {}
        for k in range(3):
            hats.signals[0, k if two else 2 * k] = lambda t, k=k: self._volts(t, k)
            hats.signals[(1, k) if two else (0, 2 * k + 1)] = lambda t, k=k: self._amperes(t, k)
        self.source = open_adc(make_site(adc=adc))
        self._blocks = self.source.blocks()
        #: The first scan's samples, and when and why each later scan was begun.
        self.samples, self.faults = [], []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.source.close()

    def _wave(self, times_s, phase, size, factors, degrees, lag_deg, fifth):
        during = (times_s >= self._from_s) & (times_s < self._from_s + self._change.lasts_s)
        angle = 2 * np.pi * self._hz * times_s
        angle += np.radians(during * degrees[phase] - 120 * phase - lag_deg)
        shape = np.sin(angle) + fifth * np.sin(5 * angle)
        return size * 2**0.5 * np.where(during, factors[phase], 1) * shape

    def _volts(self, times_s, phase):
        return self._wave(times_s, phase, 2.3, self._change.volts, self._change.volts_deg, 0, 0.03)

    def _amperes(self, times_s, phase):
        change = self._change
        return self._wave(times_s, phase, self._load_v, change.amperes, change.amperes_deg, 20, 0.2)

    def happen(self, change):
        self._change, self._from_s = change, self._clock.elapsed_s()

    def run(self, seconds, until_fault=False):
        until_s = self._clock.elapsed_s() + seconds
        while self._clock.elapsed_s() < until_s and not (until_fault and self.faults):
            block = next(self._blocks)
            if block.lost != 0:
                self.faults.append((self._clock.elapsed_s(), str(block.loss_reason)))
            elif not self.faults:
                self.samples.append(block.samples)

    def compare(self):
        """The time of the first scan's last sample, and the worst error of any, in input volts."""
        samples, info = np.concatenate(self.samples) / 100, self.source.info
        rate = info.sample_rate * (1 + self.boards[0].clock_error_ppm * 1e-6)
        times_s, worst_v = self.started_s + np.arange(len(samples)) / rate, 0.0
        for name, column in zip(info.channels, samples.T, strict=True):
            with contextlib.suppress(ValueError):
                signal = self._volts if name[0] == "U" else self._amperes
                column = column - signal(times_s + info.front_end.skew_s[name], int(name[1]) - 1)
            worst_v = max(worst_v, np.abs(column).max())
        return times_s[-1], worst_v

    def settle(self, seconds):
        self.run(0.01)
        self.started_s = self.boards[0].started_s
        self.run(seconds)
