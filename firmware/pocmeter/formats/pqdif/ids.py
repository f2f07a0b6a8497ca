"""The identifiers of IEEE 1159.3 that pocmeter uses, under the standard's names, and its own."""

import uuid
from enum import IntEnum

#: The root of pocmeter's private identifiers. Files depend on it and on their names.
_NAMESPACE = uuid.UUID("31efdfea-6609-4544-b14c-26fcc7609dba")


def _guid(text: str) -> bytes:
    return uuid.UUID(text).bytes_le


def private(name: str) -> bytes:
    """An identifier for what the standard has none. Other programs skip it."""
    return uuid.uuid5(_NAMESPACE, name).bytes_le


SIGNATURE = _guid("4a111440-e49f-11cf-9900-505144494600")
SOURCE_MEASURED = _guid("e6b51730-f747-11cf-9d89-0080c72e70a3")
SOURCE_SIMULATED = _guid("e6b51732-f747-11cf-9d89-0080c72e70a3")


class Tag:
    """What a record or an element is."""

    CONTAINER = _guid("89738606-f1c3-11cf-9d89-0080c72e70a3")
    REC_DATA_SOURCE = _guid("89738619-f1c3-11cf-9d89-0080c72e70a3")
    REC_MONITOR_SETTINGS = _guid("b48d858c-f5f5-11cf-9d89-0080c72e70a3")
    REC_OBSERVATION = _guid("8973861a-f1c3-11cf-9d89-0080c72e70a3")
    VERSION_INFO = _guid("89738607-f1c3-11cf-9d89-0080c72e70a3")
    FILE_NAME = _guid("89738608-f1c3-11cf-9d89-0080c72e70a3")
    CREATION = _guid("89738609-f1c3-11cf-9d89-0080c72e70a3")
    COMPRESSION_STYLE_ID = _guid("8973861b-f1c3-11cf-9d89-0080c72e70a3")
    COMPRESSION_ALGORITHM_ID = _guid("8973861c-f1c3-11cf-9d89-0080c72e70a3")
    TITLE = _guid("8973860d-f1c3-11cf-9d89-0080c72e70a3")
    APPLICATION = _guid("89738623-f1c3-11cf-9d89-0080c72e70a3")
    COMMENTS = _guid("89738611-f1c3-11cf-9d89-0080c72e70a3")
    DATA_SOURCE_TYPE_ID = _guid("b48d8581-f5f5-11cf-9d89-0080c72e70a3")
    NAME_DS = _guid("b48d8587-f5f5-11cf-9d89-0080c72e70a3")
    EFFECTIVE = _guid("62f28183-f9c4-11cf-9d89-0080c72e70a3")
    TIME_ZONE_DS = _guid("b48d858a-f5f5-11cf-9d89-0080c72e70a3")
    CHANNEL_DEFNS = _guid("b48d858d-f5f5-11cf-9d89-0080c72e70a3")
    ONE_CHANNEL_DEFN = _guid("b48d858e-f5f5-11cf-9d89-0080c72e70a3")
    CHANNEL_NAME = _guid("b48d8590-f5f5-11cf-9d89-0080c72e70a3")
    PHASE_ID = _guid("b48d8591-f5f5-11cf-9d89-0080c72e70a3")
    QUANTITY_MEASURED_ID = _guid("c690e872-f755-11cf-9d89-0080c72e70a3")
    QUANTITY_TYPE_ID = _guid("b48d8592-f5f5-11cf-9d89-0080c72e70a3")
    SERIES_DEFNS = _guid("b48d8598-f5f5-11cf-9d89-0080c72e70a3")
    ONE_SERIES_DEFN = _guid("b48d859a-f5f5-11cf-9d89-0080c72e70a3")
    VALUE_TYPE_ID = _guid("b48d859c-f5f5-11cf-9d89-0080c72e70a3")
    QUANTITY_UNITS_ID = _guid("b48d859b-f5f5-11cf-9d89-0080c72e70a3")
    QUANTITY_CHARACTERISTIC_ID = _guid("3d786f9e-f76e-11cf-9d89-0080c72e70a3")
    STORAGE_METHOD_ID = _guid("b48d85a1-f5f5-11cf-9d89-0080c72e70a3")
    VALUE_TYPE_NAME = _guid("b48d859d-f5f5-11cf-9d89-0080c72e70a3")
    PROB_PERCENTILE = _guid("2747d440-2bd0-11d2-ae42-0060083a2628")
    TIME_INSTALLED = _guid("3d786f85-f76e-11cf-9d89-0080c72e70a3")
    USE_CALIBRATION = _guid("62f28180-f9c4-11cf-9d89-0080c72e70a3")
    USE_TRANSDUCER = _guid("62f28181-f9c4-11cf-9d89-0080c72e70a3")
    NOMINAL_FREQUENCY = _guid("0fa118c3-cb4a-11d2-b30b-fe25cb9a1760")
    CHANNEL_SETTINGS_ARRAY = _guid("62f28182-f9c4-11cf-9d89-0080c72e70a3")
    ONE_CHANNEL_SETTING = _guid("3d786f9a-f76e-11cf-9d89-0080c72e70a3")
    CHANNEL_DEFN_IDX = _guid("b48d858f-f5f5-11cf-9d89-0080c72e70a3")
    XD_SYSTEM_SIDE_RATIO = _guid("62f2818a-f9c4-11cf-9d89-0080c72e70a3")
    XD_MONITOR_SIDE_RATIO = _guid("62f2818b-f9c4-11cf-9d89-0080c72e70a3")
    CAL_RATIO = _guid("62f2818f-f9c4-11cf-9d89-0080c72e70a3")
    CAL_OFFSET = _guid("62f2818e-f9c4-11cf-9d89-0080c72e70a3")
    OBSERVATION_NAME = _guid("3d786f8a-f76e-11cf-9d89-0080c72e70a3")
    TIME_CREATE = _guid("3d786f8b-f76e-11cf-9d89-0080c72e70a3")
    TIME_START = _guid("3d786f8c-f76e-11cf-9d89-0080c72e70a3")
    TRIGGER_METHOD_ID = _guid("3d786f8d-f76e-11cf-9d89-0080c72e70a3")
    TIME_TRIGGERED = _guid("3d786f8e-f76e-11cf-9d89-0080c72e70a3")
    CHANNEL_TRIGGER_IDX = _guid("3d786f8f-f76e-11cf-9d89-0080c72e70a3")
    DISTURBANCE_CATEGORY_ID = _guid("b48d8597-f5f5-11cf-9d89-0080c72e70a3")
    CHANNEL_INSTANCES = _guid("3d786f91-f76e-11cf-9d89-0080c72e70a3")
    ONE_CHANNEL_INST = _guid("3d786f92-f76e-11cf-9d89-0080c72e70a3")
    CHANNEL_GROUP_ID = _guid("f90de218-e67b-4cf1-a295-b021a2d46767")
    CHANNEL_FREQUENCY = _guid("2747d442-2bd0-11d2-ae42-0060083a2628")
    CHARACT_MAGNITUDE = _guid("2747d443-2bd0-11d2-ae42-0060083a2628")
    CHARACT_DURATION = _guid("2747d444-2bd0-11d2-ae42-0060083a2628")
    SERIES_INSTANCES = _guid("3d786f93-f76e-11cf-9d89-0080c72e70a3")
    ONE_SERIES_INSTANCE = _guid("3d786f94-f76e-11cf-9d89-0080c72e70a3")
    SERIES_VALUES = _guid("3d786f99-f76e-11cf-9d89-0080c72e70a3")
    SERIES_SCALE = _guid("3d786f96-f76e-11cf-9d89-0080c72e70a3")
    SERIES_OFFSET = _guid("3d786f97-f76e-11cf-9d89-0080c72e70a3")
    SERIES_SHARE_CHANNEL_IDX = _guid("8973861f-f1c3-11cf-9d89-0080c72e70a3")
    SERIES_SHARE_SERIES_IDX = _guid("89738620-f1c3-11cf-9d89-0080c72e70a3")


class OwnTag:
    """What pocmeter adds to data sources and observations."""

    #: The words of `tables.columns.MARKS` that apply. Its presence marks a file as pocmeter's.
    MARKS = private("marks")
    #: The length of the imported rows behind values that only resemble 10-min values.
    OTHER_INTERVAL_S = private("other_interval_s")
    #: The nominal length of an observation's rows.
    ROW_S = private("row_s")
    EVENT_KIND = private("event kind")
    EVENT_PHASES = private("event phases")
    EVENT_COMPLETE = private("event complete")
    DECLARED_V = private("declared_v")
    CHANGE_MAX_V = private("change_max_v")
    CHANGE_STEADY_V = private("change_steady_v")


class QuantityType:
    """How a channel is laid out."""

    WAVEFORM = _guid("67f6af80-f753-11cf-9d89-0080c72e70a3")
    VALUELOG = _guid("67f6af82-f753-11cf-9d89-0080c72e70a3")
    PHASOR = _guid("67f6af81-f753-11cf-9d89-0080c72e70a3")
    RESPONSE = _guid("67f6af85-f753-11cf-9d89-0080c72e70a3")
    MAGDURTIME = _guid("67f6af8d-f753-11cf-9d89-0080c72e70a3")


class ValueType:
    """The part that a series plays in its channel."""

    TIME = _guid("c690e862-f755-11cf-9d89-0080c72e70a3")
    VAL = _guid("67f6af97-f753-11cf-9d89-0080c72e70a3")
    MIN = _guid("67f6af98-f753-11cf-9d89-0080c72e70a3")
    MAX = _guid("67f6af99-f753-11cf-9d89-0080c72e70a3")
    AVG = _guid("67f6af9a-f753-11cf-9d89-0080c72e70a3")
    INST = _guid("67f6af9b-f753-11cf-9d89-0080c72e70a3")
    PHASEANGLE = _guid("3d786f9d-f76e-11cf-9d89-0080c72e70a3")
    PHASEANGLE_AVG = _guid("dc762342-3c56-11d2-ae44-0060083a2628")
    DURATION = _guid("c690e863-f755-11cf-9d89-0080c72e70a3")
    STATUS = _guid("b82b5c82-55c7-11d5-a4b3-444553540000")
    FREQUENCY = _guid("c690e868-f755-11cf-9d89-0080c72e70a3")


class Characteristic:
    """What a series measures."""

    NONE = _guid("a6b31adf-b451-11d1-ae17-0060083a2628")
    INSTANTANEOUS = _guid("a6b31add-b451-11d1-ae17-0060083a2628")
    RMS = _guid("a6b31ae5-b451-11d1-ae17-0060083a2628")
    FREQUENCY = _guid("07ef68af-9ff5-11d2-b30b-006008b37183")
    SPECTRA = _guid("a6b31ae9-b451-11d1-ae17-0060083a2628")
    SPECTRA_HGROUP = _guid("53be6ba8-0789-455b-9a95-da128683dda7")
    SPECTRA_IGROUP = _guid("5e51e006-9c95-4c5e-878f-7ca87c0d2a0e")
    HRMS = _guid("a6b31adc-b451-11d1-ae17-0060083a2628")
    TOTAL_THD = _guid("a6b31aec-b451-11d1-ae17-0060083a2628")
    CREST_FACTOR = _guid("a6b31ad2-b451-11d1-ae17-0060083a2628")
    S2S1 = _guid("a6b31ae8-b451-11d1-ae17-0060083a2628")
    S0S1 = _guid("a6b31ae7-b451-11d1-ae17-0060083a2628")
    FLKR_PST = _guid("515bf320-71ca-11d4-a4b3-444553540000")
    FLKR_PLT = _guid("515bf321-71ca-11d4-a4b3-444553540000")
    FLKR_PLTSLIDE = _guid("2257ec05-06ea-4709-b43a-0c00534d554a")
    P = _guid("a6b31ae1-b451-11d1-ae17-0060083a2628")
    Q = _guid("a6b31ae4-b451-11d1-ae17-0060083a2628")
    S = _guid("a6b31ae6-b451-11d1-ae17-0060083a2628")
    Q_FUND = _guid("672d0310-7810-11d4-a4b3-444553540000")
    STATUS = _guid("b82b5c83-55c7-11d5-a4b3-444553540000")
    #: SPECTRA_HGROUP as a dump of one of the IEEE's examples shows it.
    GARBLED_HGROUP = _guid("53be6ba8-b789-0455-9a95-da128683dda7")


class Disturbance:
    """The categories of IEEE 1159."""

    SHORTDUR_INSTANT_SAG = _guid("dd56ef6a-7edd-11d2-b30a-00609789d193")
    SHORTDUR_INSTANT_SWELL = _guid("dd56ef6b-7edd-11d2-b30a-00609789d193")
    SHORTDUR_MOMENT_SAG = _guid("dd56ef6e-7edd-11d2-b30a-00609789d193")
    SHORTDUR_MOMENT_SWELL = _guid("dd56ef6f-7edd-11d2-b30a-00609789d193")
    SHORTDUR_MOMENT_INTERRUPT = _guid("dd56ef6d-7edd-11d2-b30a-00609789d193")
    SHORTDUR_TEMP_SAG = _guid("dd56ef72-7edd-11d2-b30a-00609789d193")
    SHORTDUR_TEMP_SWELL = _guid("dd56ef73-7edd-11d2-b30a-00609789d193")
    SHORTDUR_TEMP_INTERRUPT = _guid("dd56ef71-7edd-11d2-b30a-00609789d193")
    LONGDUR_SAG = _guid("dd56ef75-7edd-11d2-b30a-00609789d193")
    LONGDUR_SWELL = _guid("dd56ef76-7edd-11d2-b30a-00609789d193")
    LONGDUR_INTERRUPT = _guid("dd56ef74-7edd-11d2-b30a-00609789d193")


class PhaseId(IntEnum):
    NONE = 0
    AN = 1
    BN = 2
    CN = 3
    NG = 4
    AB = 5
    BC = 6
    CA = 7
    TOTAL = 13
    WORST = 16


class MeasuredId(IntEnum):
    NONE = 0
    VOLTAGE = 1
    CURRENT = 2
    POWER = 3
    ENERGY = 4
    STATUS = 17


class UnitId(IntEnum):
    NONE = 0
    SECONDS = 2
    CYCLES = 3
    VOLTS = 6
    AMPERES = 7
    VA = 8
    WATTS = 9
    VARS = 10
    HERTZ = 15
    DEGREES = 17
    PERCENT = 19
    PER_UNIT = 20
    VAR_HOURS = 22
    WATT_HOURS = 23


class TriggerId(IntEnum):
    CHANNEL = 1
    PERIODIC = 2
    EXTERNAL = 3


#: The bits of a series' storage method.
STORED_VALUES, STORED_SCALED, STORED_INCREMENT = 1, 2, 4

_VOLTAGES = {1: "U1", 2: "U2", 3: "U3", 4: "UN", 5: "U12", 6: "U23", 7: "U31"}
_CURRENTS = {1: "I1", 2: "I2", 3: "I3", 4: "IN"}
#: pocmeter's channel for each measured quantity and phase.
CHANNEL_NAMES: dict[tuple[int, int], str] = {
    (measured, phase): name
    for measured, names in ((MeasuredId.VOLTAGE, _VOLTAGES), (MeasuredId.CURRENT, _CURRENTS))
    for phase, name in names.items()
}
CHANNEL_IDS = {name: ids for ids, name in CHANNEL_NAMES.items()}
