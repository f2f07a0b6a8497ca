"""What the tests of the hardware share."""

import numpy as np

from pocmeter.live.snapshot import Snapshot


def tones(*parts, hz=50.0):
    """A signal made of (order, RMS, angle in degrees) sines."""

    def signal(times_s):
        turns = 2 * np.pi * hz * times_s
        return sum(rms * 2**0.5 * np.sin(h * turns + np.radians(deg)) for h, rms, deg in parts)

    return signal


def level(volts):
    return lambda times_s: np.full_like(times_s, volts)


def nmea(body):
    checksum = np.bitwise_xor.reduce(list(body.encode()))
    return f"${body}*{checksum:02X}\r\n".encode()


class RecordedControls:
    """The meter as the panel sees it: it shows `state` and notes what is asked of it."""

    def __init__(self):
        self.state = Snapshot()
        self.calls = []
        self.alarms = {}
        self.batteries = []

    def snapshot(self):
        return self.state

    def request_report(self, origin):
        self.calls.append(("request_report", origin))

    def end_campaign(self, origin):
        self.calls.append(("end_campaign", origin))

    def power_off(self, reason):
        self.calls.append(("power_off", reason))

    def set_alarm(self, part, alarm):
        self.alarms[part] = alarm and alarm.text()

    def set_battery(self, charge_pct, on_battery):
        self.batteries.append((charge_pct, on_battery))
