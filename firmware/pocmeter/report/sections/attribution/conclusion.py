"""What the methods say together, in one sentence."""

from collections.abc import Sequence

from pocmeter.attribution.causes import Cause, Method
from pocmeter.attribution.methods import Side
from pocmeter.report import terms
from pocmeter.report.document import Cell
from pocmeter.report.wording import Text, Wording

METHODS = {
    Method.SCATTER: Text("scatter plot", "Streudiagramm"),
    Method.IDLE: Text("idle comparison", "Leerlaufvergleich"),
    Method.BACKGROUND: Text("background comparison", "Vorbelastungsvergleich"),
    Method.VECTOR: Text("vector method", "Zeigermethode"),
}
SIDES = {
    Side.CUSTOMER: Text("customer", "Kundenanlage"),
    Side.GRID: Text("grid", "Netz"),
    Side.BOTH: Text("both", "beide"),
}
CLAIMS = {
    Side.CUSTOMER: Text(
        "At order {order} the customer {probably}causes most of the voltage",
        "Bei Ordnung {order} verursacht {probably}die Kundenanlage den größten Teil der Spannung",
    ),
    Side.GRID: Text(
        "At order {order} the grid {probably}causes most of the voltage",
        "Bei Ordnung {order} verursacht {probably}das Netz den größten Teil der Spannung",
    ),
    Side.BOTH: Text(
        "At order {order} the customer and the grid {probably}cause similar parts of the voltage",
        "Bei Ordnung {order} verursachen Kundenanlage und Netz {probably}ähnlich große Teile der "
        "Spannung",
    ),
    None: Text(
        "At order {order} it stays open who causes most of the voltage",
        "Bei Ordnung {order} bleibt offen, wer den größten Teil der Spannung verursacht",
    ),
}
PROBABLY = Text("probably ", "wahrscheinlich ")
CANCELS = Text(
    ", and the customer's current mostly lowers it",
    ", und der Strom der Kundenanlage senkt sie meist",
)
OVER_LIMIT = Text(
    ", but the customer's own part still exceeds its limit",
    ", doch der Anteil der Kundenanlage überschreitet dennoch ihren Grenzwert",
)
AGREE = Text("; all {count} methods agree.", "; alle {count} Methoden stimmen überein.")
ALONE = Text(
    "; the data allows only one method ({method}).",
    "; die Daten erlauben nur eine Methode ({method}).",
)
DISAGREE = Text("; the methods disagree ({camps}).", "; die Methoden widersprechen sich ({camps}).")
NO_METHOD = Text(
    ", because the data lacks the voltage, the current or the impedance, or holds too little.",
    ", denn den Daten fehlt die Spannung, der Strom oder die Impedanz, oder sie sind zu spärlich.",
)
TOPIC = Text("Main source of distortion", "Hauptquelle der Verzerrung")
FINDINGS = {
    Side.CUSTOMER: Text("the customer at {orders}", "die Kundenanlage bei {orders}"),
    Side.GRID: Text("the grid at {orders}", "das Netz bei {orders}"),
    Side.BOTH: Text("both sides at {orders}", "beide Seiten bei {orders}"),
    None: Text("open at {orders}", "offen bei {orders}"),
}
FINDING = Text(
    "{sides}. The verdict does not depend on this: it judges the customer's part alone.",
    "{sides}. Das Ergebnis hängt davon nicht ab: Es beurteilt allein den Anteil der Kundenanlage.",
)


def conclusion(cause: Cause, say: Wording) -> str:
    sides = cause.sides
    certain = cause.unanimous and len(sides) > 1
    claim = say(CLAIMS[cause.side], order=cause.order, probably="" if certain else PROBABLY)
    if not sides:
        return claim + say(NO_METHOD)
    emission_v = cause.adding.all_values_v
    over = emission_v > cause.limit_v and not cause.is_marginal(emission_v)
    if cause.side is not Side.CUSTOMER and (cause.cancels or over):
        claim += say(CANCELS if cause.cancels else OVER_LIMIT)
    if len(sides) == 1:
        return claim + say(ALONE, method=METHODS[next(iter(sides))])
    if cause.unanimous:
        return claim + say(AGREE, count=len(sides))
    camps = [
        f"{say.listed(METHODS[method] for method in sides if sides[method] is side)}: {say(name)}"
        for side, name in SIDES.items()
        if side in sides.values()
    ]
    return claim + say(DISAGREE, camps="; ".join(camps))


def finding(causes: Sequence[Cause], say: Wording) -> list[tuple[str, Cell]]:
    """For the first page."""
    if not any(cause.sides for cause in causes):
        return []
    parts = [
        say(text, orders=terms.named_orders(orders, say))
        for side, text in FINDINGS.items()
        if (orders := [cause.order for cause in causes if cause.side is side])
    ]
    return [(say(TOPIC), Cell(say(FINDING, sides=terms.capitalised("; ".join(parts)))))]
