"""To whom each key of the site file belongs, and so what becomes of it at the next customer."""

from enum import Enum, auto


class Scope(Enum):
    #: The meter's own. It stays, and a prepared site file cannot change it.
    INSTRUMENT = auto()
    #: How the operator works. It stays, unless it is given anew.
    OPERATOR = auto()
    #: What a measuring chain resolves, in primary units. It stays, and follows the ratio.
    THRESHOLD = auto()
    #: Describes a measuring chain. It stays, unless a customer's transformers were part of it.
    CHAIN = auto()
    #: One customer's. It never carries over.
    CAMPAIGN = auto()


#: By table where all of a table's keys belong together, and otherwise by key.
_NAMES = {
    Scope.INSTRUMENT: "adc panel clock storage modbus web sensors.instrument",
    Scope.OPERATOR: """
        site.timezone site.language site.operator site.technician grid.frequency_hz letterhead
    """,
    Scope.THRESHOLD: """
        assessment.current_threshold_a assessment.current_threshold_by_order_a
        assessment.current_threshold_10min_a assessment.current_threshold_10min_by_order_a
        assessment.voltage_threshold_v assessment.voltage_threshold_by_order_v
        assessment.voltage_threshold_10min_v assessment.voltage_threshold_10min_by_order_v
    """,
    Scope.CHAIN: """
        sensors.current_sensor sensors.current_uncertainty_pct sensors.current_angle_error_deg
        sensors.voltage_sensor sensors.voltage_uncertainty_pct sensors.voltage_angle_error_deg
    """,
    Scope.CAMPAIGN: """
        rules supply corrections wiring measuring en50160 attribution plan campaign letter
        disturbances
        site.name site.location site.notes
        grid.level grid.nominal_v grid.phase_v grid.short_circuit_mva grid.agreed_kva grid.x_over_r
        grid.impedance_ohm grid.at_busbar grid.neutral_ohm grid.wiring grid.full_size_neutral
        grid.installation
        sensors.voltage_ratio sensors.current_ratio sensors.neutral_ratio
        assessment.below_threshold assessment.min_coverage_pct assessment.min_prevailing_ratio
        assessment.min_above_threshold_day_pct assessment.min_above_threshold_week_pct
        assessment.fail_factor assessment.stage_b assessment.exclude
    """,
}
SCOPES = {name: scope for scope, names in _NAMES.items() for name in names.split()}


def scope_of(key: str) -> Scope:
    """Of "table.key". A key that is not known never carries over."""
    return SCOPES.get(key) or SCOPES.get(key.partition(".")[0], Scope.CAMPAIGN)
