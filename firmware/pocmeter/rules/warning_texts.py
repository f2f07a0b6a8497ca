"""Each warning about a site file, in English and in German."""

TEXTS = {
    "nominal_v_is_phase_voltage": (
        "nominal_v is the voltage between phases, and {volts} V is unusual for that. "
        "If it is the voltage to neutral, give it as phase_v.",
        "nominal_v ist die verkettete Spannung, und dafür sind {volts} V ungewöhnlich. "
        "Ist die Spannung gegen den Neutralleiter gemeint, geben Sie sie als phase_v an.",
    ),
    "phase_v_is_line_voltage": (
        "phase_v is the voltage to neutral, and {volts} V is unusual for that. "
        "If it is the voltage between phases, give it as nominal_v.",
        "phase_v ist die Spannung gegen den Neutralleiter, und dafür sind {volts} V ungewöhnlich. "
        "Ist die verkettete Spannung gemeint, geben Sie sie als nominal_v an.",
    ),
    "unusual_short_circuit_ratio": (
        "The short-circuit power is {ratio} times the agreed power, which is unusual. "
        "Check that the one is in MVA and the other in kVA.",
        "Die Kurzschlussleistung ist das {ratio}-Fache der vereinbarten Leistung; das ist "
        "ungewöhnlich. Prüfen Sie, ob die eine in MVA und die andere in kVA angegeben ist.",
    ),
    "small_agreed_power": (
        "An agreed power of {kva} kVA is unusually small. "
        "Give it in kVA, and without a point between the thousands.",
        "Eine vereinbarte Leistung von {kva} kVA ist ungewöhnlich klein. "
        "Geben Sie sie in kVA und ohne Tausenderpunkt an.",
    ),
    "impedance_disagrees": (
        "The impedance and the short-circuit power disagree by {pct} %: the impedance implies "
        "{implied} MVA, and {stated} MVA is stated. The limits use the stated power; "
        "the voltage contribution uses the impedance.",
        "Impedanz und Kurzschlussleistung weichen um {pct} % voneinander ab: Aus der Impedanz "
        "folgen {implied} MVA, angegeben sind {stated} MVA. Die Grenzwerte beruhen auf der "
        "angegebenen Leistung, der Spannungsbeitrag auf der Impedanz.",
    ),
    "x_over_r_unknown": (
        "X/R is not given, so the supply counts as a pure reactance (kXR = 1). "
        "Give x_over_r or impedance_ohm if you know it.",
        "X/R ist nicht angegeben; das Netz gilt daher als reine Reaktanz (kXR = 1). "
        "Geben Sie x_over_r oder impedance_ohm an, falls bekannt.",
    ),
    "upstream_unknown": (
        "upstream_mva is not given, so the grid upstream counts as infinitely strong.",
        "upstream_mva ist nicht angegeben; das Netz vor dem Transformator gilt daher als starr.",
    ),
    "typical_reactance": (
        "A line has no x_ohm_per_km, so a typical value stands in for it. "
        "Give the value from its data sheet.",
        "Für eine Leitung fehlt x_ohm_per_km; es gilt ein typischer Wert. "
        "Geben Sie den Wert aus dem Datenblatt an.",
    ),
    "lines_without_source": (
        "Without upstream_mva or a transformer, the lines in [supply] do not add to the impedance "
        "of the phases. Away from the busbar they can give that of the neutral.",
        "Ohne upstream_mva oder Transformator gehen die Leitungen in [supply] nicht in die "
        "Impedanz der Außenleiter ein. Abseits der Sammelschiene können sie die des "
        "Neutralleiters liefern.",
    ),
    "neutral_assumed": (
        "The neutral's impedance is not given, so it counts as equal to that of a phase. "
        "Give neutral_ohm or the cable data if you know them.",
        "Die Impedanz des Neutralleiters ist nicht angegeben; sie gilt daher als gleich der eines "
        "Außenleiters. Geben Sie neutral_ohm oder die Kabeldaten an, falls bekannt.",
    ),
    "impedance_unknown": (
        "The measured table gives no impedance at orders {orders}, "
        "so no voltage contribution is computed there.",
        "Die gemessene Tabelle liefert keine Impedanz für die Ordnungen {orders}; "
        "dort wird kein Spannungsbeitrag berechnet.",
    ),
    "wiring_outside_framework": (
        "The method covers four-wire LV and three-wire MV. With {wiring} wiring in {level} "
        "the verdict lies outside it.",
        "Das Verfahren gilt für Vierleiternetze in der NS und Dreileiternetze in der MS. Mit der "
        "Anschlussart {wiring} auf der Ebene {level} liegt die Bewertung außerhalb davon.",
    ),
    "neutral_outside_framework": (
        "The method assumes a full-size neutral. With a thinner one the verdict lies outside it.",
        "Das Verfahren setzt einen Neutralleiter mit vollem Querschnitt voraus. "
        "Mit reduziertem Querschnitt liegt die Bewertung außerhalb davon.",
    ),
    "voltage_outside_framework": (
        "The MV limits are applied at {kv} kV. Above 36 kV the verdict lies outside the method.",
        "Die MS-Grenzwerte werden bei {kv} kV angewendet. "
        "Über 36 kV liegt die Bewertung außerhalb des Verfahrens.",
    ),
    "unused_keys": (
        "These keys in [rules] have no effect under the chosen standard: {keys}.",
        "Diese Schlüssel in [rules] wirken sich beim gewählten Regelwerk nicht aus: {keys}.",
    ),
    "ieee519_generation": (
        "IEEE 519-2022 refers a site to IEEE 1547 or 2800 when its generation exceeds 10 % of its "
        "average demand. Those limits are not built in; enter them as a contract table.",
        "IEEE 519-2022 verweist auf IEEE 1547 oder 2800, wenn die Erzeugung 10 % des mittleren "
        "Bezugs übersteigt. Diese Grenzwerte sind nicht hinterlegt; geben Sie sie als "
        "Vertragstabelle ein.",
    ),
    "orders_without_limit": (
        "No factor p is built in for orders {orders}, so they are not assessed. "
        "Give yours as proportionality_factors.",
        "Für die Ordnungen {orders} ist kein Faktor p hinterlegt; sie werden nicht bewertet. "
        "Geben Sie eigene Werte als proportionality_factors an.",
    ),
}
