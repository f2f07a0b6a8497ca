"""Feeds damaged logs and archives to the reader.

    python tools/fuzz_log.py --seed 1 --cases 20000

The reader may read one, or refuse it with an InputError. Half of the cases get valid checksums
after the damage, so that it reaches the decoders. Any other outcome ends the run with its seed.
"""

import argparse
import random
import tempfile
import time
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import msgpack

from pocmeter.log.campaign import open_campaign
from pocmeter.log.frames import EARLIEST_US, LATEST_US, Entry, entries_in, find_frames, framed
from pocmeter.log.verify import verify
from pocmeter.records.base import Note
from pocmeter.records.percentiles import DayPercentiles
from pocmeter.records.steps import Step
from pocmeter.records.supply import Capture, Event, Frequency
from pocmeter.records.values import Interval
from pocmeter_drivers.errors import InputError

FIXTURE = Path(__file__).resolve().parents[1] / "tests" / "log" / "format-1"
SLOW_CPU_S = 5.0
ODD = [None, True, -1, 0, 2**32, 2**63 - 1, 2**64 - 1, -(2**63), 1e300, "", "x", b"", [], [[]], {}]
ODD += [msgpack.ExtType(code, msgpack.packb(["O", [1], b"12345678"])) for code in (1, 2, 3, 9)]


def damaged(data: bytes, chance: random.Random) -> bytes:
    result = bytearray(data)
    for _ in range(chance.randint(1, 4)):
        # Both ends hold the structure: the envelope, the index, a ZIP's directory.
        near_an_end = chance.choice([1, -1]) * chance.randrange(200) % (len(result) + 1)
        at = chance.choice([near_an_end, chance.randint(0, len(result))])
        size = chance.choice([1, 1, 2, 4, 8, 500])
        fill = chance.choice([chance.randbytes(size), bytes(size), b"\xff" * size, data[:size]])
        result[at : at + chance.choice([size, size, size, 0, 4096])] = fill
    return bytes(result)


def with_odd_member(value: object, chance: random.Random) -> object:
    if isinstance(value, dict | list) and value and chance.random() < 0.85:
        key = chance.choice(list(value) if isinstance(value, dict) else range(len(value)))
        value[key] = with_odd_member(value[key], chance)
        return value
    return chance.choice(ODD)


def forged(entry: Entry, chance: random.Random) -> Entry:
    match chance.randrange(5):
        case 0:
            return entry._replace(tag=chance.randrange(8), rows=chance.choice([0, 1, 255]))
        case 1:
            time_us = chance.choice([0, -(2**63), 2**63 - 1, 7 * 10**15])
            return entry._replace(time_us=time_us, span_min=chance.choice([0, 65535]))
        case 2:
            return entry._replace(payload=damaged(entry.payload, chance))
    odd = with_odd_member(msgpack.unpackb(entry.payload), chance)
    return entry._replace(payload=msgpack.packb(odd))


def reframed(data: bytes, chance: random.Random) -> bytes:
    entries = list(entries_in(data, find_frames(data)))
    tags = chance.sample(sorted({entry.tag for entry in entries}), 2)
    entries = [forged(e, chance) if e.tag in tags and chance.random() < 0.5 else e for e in entries]
    return b"".join(framed(entry, chance.randrange(3), 0) for entry in entries)


def read_everything(path: Path) -> None:
    verify(path)
    campaign = open_campaign(path)
    for interval in Interval:
        campaign.count(interval)
        list(campaign.values(interval))
    for kind in (Note, Event, Capture, Frequency, Step, DayPercentiles):
        list(campaign.records(kind))
    campaign.frequencies(EARLIEST_US, LATEST_US)
    _ = campaign.start_us, campaign.end_us, campaign.channels, campaign.sources, campaign.digest()
    _ = campaign.site, campaign.site_changes()


def make_case(folder: Path, chance: random.Random) -> Path:
    source = chance.choice(sorted(FIXTURE.glob("*.pqlog")))
    data, kind = source.read_bytes(), chance.randrange(4)
    if kind:
        (folder / source.name).write_bytes((reframed if kind > 1 else damaged)(data, chance))
        return folder
    path = folder / "campaign.zip"
    with zipfile.ZipFile(
        path, "w", chance.choice([zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
    ) as out:
        out.writestr(zipfile.ZipInfo(source.name), data, out.compression, 1)
    path.write_bytes(damaged(path.read_bytes(), chance))
    return path


def fuzz(seed: int, cases: int) -> Counter[str]:
    outcomes = Counter[str]()
    for case_seed in range(seed, seed + cases):
        with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="error"):
            path, began_s = make_case(Path(name), random.Random(case_seed)), time.process_time()
            try:
                read_everything(path)
                outcomes["read"] += 1
            except InputError:
                outcomes["refused"] += 1
            except Exception as error:
                raise AssertionError(f"a fault with --seed {case_seed} --cases 1") from error
            if time.process_time() - began_s > SLOW_CPU_S:
                raise AssertionError(f"too slow with --seed {case_seed} --cases 1")
    return outcomes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, default=20000)
    options = parser.parse_args()
    print(dict(fuzz(options.seed, options.cases)))
