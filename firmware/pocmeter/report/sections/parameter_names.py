"""What the report calls the site file's keys and their choices."""

from pocmeter.i18n.wording import Text

#: By "table.key". A key that is not here appears under its own name.
LABELS = {
    "site.name": Text("Name", "Name"),
    "site.timezone": Text("Time zone", "Zeitzone"),
    "site.location": Text("Location", "Ort"),
    "site.operator": Text("Network operator", "Netzbetreiber"),
    "site.technician": Text("Set up by", "Eingerichtet von"),
    "grid.level": Text("Voltage level", "Spannungsebene"),
    "grid.frequency_hz": Text("Mains frequency", "Netzfrequenz"),
    "grid.nominal_v": Text("Nominal voltage", "Nennspannung"),
    "grid.phase_v": Text("Nominal voltage to neutral", "Nennspannung Leiter–N"),
    "grid.short_circuit_mva": Text("Short-circuit power Ssc", "Kurzschlussleistung Ssc"),
    "grid.agreed_kva": Text("Agreed power SA", "Vereinbarte Leistung SA"),
    "grid.x_over_r": Text("X/R of the supply", "X/R des Netzes"),
    "grid.impedance_ohm": Text("Supply impedance", "Netzimpedanz"),
    "grid.at_busbar": Text("At the transformer's busbar", "An der Trafo-Sammelschiene"),
    "grid.neutral_ohm": Text("Neutral's impedance", "Neutralleiterimpedanz"),
    "grid.wiring": Text("Meter's wiring", "Messschaltung"),
    "grid.full_size_neutral": Text("Full-size neutral", "Voller Neutralleiter"),
    "grid.installation": Text("Kind of installation", "Art der Anlage"),
    "supply.use_estimate": Text("Use estimated impedance", "Geschätzte Impedanz nutzen"),
    "supply.apply_resonance_factor": Text("Impedance times k", "Impedanz mal k"),
    "supply.table_file": Text("Impedance file", "Impedanzdatei"),
    "supply.table": Text("Measured impedance", "Gemessene Impedanz"),
    "supply.table_origin": Text("Origin of the table", "Herkunft der Tabelle"),
    "supply.table_is_loop": Text("Table includes the neutral", "Tabelle samt Neutralleiter"),
    "supply.neutral_to_phase_ratio": Text("Neutral / phase impedance", "Impedanz N / Leiter"),
    "supply.upstream_mva": Text("Upstream Ssc", "Ssc vorgelagert"),
    "supply.upstream_x_over_r": Text("Upstream X/R", "X/R vorgelagert"),
    "supply.transformers": Text("Transformers", "Transformatoren"),
    "supply.lines": Text("Lines", "Leitungen"),
    "sensors.voltage_ratio": Text("Voltage ratio", "Übersetzung Spannung"),
    "sensors.current_ratio": Text("Current ratio", "Übersetzung Strom"),
    "sensors.neutral_ratio": Text("Neutral current ratio", "Übersetzung Neutralleiter"),
    "sensors.instrument": Text("Instrument", "Messgerät"),
    "sensors.voltage_sensor": Text("Voltage sensors", "Spannungssensoren"),
    "sensors.current_sensor": Text("Current sensors", "Stromsensoren"),
    "sensors.voltage_uncertainty_pct": Text("Error limits, voltage", "Fehlergrenzen Spannung"),
    "sensors.current_uncertainty_pct": Text("Error limits, current", "Fehlergrenzen Strom"),
    "sensors.voltage_angle_error_deg": Text("Angle error, voltage", "Winkelfehler Spannung"),
    "sensors.current_angle_error_deg": Text("Angle error, current", "Winkelfehler Strom"),
    "measuring.dip_pct": Text("Dip below", "Einbruch unter"),
    "measuring.swell_pct": Text("Swell above", "Überhöhung über"),
    "measuring.interruption_pct": Text("Interruption below", "Unterbrechung unter"),
    "measuring.hysteresis_pct": Text("Hysteresis", "Hysterese"),
    "measuring.sliding_reference": Text("Sliding reference", "Gleitende Referenz"),
    "measuring.rvc_pct": Text("Rapid voltage change", "Schnelle Spannungsänderung"),
    "measuring.rvc_hysteresis_pct": Text("Its hysteresis", "Deren Hysterese"),
    "measuring.lamp_v": Text("Flicker lamp", "Flicker-Lampe"),
    "measuring.signalling_hz": Text("Ripple control", "Rundsteuerung"),
    "rules.standard": Text("Rules", "Regelwerk"),
    "rules.consumption_factor": Text("Consumption factor kB", "Bezugsfaktor kB"),
    "rules.generation_factor": Text("Generation factor kE", "Erzeugungsfaktor kE"),
    "rules.storage_factor": Text("Storage factor kS", "Speicherfaktor kS"),
    "rules.resonance_factor": Text("Resonance factor k", "Resonanzfaktor k"),
    "rules.resonance_factors": Text("k by order", "k je Ordnung"),
    "rules.proportionality_factors": Text("p by order", "p je Ordnung"),
    "rules.short_term_factor": Text("Factor for 3-s limits", "Faktor für 3-s-Grenzwerte"),
    "rules.max_demand_a": Text("Maximum demand IL", "Höchstlaststrom IL"),
    "rules.short_circuit_a": Text("Short-circuit current Isc", "Kurzschlussstrom Isc"),
    "rules.supply_capacity_mva": Text("System's capacity St", "Netzkapazität St"),
    "rules.transfer_factor": Text("Transfer factor T", "Übertragungsfaktor T"),
    "rules.planning_levels_pct": Text("Planning levels", "Planungspegel"),
    "rules.upstream_levels_pct": Text("Levels upstream", "Pegel vorgelagert"),
    "rules.contract_current_a": Text("Contract's currents", "Ströme laut Vertrag"),
    "rules.contract_voltage_v": Text("Contract's voltages", "Spannungen laut Vertrag"),
    "rules.contract_total_current_a": Text("Contract's total current", "Gesamtstrom laut Vertrag"),
    "rules.contract_percentile": Text("Contract's percentile", "Perzentil laut Vertrag"),
    "rules.band_current_a": Text("Limits, 2 to 9 kHz", "Grenzwerte 2 bis 9 kHz"),
    "assessment.current_threshold_a": Text("Current threshold", "Stromschwelle"),
    "assessment.voltage_threshold_v": Text("Voltage threshold", "Spannungsschwelle"),
    "assessment.current_threshold_by_order_a": Text(
        "Current threshold by order", "Stromschwelle je Ordnung"
    ),
    "assessment.voltage_threshold_by_order_v": Text(
        "Voltage threshold by order", "Spannungsschwelle je Ordnung"
    ),
    "assessment.current_threshold_10min_a": Text(
        "Current threshold, 10 min", "Stromschwelle, 10 min"
    ),
    "assessment.voltage_threshold_10min_v": Text(
        "Voltage threshold, 10 min", "Spannungsschwelle, 10 min"
    ),
    "assessment.current_threshold_10min_by_order_a": Text(
        "Current threshold by order, 10 min", "Stromschwelle je Ordnung, 10 min"
    ),
    "assessment.voltage_threshold_10min_by_order_v": Text(
        "Voltage threshold by order, 10 min", "Spannungsschwelle je Ordnung, 10 min"
    ),
    "assessment.below_threshold": Text("Values below a threshold", "Werte unter der Schwelle"),
    "assessment.min_coverage_pct": Text("Valid values needed", "Nötige gültige Werte"),
    "assessment.min_above_threshold_day_pct": Text(
        "Above threshold, per day", "Über der Schwelle, je Tag"
    ),
    "assessment.min_above_threshold_week_pct": Text(
        "Above threshold, per week", "Über der Schwelle, je Woche"
    ),
    "assessment.min_prevailing_ratio": Text("Steadiness of an angle", "Nötige Winkelstabilität"),
    "assessment.fail_factor": Text("Stage A fails above, km", "Höchstfaktor km"),
    "assessment.stage_b": Text("Stage B", "Stufe B"),
    "assessment.exclude": Text("Excluded spans", "Ausgeschlossene Zeiten"),
    "attribution.max_uncertainty_pct": Text("Estimate's uncertainty", "Unsicherheit der Schätzung"),
    "attribution.idle_current_pct": Text("Idle below", "Leerlauf unter"),
    "attribution.impedances": Text("Attribution: supply", "Zuordnung: Netzimpedanz"),
    "attribution.customer_impedance": Text("Attribution: customer", "Zuordnung: Anlagenimpedanz"),
    "attribution.upstream_campaign": Text("Measurement upstream", "Vorgelagerte Messung"),
    "wiring.confirmed": Text("Findings confirmed as right", "Als richtig bestätigte Befunde"),
    "wiring.voltage_tolerance_pct": Text("Wiring check: voltage", "Anschlussprüfung: Spannung"),
    "corrections.reversed": Text("Reversed inputs", "Umgepolte Eingänge"),
    "corrections.swapped": Text("Swapped inputs", "Vertauschte Eingänge"),
    "corrections.factors": Text("Factors", "Faktoren"),
    "corrections.ignored": Text("Ignored inputs", "Ignorierte Eingänge"),
    "corrections.spans": Text("Corrections for a span", "Befristete Korrekturen"),
}

#: By the key's own name and the value.
CHOICES = {
    ("level", "LV"): Text("low voltage", "Niederspannung"),
    ("level", "MV"): Text("medium voltage", "Mittelspannung"),
    ("wiring", "four_wire"): Text("four-wire", "Vierleiter"),
    ("wiring", "phase_to_earth"): Text("phase to earth", "Leiter–Erde"),
    ("wiring", "phase_to_phase"): Text("phase to phase", "Leiter–Leiter"),
    ("wiring", "aron"): Text("Aron circuit", "Aronschaltung"),
    ("installation", "load"): Text("load", "Verbraucher"),
    ("installation", "generator"): Text("generator", "Erzeuger"),
    ("installation", "mixed"): Text("load and generator", "Mischanlage"),
    ("standard", "dachcz3"): Text("D-A-CH-CZ Ed. 3", "D-A-CH-CZ Ed. 3"),
    ("standard", "dachcz2"): Text("D-A-CH-CZ Ed. 2", "D-A-CH-CZ Ed. 2"),
    ("standard", "ieee519_2014"): Text("IEEE 519-2014", "IEEE 519-2014"),
    ("standard", "ieee519_2022"): Text("IEEE 519-2022", "IEEE 519-2022"),
    ("standard", "iec61000_3_6"): Text("IEC TR 61000-3-6", "IEC TR 61000-3-6"),
    ("standard", "contract"): Text("the contract", "Vertrag"),
    ("below_threshold", "drop"): Text("dropped", "verworfen"),
    ("below_threshold", "rank_lowest"): Text("ranked lowest", "als kleinste gereiht"),
    ("stage_b", "both"): Text("both indices", "beide Indizes"),
    ("stage_b", "magnitude"): Text("magnitude index", "Betragsindex"),
    ("stage_b", "difference"): Text("difference index", "Differenzindex"),
    ("stage_b", "off"): Text("left out", "weggelassen"),
    ("impedances", "assessed"): Text("as assessed", "wie beurteilt"),
    ("impedances", "estimated"): Text("estimated", "geschätzt"),
    ("customer_impedance", "reference"): Text("reference", "Bezugswert"),
    ("customer_impedance", "estimated"): Text("estimated", "geschätzt"),
    ("material", "copper"): Text("copper", "Kupfer"),
    ("material", "aluminium"): Text("aluminium", "Aluminium"),
    ("construction", "cable"): Text("cable", "Kabel"),
    ("construction", "overhead"): Text("overhead line", "Freileitung"),
}

#: The keys of an impedance, a transformer and a line.
MEMBERS = {
    "r": Text("R = {value}", "R = {value}"),
    "x": Text("X = {value}", "X = {value}"),
    "rated_kva": Text("{value} kVA", "{value} kVA"),
    "uk_pct": Text("uk = {value} %", "uk = {value} %"),
    "pk_kw": Text("Pk = {value} kW", "Pk = {value} kW"),
    "parallel": Text("{value} in parallel", "{value} parallel"),
    "length_m": Text("{value} m", "{value} m"),
    "nominal_v": Text("{value} V", "{value} V"),
    "r_ohm_per_km": Text("R′ = {value} Ω/km", "R′ = {value} Ω/km"),
    "x_ohm_per_km": Text("X′ = {value} Ω/km", "X′ = {value} Ω/km"),
    "cross_section_mm2": Text("{value} mm²", "{value} mm²"),
    "neutral_cross_section_mm2": Text("neutral {value} mm²", "Neutralleiter {value} mm²"),
    "neutral_r_ohm_per_km": Text("neutral R′ = {value} Ω/km", "Neutralleiter R′ = {value} Ω/km"),
    "neutral_x_ohm_per_km": Text("neutral X′ = {value} Ω/km", "Neutralleiter X′ = {value} Ω/km"),
}

#: By the last word of a key.
UNITS = {"v": "V", "a": "A", "hz": "Hz", "kva": "kVA", "mva": "MVA", "ohm": "Ω", "pct": "%"}
