"""The real supervisor in a thread, fed by the test, and recordings for it to replay."""

import queue
import threading
from concurrent.futures import Future
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import soundfile

from pocmeter.log.campaign import open_campaign
from pocmeter.supervisor.options import Options
from pocmeter.supervisor.supervisor import Supervisor
from pocmeter_drivers.source import STANDARD_CHANNELS, Block, SourceInfo
from support.fakes.card import FakeCard
from support.sites import site_text
from support.waiting import wait_until

RATE = 1600
NOON = datetime(2022, 3, 24, 12, tzinfo=ZoneInfo("Europe/Zurich"))


def signal(seconds, fifth_a=10.0, volts=230.0):
    """Balanced, with 100 A of fundamental. Whole seconds follow each other without a jump."""
    turns = 2 * np.pi * (50 * np.arange(round(seconds * RATE))[:, None] / RATE - np.arange(3) / 3)
    currents = 100 * np.sin(turns) + fifth_a * np.sin(5 * turns)
    columns = [volts * np.sin(turns), currents, currents.sum(axis=1, keepdims=True)]
    return (2**0.5 * np.hstack(columns)).astype(np.float32)


def wav(path, samples):
    soundfile.write(path, samples, RATE, subtype="FLOAT")
    return path


class Fed:
    """A source that gives what the test puts in."""

    def __init__(self, start):
        self.info = SourceInfo("the test", STANDARD_CHANNELS, RATE, start, simulated=True)
        self.waiting = queue.SimpleQueue()

    def blocks(self):
        while True:
            try:
                yield self.waiting.get(timeout=0.01)
            except queue.Empty:
                yield Block(np.empty((0, 7), np.float32))

    def close(self):
        pass


class Running:
    """`tables` change the sample site; `written=False` starts without a site file."""

    def __init__(
        self,
        folder,
        start=NOON,
        written=True,
        modbus="off",
        web="off",
        origin="simulator",
        **tables,
    ):
        self.site_path, self.data = folder / "site.toml", folder / "data"
        if written:
            self.site_path.write_text(site_text(**tables))
        self.source, self.card, self._fed = Fed(start), FakeCard(), 0
        options = Options(
            self.site_path,
            self.data,
            lambda *_: self.source,
            origin,
            modbus=modbus,
            web=web,
            card=self.card,
        )
        self.meter, self._ended = Supervisor(options), Future()

    def _run(self):
        try:
            self._ended.set_result(self.meter.run())
        except Exception as error:
            self._ended.set_exception(error)

    def __enter__(self):
        threading.Thread(target=self._run, daemon=True).start()
        self.until(lambda _: self.meter.services)
        self.meter.services.wait_until_tried()
        return self

    def __exit__(self, *_):
        self.meter.stop("the test is over")
        self.wait_for_the_end()

    def wait_for_the_end(self):
        self._ended.result(240)

    def give(self, seconds, lost=0, **shape):
        samples = signal(seconds, **shape)
        self._fed += len(samples)
        self.source.waiting.put(Block(samples, lost, "a test's fault" if lost else ""))

    def feed(self, seconds, lost=0, **shape):
        """Returns the first snapshot that includes these samples."""
        self.give(seconds, lost, **shape)
        return self.until(lambda snapshot: snapshot.health.samples == self._fed)

    def until(self, condition):
        def met():
            if self._ended.done():
                self._ended.result()
            snapshot = self.meter.snapshot()
            return condition(snapshot) and snapshot

        return wait_until(met, 240)

    def today(self, values):
        return self.until(lambda seen: seen.today and seen.today.values == values)

    @property
    def campaign(self):
        return open_campaign(self.data)
