"""An analysis as JSON, or as tables for people. Both are written window by window."""

import json
import math
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from pocmeter.diagnostics.analysis.windows import Analysis
from pocmeter.records.plain import jsonable
from pocmeter.records.values import ORDERS, SLOT, Flag, Values

_SMALLEST_LISTED_PCT = 0.1


def write_json(analysis: Analysis, out: IO[str]) -> None:
    info = analysis.info
    head = {
        "source": info.description,
        "start": info.start and info.start.isoformat(),
        "sample_rate": info.sample_rate,
        "nominal_frequency_hz": analysis.settings.frequency_hz,
        "declared_v": _number(analysis.settings.declared_v),
        "remarks": analysis.remarks,
    }
    out.write(json.dumps(head)[:-1] + ', "windows": [')
    for index, window in enumerate(analysis.windows()):
        out.write(("," if index else "") + "\n" + json.dumps(_window_data(window)))
    events = [
        {
            "kind": event.kind,
            "start_s": event.start_us / 1e6,
            "duration_s": event.duration_s,
            "level_v": _number(event.level_v),
            "complete": event.complete,
        }
        for event in analysis.events
    ]
    out.write(f'\n], "events": {json.dumps(events)}}}\n')


_number = partial(jsonable, digits=7)


def _flag_names(window: Values) -> list[str]:
    return [str(flag.name).lower() for flag in Flag(int(window.rows["flags"][0]))]


def _window_data(window: Values) -> dict[str, Any]:
    row = window.rows[0]
    return {
        "time_s": int(row["end_us"]) / 1e6,
        "start_s": int(row["start_us"]) / 1e6,
        "frequency_hz": _number(row["frequency_hz"]),
        "flags": _flag_names(window),
        "channels": {
            name: {key: _number(row[key][SLOT[name]]) for key in ("rms", "thd_pct")}
            | {
                key: list(map(_number, row[key][SLOT[name]].tolist()))
                for key in ("magnitude", "angle_deg")
            }
            for name in window.channels
        },
    }


def write_tables(analysis: Analysis, out: IO[str]) -> None:
    info = analysis.info
    out.write(f"{info.description}: {analysis.duration_s:.4g} s at {info.sample_rate:.6g} S/s\n")
    out.writelines(f"  {remark}\n" for remark in analysis.remarks)
    slots = [SLOT[name] for name in info.channels]
    titles = [f"{name} {'V' if name[0] == 'U' else 'A'}" for name in info.channels]
    out.write(f"\n{'end s':>8}{'Hz':>9}{''.join(f'{t:>10} THD %' for t in titles)}\n")
    squares, valid = np.zeros((len(slots), ORDERS)), 0
    for window in analysis.windows():
        row = window.rows[0]
        cells = "".join(_size(row["rms"][s]) + _percent(row["thd_pct"][s]) for s in slots)
        line = f"{row['end_us'] / 1e6:8.3f}{_cell(row['frequency_hz'], 9, '.4f')}{cells}"
        out.write(" ".join([line, *_flag_names(window)]) + "\n")
        if not row["flags"]:
            squares, valid = squares + np.square(row["magnitude"][slots], dtype=float), valid + 1
    if valid:
        _write_spectrum(np.sqrt(squares / valid), valid, titles, out)
    for event in analysis.events:
        lasting = f"{'' if event.complete else 'at least '}{event.duration_s:.3f} s"
        out.write(
            f"{event.kind} at {event.start_us / 1e6:.3f} s: {event.level_v:.6g} V, {lasting}\n"
        )


def _cell(value: float, width: int, form: str) -> str:
    return " " + (format(value, form) if math.isfinite(value) else "-").rjust(width - 1)


def _size(value: float) -> str:
    return _cell(value, 10, ".4f" if value < 10 else ".2f" if value < 1e4 else ".0f")


def _percent(value: float) -> str:
    return _cell(value, 6, ".2f" if value < 99.99 else ".0f")


def _write_spectrum(
    rms: NDArray[np.float64], windows: int, titles: list[str], out: IO[str]
) -> None:
    out.write(
        f"\nHarmonics over {windows} unflagged windows; orders that reach "
        f"{_SMALLEST_LISTED_PCT} % on any channel:\n"
        f"{'order':>8}{''.join(f'{title:>10}     %' for title in titles)}\n"
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        pct = 100 * rms / rms[:, 1:2]
    for order in np.flatnonzero((pct[:, 1:] >= _SMALLEST_LISTED_PCT).any(axis=0)) + 1:
        pairs = zip(rms[:, order], pct[:, order], strict=True)
        cells = "".join(_size(size) + _percent(share) for size, share in pairs)
        out.write(f"{order:8}{cells}\n")
