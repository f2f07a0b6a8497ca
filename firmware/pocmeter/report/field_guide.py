"""The technician's whole job on one page. tools/field_guide.py writes the docs' copy."""

from pocmeter.evaluate.document.blocks import Block, Document, Figure, Paragraph, Table
from pocmeter.i18n import Text, Wording
from pocmeter.report.connection_diagrams import connection_diagrams
from pocmeter.report.render.html import render_html
from pocmeter.report.render.pdf import render_pdf

#: What the guide quotes, as the web page and the display mark it, so that all say the same.
LABELS = {
    "setup": Text("Set-up"),
    "next_customer": Text("Next customer"),
    "start": Text("Start recording"),
    "save": Text("Save"),
    "start_again": Text("Start again here"),
    "go_on": Text("Continue"),
    "results": Text("Results"),
    "on_stick": Text.within("display", "Report is on USB"),
}
_SAFETY = (
    Text("Work safely."),
    Text(
        "Only a qualified electrician may connect the meter, under the network operator's rules. "
        "Use fused leads and clamps that are rated for the place. In medium voltage, connect only "
        "to the secondaries of the installed transformers, and add no earth. Never open a current "
        "transformer's secondary."
    ),
)
_CONNECT = (
    Text("Connect."),
    Text(
        "Plug the suitcase into a socket. Connect N or the earthed lead first, then the other "
        "leads and the clamps. Each phase clamp's arrow points towards the customer, or away from "
        "S1. The clamp on N is optional, and its arrow points towards the grid."
    ),
)
_LEGEND = Text(
    "Lines join only at a dot. Narrow boxes are fuses, and the box between S1 and S2 is the "
    "installed relay or energy meter."
)
_REACH = (
    Text("Reach the meter."),
    Text(
        "Scan the display's QR code with your phone to join the meter's Wi-Fi. If no code comes "
        "up, press the button briefly. Open the address on the display in your browser, and enter "
        "the PIN below it."
    ),
)
_SET_UP = (
    Text("Set it up."),
    Text(
        "Under “{setup}”, tap “{next_customer}”. Enter the customer and the connection, or load a "
        "prepared site file. Choose the clamp set, and in medium voltage give the circuit and the "
        "transformer ratios. Then tap “{start}”. A new meter shows its form at once, and starts "
        "when you tap “{save}”. If the page offers to set the clock, accept."
    ),
)
_CHECK = (
    Text("Check the wiring."),
    Text(
        "With the customer's load running, compare each finding on the page with the cables. Tap "
        "the answer that fits, or mend the wiring and tap “{start_again}” under “{setup}”. An "
        "open finding can leave the verdict undecided."
    ),
)
_LEAVE = (
    Text("Leave it recording."),
    Text(
        "Tap “{go_on}”. Leave only when the page names the day for collecting the meter. Days "
        "count from midnight, so seven whole days take nine days on site."
    ),
)
_REPORT = (
    Text("Get the report."),
    Text(
        "Plug in a USB stick (FAT or exFAT), press the button briefly, and wait for “{on_stick}”. "
        "Measuring goes on. The report and the customer's letter are also under “{results}”. If "
        "the verdict is undecided, read why before you disconnect."
    ),
)
_COLLECT = (
    Text("Collect the meter."),
    Text(
        "Hold the button for 5 s, until the LED stays lit, and let go. The meter ends the "
        "campaign, copies the final report and shuts down. When the display has been dark for "
        "20 s, pull the stick and the plug. Take off the clamps and leads, with N or the earthed "
        "lead last."
    ),
)
_LED = (
    (Text("The LED"), Text("The meter")),
    (Text("flashes once every 2 s"), Text("is recording.")),
    (
        Text("flashes three times every 2 s"),
        Text("has an alarm, a wiring fault or a failed report. Read the display."),
    ),
    (Text("blinks slowly"), Text("is not recording.")),
    (Text("blinks fast"), Text("is making the report.")),
    (Text("stays lit"), Text("is shutting down.")),
)
_DISPLAY = Text(
    "The display shows the day, the harmonic that uses most of its limit, and a provisional "
    "verdict. Alarms and wiring findings appear in turn with these."
)


def field_guide(say: Wording) -> Document:
    steps = (_SAFETY, _CONNECT, _REACH, _SET_UP, _CHECK, _LEAVE, _REPORT, _COLLECT)
    paragraphs = [
        Paragraph(say(text, **LABELS), lead=f"{number}. {say(title)}")
        for number, (title, text) in enumerate(steps, 1)
    ]
    after_connecting = steps.index(_CONNECT) + 1
    head, *rows = [[say(cell) for cell in row] for row in _LED]
    blocks: tuple[Block, ...] = (
        *paragraphs[:after_connecting],
        Figure(list(connection_diagrams(say).values()), say(_LEGEND)),
        *paragraphs[after_connecting:],
        Table([head], rows, "l"),
        Paragraph(say(_DISPLAY)),
    )
    subject = say(Text("A measurement with pocmeter, step by step"))
    return Document(say(Text("Field guide")), subject, say, blocks)


def rendered_guide(language: str, file_format: str) -> bytes:
    """`file_format` is "pdf" or "html"."""
    render = {"pdf": render_pdf, "html": render_html}[file_format]
    return render(field_guide(Wording(language)))
