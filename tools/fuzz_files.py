"""Feeds damaged recordings, tables and PQDIF files to the readers.

    python tools/fuzz_files.py --seed 1 --cases 3000

A reader may read a file or refuse it with an InputError. Anything else, a warning, or more than
`--slow` CPU seconds is a fault: its case is printed and kept, and the exit status is 1.
"""

import argparse
import io
import random
import re
import shutil
import struct
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow.csv
import pyarrow.parquet
import soundfile

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import files, pqdif
from support.sites import make_site

from pocmeter.diagnostics.analysis.output import write_json
from pocmeter.diagnostics.analysis.windows import Analysis
from pocmeter.formats.pqdif.export import export_pqdif
from pocmeter.formats.pqdif.ids import SIGNATURE
from pocmeter.formats.recordings import open_recording
from pocmeter.formats.tables.choices import AngleConvention
from pocmeter.formats.tables.importing import import_tables
from pocmeter.formats.tables.mapping import load_column_map
from pocmeter.formats.tables.reading import ReadOptions
from pocmeter.log.campaign import open_campaign
from pocmeter_drivers.errors import InputError

Case = dict[str, bytes]

PQDIF_OPTIONS = ReadOptions(angles=AngleConvention.COSINE)

TOKENS = [
    *b"0 -1 1e38 1e308 1e-320 nan inf 99999999999999999999 4294967295 0.5 1,5".split(),
    *b"- # S P % {} {order} kV BINARY".split(),
    *b"31/02/2024 01/02/03 0001-01-01 9999-12-31 1970-01-01T00:00 24:00:00 +99:00 UTC+99".split(),
    *(b"", b" ", b'"', b"\0", b"\xff", b"\r", b"\n", b"\t", b";", b",", b"9" * 5000),
    *(text.encode() for text in ("٣", "²", "１２", "\u2028", "İ")),
]
#: Counts, links, identifiers and values at their edges.
NUMBERS = [
    *(
        struct.pack("<i", n)
        for n in (0, 1, 2, 3, 4, 5, 17, 19, 20, 32, -1, 99_999, 2**31 - 1, -(2**31))
    ),
    *(struct.pack("<d", x) for x in (0, -1, 1e-320, 1e-6, 86_400, 1e6, 1e9, 1e308, np.nan, np.inf)),
    *(bytes([physical]) for physical in (1, 2, 3, 10, 11, 20, 21, 30, 40, 41, 42, 50, 60)),
]


def recordings() -> dict[str, Case]:
    instants = np.arange(500) / 1000
    signal = np.rint(files.three_phase(instants)[:, [0, 3]]).astype(int)
    analogs = [files.analog("VA"), files.analog("IA", "A", skew=5, tail="-999,999,400,5,S")]
    rates = {"ASCII": ["1", "1000,500"], "BINARY": ["0", "0,500"], "BINARY32": ["1", "1000,500"]}
    rates["FLOAT32"] = ["2", "1000,250", "1010,500"]
    seeds = {}
    for encoding, lines in rates.items():
        config = files.config_text(analogs, lines, encoding, "2013", end=("1", "+1,+1", "0,0"))
        data = files.data_bytes(signal, encoding, 1000 * np.arange(500))
        seeds[encoding] = {"r.cfg": config.encode(), "r.dat": data}
        head = f"--- file type: CFG ---\n{config}--- file type: DAT {encoding}: {len(data)} ---\n"
        seeds[f"cff {encoding}"] = {"r.cff": head.encode() + data}
    stamps = files.times("2024-03-25T10:00", 500, 1e-3)
    for name, column in {"seconds": instants, "stamps": stamps}.items():
        rows = "".join(f"{t},{u},{i}\n" for t, (u, i) in zip(column, signal, strict=True))
        seeds[f"csv {name}"] = {"r.csv": f"# scope\ntime,U1 [V],I1 [A]\n{rows}".encode()}
    for form in ("wav", "flac"):
        soundfile.write(sound := io.BytesIO(), signal.astype(np.int16), 1000, format=form)
        seeds[form] = {f"r.{form}": sound.getvalue()}
    return seeds


def tables(folder: Path) -> dict[str, Case]:
    moments = files.times("2024-10-27T00:40", 8)

    def text(header: str, row: str, stamps: list = moments) -> bytes:
        return "\n".join([header, *map(row.format, stamps), ""]).encode()

    own = text(
        "time,flag,duration_s,windows,U1_rms,I1_h0,I1_h5,I1_h5_deg,I1_h5_pr",
        "{}+02:00,0,3,15,230.1,0.1,4.5,-20,0.9",
        files.times("2024-10-26T23:59:48", 8, 3),
    )
    sonel = "Time:;(UTC+2)\n\n;;'E';Date;Time (UTC+2);U L1 avg [V];I *L1 avg [A];P L1 avg [kW]"
    winpq = "Date;Time;Flagging;'UL1_[V]';'H1_UL1_[%]';'H5_UL1_[%]';'Pst_U12'"
    sheet = [["Title"], ["Date:", "Heure:", "V1 H5", "A1 H5"], ["", "", "V", "% f"]]
    sheet += [[f"{t:%d/%m/%Y}", t.time(), 4.5, "- - -"] for t in moments]
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(io.BytesIO(own)), folder / "t.parquet")
    return {
        "own": {"t.csv": own},
        "own UTF-16": {"t.csv": own.decode().encode("utf-16")},
        "Sonel": {"t.csv": text(sonel, ";; ;{0:%Y-%m-%d;%H:%M:%S}.004;230,5 ;4,2 ;9,0E+02")},
        "WinPQ": {"t.csv": text(winpq, "{0:%Y/%m/%d;%H:%M:%S}; ;230,5;100,0;2,5;0,4")},
        "workbook": {"t.xlsx": files.write_workbook(folder / "t.xlsx", {"h": sheet}).read_bytes()},
        "Parquet": {"t.parquet": (folder / "t.parquet").read_bytes()},
        "mapped": {
            "t.csv": text("When,A 05", "{0:%d.%m.%Y %H:%M},2.5"),
            "m.toml": b'time = "When"\n[columns]\n"I1_h{order}" = {title="A {order}", unit="A"}',
        },
    }


def pqdif_files(folder: Path) -> dict[str, Case]:
    make, volts, amperes, ones = pqdif.channel, pqdif.U, pqdif.I, np.ones(8)
    phasor = {"AVG": ones, "PHASEANGLE_AVG": ones}
    trends = [
        make("Va", volts, 1, "RMS", 6, {"MIN": 220 * ones, "AVG": 230 * ones}, step_s=300),
        make("Va HD", volts, 1, "SPECTRA", 19, ones, hertz=250),
        make("Ia", amperes, 1, "SPECTRA_HGROUP", 7, phasor, order=5),
        make("Flagging", pqdif.STATUS, 0, "STATUS", 0, {"VAL": 0 * ones}),
        make("List", volts, 2, "RMS", 19, {"VAL": [50], "DURATION": [1]}, layout="MAGDURTIME"),
    ]
    lines = {"FREQUENCY": [50, 250], "VAL": [9, 1], "PHASEANGLE": [0, 9]}
    spectrum = make("Ib", amperes, 2, "SPECTRA", 7, lines, layout="RESPONSE")
    dip = make("Vc", volts, 3, "RMS", 6, {"VAL": [230, 9, 230]}, step_s=0.01, layout="PHASOR")
    observations = (0, trends), (0, [spectrum]), (600, [spectrum]), (700, [dip], True)
    foreign = pqdif.write_pqdif(folder / "t.pqd", *observations, ratios={"Ia": 2})
    import_tables([foreign], make_site(), folder / "pqdif", PQDIF_OPTIONS)
    export_pqdif(open_campaign(folder / "pqdif"), own := folder / "own.pqd")
    waves = []
    for measured, column, rate in (volts, 0, 1000), (amperes, 3, 500):
        samples = {"VAL": files.three_phase(np.arange(rate // 10) / rate)[:, column]}
        identity = f"W{column}", measured, 1, "INSTANTANEOUS", 5 + measured
        waves.append(make(*identity, samples, step_s=1 / rate, layout="WAVEFORM"))
    by_increment = waves[0].definition.series[0]._replace(storage=4), waves[0].definition.series[1]
    waves[0] = waves[0]._replace(
        definition=waves[0].definition._replace(series=by_increment),
        series=[pqdif.stored_series(np.array([1, 100, 1e-3])), waves[0].series[1]],
    )
    waveform = pqdif.write_pqdif(folder / "r.pqd", (0, waves, True))
    return {
        "PQDIF foreign": {"t.pqd": foreign.read_bytes()},
        "PQDIF own": {"t.pqd": own.read_bytes()},
        "PQDIF waveform": {"r.pqd": waveform.read_bytes()},
    }


def damaged(data: bytes, chance: random.Random) -> bytes:
    if data.startswith(SIGNATURE) and chance.random() < 0.9:
        return _with_damaged_record(data, chance)
    if data.startswith(b"PK") and chance.random() < 0.8:
        return _with_damaged_part(data, chance)
    for _ in range(chance.choice([1, 1, 2, 4])):
        # Headers decide most, so half of the damage goes to the top.
        at = chance.randint(0, min(len(data), chance.choice([300, len(data)])))
        field = re.compile(rb'[^,;\n\r<>"]*').match(data, at).end()
        start = max(data.rfind(mark, 0, at) for mark in b',;\n>"') + 1
        line = data.rfind(b"\n", 0, at) + 1, data.find(b"\n", at) + 1 or len(data)
        data = chance.choice(
            [
                *[data[:start] + chance.choice(TOKENS) + data[field:]] * 5,
                data[:at] + chance.choice(TOKENS) + data[at:],
                *[data[:at] + chance.randbytes(size) + data[at + size :] for size in (1, 4)],
                data[:at] + data[at + chance.randint(1, 40) :],
                data[: line[0]] + data[line[1] :],
                data[: line[1]] + data[line[0] :],
                data[:at],
            ]
        )
    return data


def _with_damaged_part(data: bytes, chance: random.Random) -> bytes:
    target = chance.choice(["sheet1", "sheet1", "sharedStrings", "workbook", "styles"])
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as parts, zipfile.ZipFile(result, "w") as out:
        for name in parts.namelist():
            part = parts.read(name)
            out.writestr(name, damaged(part, chance) if target in name else part)
    return result.getvalue()


def _with_damaged_record(data: bytes, chance: random.Random) -> bytes:
    """Damages an unpacked body, since zlib's own check would catch all else."""
    records = [(part[:16], part[48:]) for part in data.split(SIGNATURE)[1:]]
    for _ in range(chance.choice([1, 2, 4, 8])):
        victim = chance.randrange(1, len(records))
        body = bytearray(zlib.decompress(records[victim][1]))
        at = chance.randrange(0, len(body), 4)
        elsewhere = chance.randrange(0, len(body), 4)
        new = chance.choice(
            [*NUMBERS, *[body[elsewhere : elsewhere + 16]] * 4, chance.randbytes(4)]
        )
        at += len(new) == 1
        body[at : at + len(new)] = new
        records[victim] = records[victim][0], zlib.compress(body)
    if chance.random() < 0.1:
        records.insert(chance.randint(1, len(records)), chance.choice(records))
    result = b""
    for number, (tag, body) in enumerate(records, 1):
        following = (len(result) + 64 + len(body)) * (number < len(records))
        result += struct.pack("<16s16siiiI16x", SIGNATURE, tag, 64, len(body), following, 0) + body
    return result


def read(path: Path) -> None:
    if path.stem == "r":
        write_json(Analysis(open_recording(path)), io.StringIO())
    else:
        mapping = path.with_name("m.toml")
        columns = load_column_map(mapping) if mapping.exists() else None
        import_tables([path], make_site(), path.with_name("data"), PQDIF_OPTIONS, columns)


def outcome(case: Case, folder: Path, slow_s: float) -> str:
    folder.mkdir()
    for name, content in case.items():
        (folder / name).write_bytes(content)
    began = time.process_time()
    try:
        read(folder / next(iter(case)))
        result = "read"
    except InputError:
        result = "refused"
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A panic in a Rust library is no Exception.
        frames = traceback.extract_tb(error.__traceback__)
        place = [frame for frame in frames if "pocmeter" in frame.filename][-1]
        return f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}"
    return "slow" if time.process_time() - began > slow_s else result


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, default=3000)
    parser.add_argument("--slow", type=float, default=3, metavar="SECONDS")
    parser.add_argument("--only", default="", metavar="WORD", help="a kind of file, such as PQDIF")
    options = parser.parse_args()
    warnings.simplefilter("error")
    root = Path(tempfile.mkdtemp(prefix="fuzz-files-"))
    seeds = recordings() | tables(root) | pqdif_files(root)
    seeds = {name: case for name, case in seeds.items() if options.only in name}
    for name, case in seeds.items():
        assert outcome(case, root / name, np.inf) == "read", f"the undamaged {name} is not read"
    tally: Counter[str] = Counter()
    for number in range(options.cases):
        chance = random.Random(f"{options.seed}/{number}")
        case = dict(seeds[kind := chance.choice(list(seeds))])
        victim = chance.choice(list(case))
        case[victim] = damaged(case[victim], chance)
        tally[result := outcome(case, folder := root / str(number), options.slow)] += 1
        if result in ("read", "refused") or tally[result] > 1:
            shutil.rmtree(folder)
        else:
            print(f"{result}: {kind}, kept in {folder}", flush=True)
    print(", ".join(f"{count} {result}" for result, count in tally.most_common()))
    if tally.keys() <= {"read", "refused"}:
        shutil.rmtree(root)
        return 0
    return 1


if __name__ == "__main__":
    sys.exit(main())
