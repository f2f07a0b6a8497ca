"""The words of the section on the supply's quality."""

from pocmeter.evaluate.emission.result import Verdict
from pocmeter.evaluate.en50160.requirements import Quantity
from pocmeter.evaluate.en50160.result import Reason
from pocmeter.i18n.wording import Text

TITLE = Text("Quality of the supply (EN 50160)", "Spannungsqualität (EN 50160)")
TOPIC = Text("Supply (EN 50160)", "Spannungsqualität (EN 50160)")
INTRODUCTION = Text(
    "This section judges the voltage that the operator supplies, not the customer's emission. "
    "It applies EN 50160, edition {edition}, at {volts} V.",
    "Dieser Abschnitt bewertet die Spannung, die der Netzbetreiber liefert, nicht die Emission der "
    "Kundenanlage. Es gilt EN 50160, Ausgabe {edition}, bei {volts} V.",
)
OWN_SETTINGS = Text(
    "The site file sets these keys in [en50160]: {keys}.",
    "Die Standortdatei setzt in [en50160] diese Schlüssel: {keys}.",
)
BANNERS = {
    Verdict.COMPLIES: Text("The supply is within EN 50160", "EN 50160 ist eingehalten"),
    Verdict.UNDECIDED: Text("EN 50160: undecided", "EN 50160: nicht entscheidbar"),
    Verdict.FAILS: Text("The supply is outside EN 50160", "EN 50160 ist nicht eingehalten"),
}
ALL_WITHIN = Text(
    "Every quantity keeps to its limits.", "Alle Merkmale halten ihre Grenzwerte ein."
)
OUTSIDE = Text("Outside the limits: {names}.", "Grenzwerte verletzt: {names}.")
PARTLY_WITHIN = Text(
    "Within the limits as far as the data goes. Undecided: {names}.",
    "Eingehalten, soweit die Daten reichen. Nicht entscheidbar: {names}.",
)
NO_WEEK = Text(
    "Undecided, because the campaign holds no whole week.",
    "Nicht entscheidbar, da die Messung keine ganze Woche umfasst.",
)
TOO_LITTLE = Text(
    "Undecided, because the data holds too few valid voltages.",
    "Nicht entscheidbar, da zu wenige gültige Spannungswerte vorliegen.",
)
REASONS = {
    Reason.NOT_MEASURED: Text(
        "The data does not hold it, or not for every phase. Measure or export it too.",
        "Die Daten enthalten das nicht oder nicht für alle Phasen. "
        "Messen oder exportieren Sie es zusätzlich.",
    ),
    Reason.PART_PERIOD: Text(
        "There is no whole week, so the figures are provisional. Measure for seven whole days.",
        "Es liegt keine ganze Woche vor; die Zahlen sind vorläufig. Messen Sie sieben ganze Tage.",
    ),
    Reason.LOW_COVERAGE: Text(
        "Gaps, flags and exclusions leave less than {pct} % of a period's values. Measure again.",
        "Nach Lücken, Markierungen und Ausschlüssen bleiben weniger als {pct} % der Werte eines "
        "Zeitraums. Wiederholen Sie die Messung.",
    ),
    Reason.TEN_MINUTE_MEANS: Text(
        "The data holds 10-min values, and the limits apply to 10-s values. "
        "Use the instrument's own report for this.",
        "Die Daten enthalten 10-min-Werte; die Grenzwerte gelten für 10-s-Werte. "
        "Verwenden Sie dafür den Bericht des Messgeräts.",
    ),
    Reason.FLAGGED_OUT_OF_RANGE: Text(
        "Values that the other instrument flagged lie outside the range. If an interruption "
        "caused them, exclude that time in the site file.",
        "Vom Fremdgerät markierte Werte liegen außerhalb des Bereichs. War eine Unterbrechung die "
        "Ursache, schließen Sie diese Zeit in der Standortdatei aus.",
    ),
    Reason.PHASE_SEQUENCE: Text(
        "The voltages do not turn in the order L1, L2, L3. Swap or reverse the inputs in "
        "[corrections] and make the report again.",
        "Die Spannungen drehen nicht in der Folge L1, L2, L3. Tauschen Sie die Eingänge in "
        "[corrections] oder polen Sie sie um, und erstellen Sie den Bericht neu.",
    ),
    Reason.PHASE_WITHOUT_VOLTAGE: Text(
        "At times a phase had next to no voltage. Check the lead, its fuse and the voltage ratio. "
        "If the supply was out, exclude that time in the site file.",
        "Zeitweise hatte eine Phase fast keine Spannung. Prüfen Sie Messleitung, Sicherung und "
        "Übersetzung. War die Versorgung unterbrochen, schließen Sie diese Zeit in der "
        "Standortdatei aus.",
    ),
}
NAMES = {
    Quantity.FREQUENCY: Text("Frequency", "Frequenz"),
    Quantity.VOLTAGE: Text("Voltage", "Spannungshöhe"),
    Quantity.FLICKER: Text("Flicker Plt", "Flicker Plt"),
    Quantity.UNBALANCE: Text("Unbalance", "Unsymmetrie"),
    Quantity.THD: Text("THD", "THD"),
    Quantity.HARMONIC: Text("Harmonics", "Oberschwingungen"),
    Quantity.SIGNALLING: Text("Signalling", "Signalspannung"),
    Quantity.BAND_VOLTAGE: Text("Voltage bands", "Spannungsbänder"),
    Quantity.BAND_CURRENT: Text("Current bands", "Strombänder"),
}
NOT_JUDGED = Text("not judged", "nicht bewertet")

WEEK = Text("Week from {day}", "Woche ab {day}")
PART_WEEK = Text("Part week from {day}", "Angebrochene Woche ab {day}")
QUANTITY = Text("Quantity", "Merkmal")
REQUIRED = Text("Required", "Gefordert")
WITHIN = Text("Values within the limit", "Werte im Grenzwert")
MEASURED = Text("Measured", "Gemessen")
COUNTED = Text("Counted", "Gezählt")
LEFT_OUT = Text("Left out", "Verworfen")
WORST_ORDER = Text("worst: order {order}", "ungünstigste: Ordnung {order}")
WORST_BAND = Text("worst: {order} Hz", "ungünstigstes: {order} Hz")
WORST_DAY = Text("worst day, 3 s", "ungünstigster Tag, 3 s")
TABLE_NOTE = Text(
    "Measured: the lowest and highest value counted. Values with {flags} are left out, but the "
    "voltage keeps dips and swells, so that a lasting deviation counts. A part week counts only "
    "where it already exceeds what a whole one allows.",
    "Gemessen: kleinster und größter gezählter Wert. Werte mit {flags} sind verworfen; bei der "
    "Spannungshöhe zählen Einbrüche und Überhöhungen mit, damit eine anhaltende Abweichung erfasst "
    "wird. Eine angebrochene Woche zählt nur, wenn sie schon das für eine ganze Erlaubte "
    "überschreitet.",
)
ANY_FLAG = Text("voltage events or measuring faults", "Spannungsereignissen oder Messfehlern")
INTERRUPTIONS = Text("interruptions or measuring faults", "Unterbrechungen oder Messfehlern")
YEAR_NOTE = Text(
    "The standard states the frequency's share for a year; here it applies to each week.",
    "Die Norm nennt den Anteil der Frequenz für ein Jahr; hier gilt er für jede Woche.",
)
NO_CARRIER = Text(
    "Signalling is not assessed, as no carrier is set.",
    "Die Signalspannung wird nicht bewertet, da keine Rundsteuerfrequenz eingestellt ist.",
)
GUIDE_VALUE = Text(
    "Signalling is shown against a guide value; set signalling_pct for a verdict.",
    "Die Signalspannung ist mit einem Richtwert verglichen; für eine Bewertung setzen Sie "
    "signalling_pct.",
)
NO_3S_VALUES = Text(
    "The data holds no 3-s values, so the daily limits are left out.",
    "Die Daten enthalten keine 3-s-Werte; die Tagesgrenzwerte entfallen.",
)

VOLTAGE_CHART = Text("Voltage, 10-min values", "Spannungshöhe, 10-min-Werte")
OF_NOMINAL = Text("% of nominal", "% der Nennspannung")
HARMONICS_CHART = Text(
    "Harmonic voltages, {share} % value of the worst week",
    "Oberschwingungsspannungen, {share}-%-Wert der ungünstigsten Woche",
)
LIMIT_ROW = Text("Limit, %", "Grenzw., %")
HARMONICS_NOTE = Text(
    "Limits in percent of the fundamental, then the share of values within them in percent, "
    "per week and phase.",
    "Grenzwerte in Prozent der Grundschwingung, darunter der Anteil der Werte im Grenzwert in "
    "Prozent, je Woche und Phase.",
)

BANDS = Text("Bands from 2 to 9 kHz", "Bänder von 2 bis 9 kHz")
BANDS_UNJUDGED = Text(
    "The site file gives no limits for these 200 Hz bands, so they are shown without a verdict.",
    "Die Standortdatei nennt keine Grenzwerte für diese 200-Hz-Bänder; sie werden nicht bewertet.",
)
BANDS_JUDGED = Text(
    "The limits of these 200 Hz bands are the site file's. They are no part of EN 50160.",
    "Die Grenzwerte dieser 200-Hz-Bänder stammen aus der Standortdatei, nicht aus EN 50160.",
)
BAND_CHART = Text("{name}, {share} % value", "{name}, {share}-%-Wert")
IEEE = Text("Bus voltage (IEEE 519)", "Spannung am Anschlusspunkt (IEEE 519)")
IEEE_NOTE = Text(
    "IEEE 519 limits the distortion of the voltage too. Keeping to that is the operator's duty.",
    "IEEE 519 begrenzt auch die Verzerrung der Spannung. Dafür ist der Netzbetreiber zuständig.",
)

EVENTS = Text("Dips, swells and interruptions", "Einbrüche, Überhöhungen und Unterbrechungen")
EVENTS_UNKNOWN = Text(
    "Imported values come without events.", "Importierte Werte enthalten keine Ereignisse."
)
EVENT_COUNTS = Text(
    "Dips: {dip}. Swells: {swell}. Interruptions up to 3 min: {short}; longer: {long}. Rapid "
    "voltage changes: {rvc}. The standard does not limit these numbers.",
    "Einbrüche: {dip}. Überhöhungen: {swell}. Unterbrechungen bis 3 min: {short}; längere: {long}. "
    "Schnelle Spannungsänderungen: {rvc}. Die Norm begrenzt diese Anzahlen nicht.",
)
EVENTS_RESCALED = Text(
    "Events were detected with another nominal voltage or transformer ratio than is now set. "
    "Their levels are converted, but some may be false and others missing.",
    "Die Ereignisse wurden mit einer anderen Nennspannung oder Wandlerübersetzung erkannt als "
    "jetzt eingestellt. Ihre Werte sind umgerechnet; einzelne können falsch sein oder fehlen.",
)
EVENTS_DROPPED = Text(
    "{count} further events exceeded the log's daily budget and are not counted.",
    "{count} weitere Ereignisse überschritten das Tagesbudget und sind nicht gezählt.",
)
DIPS = Text("Dips, residual voltage", "Einbrüche, Restspannung")
SWELLS = Text("Swells, highest voltage", "Überhöhungen, Höchstwert")
KINDS = {
    "dip": Text("Dip", "Einbruch"),
    "swell": Text("Swell", "Überhöhung"),
    "interruption": Text("Interruption", "Unterbrechung"),
    "rvc": Text("Rapid change", "Schnelle Änderung"),
}
EVENT_CHART = Text("Magnitude over duration", "Höhe über Dauer")
START = Text("Start", "Beginn")
KIND = Text("Event", "Ereignis")
DURATION = Text("Duration", "Dauer")
LEVEL = Text("Level", "Spannung")
CLASS = Text("Class", "Klasse")
EXCLUDED = Text("excluded", "ausgeschlossen")
LIST_CUT = Text(
    "These are the {shown} most severe of {count} events. report.json lists them all.",
    "Dies sind die {shown} schwersten von {count} Ereignissen. report.json enthält alle.",
)
