"""A report in brief: the verdicts and main figures, small enough for the measuring process.

They are stored beside report.json, which takes tens of megabytes to parse.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pocmeter.evaluate.vocabulary import Reason, Verdict
from pocmeter.live.registers import View
from pocmeter.records.plain import jsonable

CONCLUSIONS_FILE = "conclusions.json"
#: As Modbus registers hold them. 0 stands for none.
VERDICT_CODES = {"complies": 1, "complies_with_risk": 2, "undecided": 3, "fails": 4}
VERDICT_LEGEND = "0 none, " + ", ".join(f"{code} {name}" for name, code in VERDICT_CODES.items())


@dataclass(frozen=True)
class Conclusion:
    """One verdict on the whole campaign."""

    #: What was judged, such as "harmonics". It is unique among all phenomena.
    kind: str
    verdict: Verdict
    #: Why results are undecided, the commonest first.
    reasons: tuple[Reason, ...] = ()
    #: By a name that ends in the unit, unless `kind` implies it. None is "not available".
    figures: Mapping[str, float | None] = field(default_factory=dict)
    #: The result by an unconfirmed limit. The verdict is then undecided.
    indication: Verdict | None = None
    #: An unconfirmed limit stands in the way of a verdict.
    indicative: bool = False


def conclusions_bytes(conclusions: Iterable[Conclusion]) -> bytes:
    return json.dumps({one.kind: jsonable(asdict(one)) for one in conclusions}).encode()


def read_conclusions(report_folder: Path) -> dict[str, dict[str, Any]]:
    """Plain data by kind. It is empty if the file is damaged, or missing as in older reports."""
    try:
        stored = json.loads((report_folder / CONCLUSIONS_FILE).read_bytes())
        return {kind: jsonable(asdict(_parsed(one))) for kind, one in stored.items()}
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return {}


def reported(kind: str) -> Callable[[View], Conclusion | None]:
    """The source of a register block that shows the latest report. Without one it is blank."""

    def source(view: View) -> Conclusion | None:
        stored = view.snapshot.report.conclusions.get(kind)
        return _parsed(stored) if stored else None

    return source


def _parsed(stored: Mapping[str, Any]) -> Conclusion:
    figures = {name: x if x is None else float(x) for name, x in stored["figures"].items()}
    reasons = tuple(map(Reason, stored["reasons"]))
    indication = Verdict(stored["indication"]) if stored.get("indication") else None
    verdict, indicative = Verdict(stored["verdict"]), bool(stored.get("indicative"))
    return Conclusion(stored["kind"], verdict, reasons, figures, indication, indicative)
