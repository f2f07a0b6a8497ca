"""Who causes one order's voltage, how sure that is, and why, in a few sentences."""

import math
from collections.abc import Iterator, Sequence

from pocmeter.evaluate.attribution.blame import Doubt
from pocmeter.evaluate.attribution.causes import Cause
from pocmeter.evaluate.attribution.methods import Side
from pocmeter.evaluate.document.blocks import Cell
from pocmeter.evaluate.emission.sections import terms
from pocmeter.evaluate.vocabulary import Effect
from pocmeter.i18n import NO_BREAK, Text, Wording

SIDES = {
    Side.CUSTOMER: Text("customer"),
    Side.GRID: Text("grid"),
    Side.BOTH: Text("both"),
    None: Text("open"),
}
CLAIMS = {
    Side.CUSTOMER: Text("At order {order} the customer {probably}causes most of the voltage."),
    Side.GRID: Text("At order {order} the grid {probably}causes most of the voltage."),
    Side.BOTH: Text(
        "At order {order} the customer and the grid {probably}cause similar parts of the voltage."
    ),
    None: Text("At order {order} it stays open who causes most of the voltage."),
}
PROBABLY = Text("probably ")
EFFECTS = {
    Effect.RAISES: Text("When its emission is highest, the customer raises the voltage{span}."),
    Effect.LOWERS: Text("When its emission is highest, the customer lowers the voltage{span}."),
    Effect.ABSORBS: Text(
        "The customer absorbs this harmonic, as capacitors or a filter do, and lowers the "
        "voltage{span}."
    ),
    Effect.AMPLIFIES: Text(
        "The customer's capacitors amplify this harmonic, and its installation raises the "
        "voltage{span}. Detuning them comes first."
    ),
}
SPAN = Text(" from {without} to {with_}")
OVER_LIMIT = Text("The customer's own part still exceeds its limit.")
DOUBTS = {
    Doubt.TOO_LITTLE_DATA: Text(
        "The data lacks the voltage, the current or the impedance, or holds too little."
    ),
    Doubt.WIRING: Text(
        "The wiring or the clamps' direction is in doubt, which can swap the sides. Clear up the "
        "findings under “Wiring check”."
    ),
    Doubt.NO_CURRENT: Text(
        "A clamp showed no current for a time and may have been open, and the rest does not "
        "settle the answer."
    ),
    Doubt.BACKGROUND_FOLLOWS: Text(
        "The calculated background rises and falls with the customer's own current. Either the "
        "supply impedance is not the one used, as with a resonance, or neighbours work in step "
        "with the customer. Measure the impedance, or switch the customer's load while the meter "
        "runs."
    ),
    Doubt.DIRECTION_UNKNOWN: Text(
        "Without angles or a time of light load, nothing shows whether the customer raises the "
        "voltage or lowers it."
    ),
    Doubt.NOT_RAISED: Text(
        "The customer's part is large, but it opposes the background, so that the voltage may "
        "be just as high without the customer."
    ),
    Doubt.MAGNITUDES_ONLY: Text(
        "The values have no usable angles, and magnitudes alone cannot settle it."
    ),
    Doubt.IMPEDANCE_UNCONFIRMED: Text(
        "All methods rest on the stated supply impedance, which the measurement does not confirm."
    ),
    Doubt.PEAKS_UNDER_LOAD: Text(
        "The background is high only at times when the customer emits, which a passing resonance "
        "of the grid would also explain."
    ),
    Doubt.PEAKS_BETWEEN_STEPS: Text(
        "The voltage is highest at times that no load step covers, when the grid may have had "
        "another impedance."
    ),
    Doubt.NEAR_BOUNDARY: Text(
        "All methods rest on one supply impedance, and within its uncertainty the answer changes."
    ),
    Doubt.STATES_DIFFER: Text("The answer depends on the state of the grid."),
    Doubt.METHODS_DISAGREE: Text("The methods in the table contradict each other."),
}
BASES = {
    True: Text(
        "This rests on the supply impedance that the meter estimated, and holds throughout its "
        "uncertainty."
    ),
    False: Text(
        "This rests on the stated supply impedance, and holds as well for any that the measured "
        "values make plausible."
    ),
}
STATE = Text("state {number}")
IN_STATE = Text("{side} in {state}")
BY_STATE = Text("By state of the grid: {sides}.")
TOPIC = Text("Main source of distortion")
FINDINGS = {
    Side.CUSTOMER: Text("{probably}the customer at {orders}"),
    Side.GRID: Text("{probably}the grid at {orders}"),
    Side.BOTH: Text("{probably}both sides at {orders}"),
    None: Text("open at {orders}"),
}
EFFECT_FINDINGS = {
    Effect.LOWERS: Text("The customer lowers the voltage at {orders}."),
    Effect.ABSORBS: Text("The customer absorbs {orders}."),
    Effect.AMPLIFIES: Text("The customer's capacitors amplify {orders}."),
}
VERDICT_STANDS = Text("The verdict does not depend on this: it judges the customer's part alone.")


def claim(cause: Cause, say: Wording) -> str:
    return say(CLAIMS[cause.side], order=cause.order, probably="" if cause.certain else PROBABLY)


def grounds(cause: Cause, say: Wording) -> str:
    """The sentences after the claim: the customer's effect, and the doubts or the basis."""
    return " ".join(_grounds(cause, say))


def conclusion(cause: Cause, say: Wording) -> str:
    return f"{claim(cause, say)} {grounds(cause, say)}"


def side_name(cause: Cause, say: Wording) -> str:
    probable = cause.side and not cause.certain
    return (say(PROBABLY) if probable else "") + say(SIDES[cause.side])


def _grounds(cause: Cause, say: Wording) -> Iterator[str]:
    blame, emission_v = cause.blame, cause.adding.all_values_v
    if blame.effect:
        without, with_ = (
            f"{say.significant(volts, 2)}{NO_BREAK}V"
            for volts in (blame.without_customer_v, blame.with_customer_v)
        )
        shown = not math.isnan(blame.with_customer_v) and without != with_
        yield say(EFFECTS[blame.effect], span=say(SPAN, without=without, with_=with_) * shown)
        over = emission_v > cause.limit_v and not cause.is_marginal(emission_v)
        if over and cause.side in (Side.GRID, Side.BOTH):
            yield say(OVER_LIMIT)
    yield from (say(DOUBTS[doubt]) for doubt in cause.doubts)
    if cause.certain:
        yield say(BASES[cause.supply_is_estimated])
    if any(state.side for state in cause.states):
        sides = (
            say(IN_STATE, side=side_name(state, say), state=STATE(number=number))
            for number, state in enumerate(cause.states, 1)
        )
        yield say(BY_STATE, sides=", ".join(sides))


def finding(causes: Sequence[Cause], say: Wording) -> list[tuple[str, Cell]]:
    """The first page's line on the main source of distortion, if any method names a side."""
    if not any(cause.sides for cause in causes):
        return []
    sides = [
        say(text, orders=terms.named_orders(orders, say), probably="" if certain else PROBABLY)
        for side, text in FINDINGS.items()
        for certain in (True, False)
        if (orders := [one.order for one in causes if (one.side, one.certain) == (side, certain)])
    ]
    effects = [
        say(text, orders=terms.named_orders(orders, say))
        for effect, text in EFFECT_FINDINGS.items()
        if (orders := [cause.order for cause in causes if cause.blame.effect is effect])
    ]
    sentences = [f"{terms.capitalised('; '.join(sides))}.", *effects, say(VERDICT_STANDS)]
    return [(say(TOPIC), Cell(" ".join(sentences)))]
