"""Recordings and tables for tests, written as other programs would write them."""

from datetime import datetime, timedelta

import numpy as np
import xlsxwriter

from pocmeter.log.campaign import open_campaign
from pocmeter.records.values import Interval

CODES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}


def three_phase(times, frequency_hz=50.0, volts=230.0):
    """Three voltages with 4 % of order 5 at 40°, and three currents of 10 A that lag by 30°."""
    turn = 2 * np.pi * (frequency_hz * np.asarray(times)[:, None] - np.arange(3) / 3)
    voltages = volts * (np.sin(turn) + 0.04 * np.sin(5 * turn + np.radians(40)))
    return np.sqrt(2) * np.hstack([voltages, 10 * np.sin(turn - np.radians(30))])


def analog(name, unit="V", a=1, b=0, skew="0", phase="", tail="-32767,32767,1,1,P"):
    return f"{name},{phase},,{unit},{a},{b},{skew},{tail}"


def config_text(analogs, rates, encoding="ASCII", revision="1999", start=None, end=("1",)):
    """With one status channel. `rates` are the lines from the number of rates on."""
    start = start or "03/02/2024,10:00:00.000000"
    lines = [f"Station,Device,{revision}".rstrip(","), f"{len(analogs) + 1},{len(analogs)}A,1D"]
    lines += [f"{number},{line}" for number, line in enumerate(analogs, 1)]
    return "\r\n".join([*lines, "1,Trip,,,0", "50", *rates, start, start, encoding, *end, ""])


def data_bytes(codes, encoding="ASCII", stamps=None, numbers=None):
    codes = np.asarray(codes)
    numbers = np.arange(1, len(codes) + 1) if numbers is None else numbers
    stamps = np.zeros(len(codes), int) if stamps is None else stamps
    if encoding == "ASCII":
        rows = zip(numbers, stamps, codes, strict=True)
        return "".join(f"{n},{t},{','.join(map(str, row))},0\r\n" for n, t, row in rows).encode()
    layout = [("n", "<u4"), ("t", "<u4"), ("a", CODES[encoding], codes.shape[1:]), ("d", "<u2")]
    rows = np.zeros(len(codes), layout)
    rows["n"], rows["t"], rows["a"] = numbers, stamps, codes
    return rows.tobytes()


def write_comtrade(folder, config, data, names=("r.cfg", "r.dat")):
    (folder / names[0]).write_bytes(config if isinstance(config, bytes) else config.encode())
    (folder / names[1]).write_bytes(data)
    return folder / names[0]


def write_lines(path, *lines, encoding="utf-8"):
    path.write_bytes("".join(f"{line}\n" for line in lines).encode(encoding))
    return path


def write_workbook(path, sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm:ss"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def times(first, count, step_s=600):
    return [datetime.fromisoformat(first) + timedelta(seconds=step_s * n) for n in range(count)]


def all_samples(source):
    return np.concatenate([block.samples for block in source.blocks()])


def logged(folder, interval=Interval.TEN_MINUTES, part="rows"):
    return np.concatenate([getattr(v, part) for v in open_campaign(folder).values(interval)])
