"""The latest report's verdict, indication and figures of each disturbance."""

from collections.abc import Iterator

from pocmeter.evaluate.conclusions import VERDICT_CODES, VERDICT_LEGEND, Conclusion, reported
from pocmeter.evaluate.disturbances.result import DisturbanceKind
from pocmeter.live.registers import BlockLayout, Place, RegisterRun, View, f32, u16

_ADDRESS = 15000
_Reported = dict[DisturbanceKind, Conclusion]
_VALUES = {
    DisturbanceKind.PST: "The customer's Pst",
    DisturbanceKind.PLT: "The customer's Plt",
    DisturbanceKind.VOLTAGE_CHANGE: "The customer's largest voltage change",
    DisturbanceKind.UNBALANCE: "The negative-sequence current",
    DisturbanceKind.NOTCHES: "The depth of the customer's deepest notch",
    DisturbanceKind.INTERHARMONICS: "The current of the interharmonic nearest its limit",
    DisturbanceKind.BANDS: "The current of the 200 Hz band nearest its limit",
}
#: Each kind's further figure, with its unit and meaning.
_FURTHER = {
    DisturbanceKind.PST: ("measured", "", "The Pst of the voltage"),
    DisturbanceKind.PLT: ("measured", "", "The Plt of the voltage"),
    DisturbanceKind.VOLTAGE_CHANGE: ("per_minute", "1/min", "Changes above the usual limit"),
    DisturbanceKind.UNBALANCE: ("power_kva", "kVA", "The unbalanced power"),
    DisturbanceKind.NOTCHES: ("measured", "%", "The deepest notch of any side"),
    DisturbanceKind.INTERHARMONICS: ("index", "", "The order below it"),
    DisturbanceKind.BANDS: ("index", "Hz", "Its centre"),
}


def conclusion_name(kind: DisturbanceKind) -> str:
    return f"disturbance.{kind}"


def _latest(view: View) -> _Reported | None:
    found = {
        kind: one for kind in DisturbanceKind if (one := reported(conclusion_name(kind))(view))
    }
    return found if len(found) == len(DisturbanceKind) else None


def _runs(kind: DisturbanceKind) -> Iterator[RegisterRun[_Reported]]:
    def figure(name: str, unit: str, meaning: str) -> RegisterRun[_Reported]:
        return f32(f"{kind}_{name}", unit, meaning, lambda found: found[kind].figures.get(name))

    yield u16(f"{kind}_verdict", "", VERDICT_LEGEND, lambda f: VERDICT_CODES[f[kind].verdict])
    yield u16(
        f"{kind}_indication",
        "",
        "The same codes, by an unconfirmed limit",
        lambda found: VERDICT_CODES.get(found[kind].indication or "", 0),
    )
    yield u16(
        f"{kind}_unconfirmed", "", "1 if the limit is unconfirmed", lambda f: f[kind].indicative
    )
    yield u16(
        f"{kind}_provisional",
        "",
        "1 if the figure rests on less than a week",
        lambda found: found[kind].figures.get("provisional"),
    )
    yield figure("value", kind.unit, _VALUES[kind])
    yield figure("limit", kind.unit, "Its limit")
    yield figure(*_FURTHER[kind])


LAYOUT: BlockLayout[_Reported] = BlockLayout(
    "Disturbances other than harmonics",
    tuple(run for kind in DisturbanceKind for run in _runs(kind)),
    (Place(_ADDRESS, "disturbance", _latest),),
    "From the latest report, and blank without one. Where an unconfirmed limit would decide, the "
    "verdict is undecided and the indication holds the result; see [disturbances.md]"
    "(disturbances.md).",
)
