"""How every section names and marks verdicts, units and the usual columns."""

from pocmeter.evaluate.document.blocks import Cell
from pocmeter.evaluate.document.style import Tone
from pocmeter.evaluate.vocabulary import Verdict
from pocmeter.i18n import NO_BREAK, Text, Wording

VERDICTS = {
    Verdict.COMPLIES: Text("complies"),
    Verdict.COMPLIES_WITH_RISK: Text("complies with risk"),
    Verdict.UNDECIDED: Text("undecided"),
    Verdict.FAILS: Text("fails"),
}
TONES = {
    Verdict.COMPLIES: Tone.GOOD,
    Verdict.COMPLIES_WITH_RISK: Tone.WARNING,
    Verdict.UNDECIDED: Tone.UNKNOWN,
    Verdict.FAILS: Tone.BAD,
}
#: By the ending of a key in the site file.
UNITS = {"v": "V", "a": "A", "hz": "Hz", "kva": "kVA", "mva": "MVA", "ohm": "Ω", "pct": "%"}
ORDER = Text("Order")
PHASE = Text("Phase")
PHASES = Text("Phases")
PERIOD = Text("Period")
OF_LIMIT = Text("% of the limit")
LIMIT = Text("Limit")
RESULT = Text("Result")
FROM = Text("From")


def verdict_cell(verdict: Verdict, say: Wording) -> Cell:
    tone = TONES[verdict]
    return Cell(f"{tone.sign} {say(VERDICTS[verdict])}".replace(" ", NO_BREAK), tone)
