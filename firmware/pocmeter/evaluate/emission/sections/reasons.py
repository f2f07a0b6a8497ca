"""Why something is undecided or not available, and what would mend it."""

from pocmeter.evaluate.emission import no_current
from pocmeter.evaluate.emission.result import Assessment, Notice, Reason
from pocmeter.i18n.wording import Text, Wording
from pocmeter.live.snapshot import Finding
from pocmeter.measure.wiring.remedies import identity

REASONS = {
    Reason.NO_WHOLE_WEEK: (
        Text(
            "The measurement does not cover seven whole days, from midnight to midnight.",
            "Die Messung umfasst keine sieben ganzen Tage von Mitternacht bis Mitternacht.",
        ),
        Text(
            "Measure for longer: nine days on site give seven whole ones.",
            "Länger messen: Neun Tage vor Ort ergeben sieben ganze.",
        ),
    ),
    Reason.NO_LIMITS: (
        Text(
            "The chosen rules set no limit for the kind of values that were recorded.",
            "Das gewählte Regelwerk hat für die aufgezeichneten Werte keinen Grenzwert.",
        ),
        Text(
            "Complete [rules] in the site file, or import the 10-min values too.",
            "[rules] in der Standortdatei ergänzen oder auch die 10-min-Werte importieren.",
        ),
    ),
    Reason.PART_PERIOD: (
        Text(
            "The measurement began or ended within the period.",
            "Die Messung begann oder endete innerhalb des Zeitraums.",
        ),
        Text(
            "None needed: a part period counts only where it fails for certain.",
            "Nicht nötig: Ein angebrochener Zeitraum zählt nur bei sicherer Überschreitung.",
        ),
    ),
    Reason.NO_DATA: (
        Text("The period holds no values.", "Der Zeitraum enthält keine Werte."),
        Text(
            "Check the meter's supply, card and clock, and measure again.",
            "Versorgung, Speicherkarte und Uhr des Geräts prüfen und erneut messen.",
        ),
    ),
    Reason.LOW_COVERAGE: (
        Text(
            "Gaps, flags and exclusions left less than {coverage} % of the period's values.",
            "Nach Lücken, Markierungen und Ausschlüssen blieben weniger als {coverage} % der "
            "Werte des Zeitraums.",
        ),
        Text(
            "Remove the cause (see “Data quality”) and measure again.",
            "Ursache beheben (siehe „Datenqualität“) und erneut messen.",
        ),
    ),
    Reason.NO_CURRENT: (
        Text(
            "No current showed on {clamps} for 24 hours or more, and an open clamp looks the same.",
            "An {clamps} zeigte sich 24 Stunden oder länger kein Strom; eine offene Zange sieht "
            "genauso aus.",
        ),
        Text(
            "If the clamps were closed and no current flowed, add {open_clamps} to confirmed in "
            "[wiring] and make the report again. Otherwise measure again.",
            "Waren die Zangen geschlossen und floss kein Strom, {open_clamps} unter [wiring] bei "
            "confirmed eintragen und den Bericht neu erstellen. Sonst erneut messen.",
        ),
    ),
    Reason.CURRENT_MISSING: (
        Text(
            "Harmonic currents are missing from the data.",
            "In den Daten fehlen Oberschwingungsströme.",
        ),
        Text(
            "Record or export all three currents up to the highest order, at a sample rate that "
            "carries it.",
            "Alle drei Ströme bis zur höchsten Ordnung aufzeichnen oder exportieren, mit "
            "ausreichender Abtastrate.",
        ),
    ),
    Reason.VOLTAGE_MISSING: (
        Text(
            "The data lacks the harmonic voltage.",
            "In den Daten fehlt die Oberschwingungsspannung.",
        ),
        Text(
            "Record or export the voltages with their harmonics.",
            "Die Spannungen samt Oberschwingungen aufzeichnen oder exportieren.",
        ),
    ),
    Reason.NEUTRAL_MISSING: (
        Text(
            "Away from the busbar the neutral current counts. It was not measured, and without "
            "angles it cannot be computed.",
            "Abseits der Sammelschiene zählt der Neutralleiterstrom. Er wurde nicht gemessen und "
            "lässt sich ohne Winkel nicht berechnen.",
        ),
        Text(
            "Measure the neutral current too, or export the angles.",
            "Auch den Neutralleiterstrom messen oder die Winkel exportieren.",
        ),
    ),
    Reason.ANGLES_MISSING: (
        Text(
            "The data holds no phase angles, which the index needs.",
            "Die Daten enthalten keine Phasenwinkel, die der Index braucht.",
        ),
        Text(
            "Export the harmonics' angles too, or use an instrument that records them.",
            "Auch die Winkel der Oberschwingungen exportieren oder ein Gerät verwenden, das sie "
            "aufzeichnet.",
        ),
    ),
    Reason.IMPEDANCE_MISSING: (
        Text(
            "The supply impedance is not known at this order.",
            "Die Netzimpedanz ist bei dieser Ordnung nicht bekannt.",
        ),
        Text(
            "Extend the impedance table and make the report again; no new measurement is needed.",
            "Impedanztabelle erweitern und den Bericht neu erstellen; eine neue Messung ist nicht "
            "nötig.",
        ),
    ),
    Reason.NON_PREVAILING: (
        Text(
            "The phase angle varied too much within the intervals.",
            "Der Phasenwinkel schwankte innerhalb der Intervalle zu stark.",
        ),
        Text(
            "Measure again in steadier operation. Or the operator accepts less steady angles "
            "(min_prevailing_ratio).",
            "Bei ruhigerem Betrieb erneut messen. Oder der Netzbetreiber lässt weniger "
            "stabile Winkel zu (min_prevailing_ratio).",
        ),
    ),
    Reason.BELOW_THRESHOLD: (
        Text(
            "Too few values were large enough for the sensors to resolve.",
            "Zu wenige Werte waren so hoch, dass die Sensoren sie auflösen.",
        ),
        Text(
            "Where the index is needed, use more sensitive sensors and enter their thresholds.",
            "Wo der Index gebraucht wird, empfindlichere Sensoren verwenden und ihre Schwellen "
            "eintragen.",
        ),
    ),
    Reason.LIMIT_BELOW_THRESHOLD: (
        Text(
            "The limit is lower than the smallest current that the sensors resolve.",
            "Der Grenzwert liegt unter dem kleinsten Strom, den die Sensoren auflösen.",
        ),
        Text(
            "Use a more sensitive current sensor, or correct current_threshold_a if too high.",
            "Einen empfindlicheren Stromsensor verwenden oder current_threshold_a berichtigen, "
            "falls zu hoch.",
        ),
    ),
    Reason.STAGE_B_LEFT_OUT: (
        Text(
            "The current exceeds its limit, and stage B, which would decide, was left out.",
            "Der Strom überschreitet den Grenzwert, und Stufe B, die entscheiden würde, wurde "
            "weggelassen.",
        ),
        Text(
            'Make the report again with stage_b = "both".',
            'Den Bericht mit stage_b = "both" neu erstellen.',
        ),
    ),
    Reason.WIRING_FAULT: (
        Text(
            "The values show a lasting fault in the meter's wiring.",
            "Die Werte zeigen einen anhaltenden Anschlussfehler des Messgeräts.",
        ),
        Text(
            "Enter a reversed or swapped input in [corrections] and make the report again. An "
            "open clamp needs a new measurement.",
            "Einen verpolten oder vertauschten Eingang in [corrections] eintragen und den Bericht "
            "neu erstellen. Eine offene Zange erfordert eine neue Messung.",
        ),
    ),
    Reason.WIRING_UNCONFIRMED: (
        Text(
            "The result depends on an open question about the meter's wiring.",
            "Das Ergebnis hängt von einer offenen Frage zum Anschluss des Messgeräts ab.",
        ),
        Text(
            "If the wiring was right, add {questions} to confirmed in [wiring]; otherwise correct "
            "it in [corrections]. Then make the report again.",
            "War der Anschluss richtig, {questions} unter [wiring] bei confirmed eintragen, sonst "
            "in [corrections] berichtigen. Dann den Bericht neu erstellen.",
        ),
    ),
    Reason.POLARITY_UNPROVEN: (
        Text(
            "The site may generate, so the data does not show which way the clamps point, and the "
            "result depends on it.",
            "Die Anlage kann einspeisen; die Daten zeigen daher nicht, in welche Richtung die "
            "Zangen weisen, und das Ergebnis hängt davon ab.",
        ),
        Text(
            'If their arrows point to the customer, add "polarity" to confirmed in [wiring]; '
            "otherwise enter them as reversed in [corrections]. Then make the report again.",
            'Weisen die Pfeile zur Kundenanlage, "polarity" unter [wiring] bei confirmed '
            "eintragen, sonst die Zangen in [corrections] als verpolt (reversed). Dann den Bericht "
            "neu erstellen.",
        ),
    ),
}

NOTICES = {
    Notice.FAILS_WHATEVER_IS_MISSING: Text(
        "An excess lies in a day or week that was not measured in full. It counts, because no "
        "values in the remaining time could undo it.",
        "Eine Überschreitung liegt in einem nicht vollständig gemessenen Zeitraum. Sie zählt, weil "
        "keine Werte der übrigen Zeit sie aufheben könnten.",
    ),
    Notice.NO_3S_VALUES: Text(
        "The data holds no 3-s values: single days were not assessed, so short peaks go unseen.",
        "Die Daten enthalten keine 3-s-Werte: Einzelne Tage wurden nicht beurteilt, kurze Spitzen "
        "bleiben unerkannt.",
    ),
    Notice.NO_10MIN_VALUES: Text(
        "The data holds no 10-min values, so weeks were not assessed.",
        "Die Daten enthalten keine 10-min-Werte; Wochen wurden daher nicht beurteilt.",
    ),
    Notice.MAGNITUDES_ONLY: Text(
        "The data holds no angles. Without them only the currents and, at an LV busbar, the "
        "magnitude index can be assessed; there is no difference index and no polar plot.",
        "Die Daten enthalten keine Winkel. Beurteilbar sind so nur die Ströme und an einer "
        "NS-Sammelschiene der Betragsindex; Differenzindex und Polardiagramme entfallen.",
    ),
    Notice.NEUTRAL_COMPUTED: Text(
        "The neutral current was computed as I1 + I2 + I3.",
        "Der Neutralleiterstrom wurde als I1 + I2 + I3 berechnet.",
    ),
    Notice.OUTSIDE_FRAMEWORK: Text(
        "The method covers four-wire LV with a full-size neutral, and three-wire MV. This "
        "connection, and so its verdict, lies outside it.",
        "Das Verfahren gilt für NS-Vierleiternetze mit vollem Neutralleiter und für "
        "MS-Dreileiternetze. Dieser Anschluss und damit das Ergebnis liegen nicht darin.",
    ),
    Notice.STAGE_B_LEFT_OUT: Text(
        "The operator left out stage B: only the currents were judged.",
        "Der Netzbetreiber hat Stufe B weggelassen: Nur die Ströme wurden beurteilt.",
    ),
    Notice.MAGNITUDE_INDEX_ALONE: Text(
        "The operator chose to judge stage B by the magnitude index alone.",
        "Der Netzbetreiber beurteilt Stufe B allein nach dem Betragsindex.",
    ),
    Notice.DIFFERENCE_INDEX_ALONE: Text(
        "The operator chose to judge stage B by the difference index alone.",
        "Der Netzbetreiber beurteilt Stufe B allein nach dem Differenzindex.",
    ),
    Notice.BELOW_THRESHOLD_RANKED_LOWEST: Text(
        "Values below the thresholds were ranked as the lowest, not dropped.",
        "Werte unter den Schwellen wurden als kleinste eingereiht, nicht verworfen.",
    ),
    Notice.REPEATED_VALUES: Text(
        "Some values cover the same time twice. All were ranked; the time counts once.",
        "Einige Werte decken dieselbe Zeit doppelt ab. Alle zählen, die Zeit nur einmal.",
    ),
    Notice.VOLTAGE_FLAGS_LIFTED: Text(
        "A wrong voltage ratio or nominal voltage had flagged values as dips or swells. They count "
        "again, but short events within them went unseen.",
        "Ein falsches Übersetzungsverhältnis oder eine falsche Nennspannung hatte Werte als "
        "Einbruch oder Überhöhung markiert. Sie zählen wieder; kurze Ereignisse darin blieben "
        "unerkannt.",
    ),
    Notice.LOGGED_PERCENTILES_USED: Text(
        "Some days' 3-s values were deleted to save space; the percentiles that the meter logged "
        "for them stand in.",
        "Die 3-s-Werte einiger Tage wurden aus Platzgründen gelöscht; an ihre Stelle treten die "
        "vom Gerät aufgezeichneten Perzentile.",
    ),
}


def cause_and_remedy(reason: Reason, assessment: Assessment, say: Wording) -> tuple[str, str]:
    cause, remedy = REASONS[reason]
    doubts = assessment.wiring.doubts
    open_clamps = [found for found in doubts if found.code in no_current.CODES]
    facts = {
        "coverage": assessment.site.assessment.min_coverage_pct,
        "clamps": say.listed(name for found in open_clamps for name in found.channels),
        "open_clamps": _quoted(open_clamps, say),
        "questions": _quoted([found for found in doubts if found not in open_clamps], say),
    }
    return say(cause, **facts), say(remedy, **facts)


def _quoted(findings: list[Finding], say: Wording) -> str:
    return say.listed(dict.fromkeys(f'"{identity(found)}"' for found in findings))
