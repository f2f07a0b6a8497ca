"""The words that the page and the printed summary share."""

from datetime import date

from pocmeter.evaluate.disturbances.sections import texts as disturbances
from pocmeter.evaluate.en50160.requirements import Quantity
from pocmeter.evaluate.en50160.sections.texts import NAMES
from pocmeter.fleet.view.queries import Found
from pocmeter.i18n import Text, Wording
from pocmeter.records.values import BAND_CENTRES_HZ, ORDERS

PHENOMENA = {
    "emission": Text.within("fleet", "Emission"),
    "en50160": Text.within("fleet", "EN 50160"),
    "ieee519": Text.within("fleet", "IEEE 519"),
    "bands": Text.within("fleet", "2 to 9 kHz"),
    "disturbances": disturbances.TITLE,
}
_ORDER = Text.within("fleet", "Order {order}")
_TOTAL = Text.within("fleet", "Total distortion current")
_COURSES = {
    "too_short": Text("A trend needs a year of weeks, from every season."),
    "steady": Text("No clear trend."),
    "growing": Text("The reserve grows."),
    "used_up": Text("The reserve is used up, at least in its worst season."),
    "shrinking": Text("The reserve shrinks, but should last five years."),
}
_RUNS_OUT = Text("Runs out about {day} (from {earliest} to {latest}).")
_OPEN_ENDED = Text("Runs out about {day} (from {earliest}; it may also last five years).")
_MAY_RUN_OUT = Text("The reserve shrinks, and may run out from {earliest}.")


def quantity_names(say: Wording) -> dict[str, str]:
    """By the results' column `quantity`."""
    names = {str(quantity): say(text) for quantity, text in NAMES.items()}
    for quantity in (Quantity.BAND_VOLTAGE, Quantity.BAND_CURRENT):
        names |= {f"{quantity}{hz}": f"{names[quantity]}, {hz} Hz" for hz in BAND_CENTRES_HZ}
    orders = {f"h{order}": say(_ORDER, order=order) for order in range(1, ORDERS)}
    kinds = {str(kind): say(text) for kind, text in disturbances.NAMES.items()}
    return kinds | names | orders | {"total": say(_TOTAL)}


def outlook_text(outlook: Found, say: Wording) -> str:
    dates: dict[str, date] = {
        name: outlook[name] for name in ("earliest", "latest") if outlook.get(name)
    }
    if outlook.get("runs_out"):
        return say(
            _RUNS_OUT if outlook["latest"] else _OPEN_ENDED, day=outlook["runs_out"], **dates
        )
    return say(_MAY_RUN_OUT if dates else _COURSES[outlook["course"]], **dates)
