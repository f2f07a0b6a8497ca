"""Which settings the next customer begins with, and the suitcase's clamp sets."""

import contextlib
import itertools
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import tomlkit

from pocmeter.i18n import Text
from pocmeter.site.assessment import AssessmentSettings
from pocmeter.site.loading import read_site_text
from pocmeter.site.problems import SiteError
from pocmeter.site.scope import Scope, scope_of
from pocmeter.site.section import Section
from pocmeter.site.sensors import Sensors
from pocmeter.site.spelling import tables_in
from pocmeter_drivers.durable import replacing
from pocmeter_drivers.errors import InputError

T = TypeVar("T", bound=Section)

#: Values as in the file, by "table.key".
Settings = dict[str, Any]

_CLAMPS_FOLDER = "clamps"
#: With the current channels, these say how the converter reads a set of clamps.
_CLAMP_SCALES = ("adc.current_scale_a_per_v", "adc.current_range_v")
_CHANNELS = "adc.channels"
_NO_CLAMPS = Text(
    "The clamp set {name} holds no scale and no calibration. Copy a calibrated site file over it."
)


def flat(tables: Mapping[str, Any]) -> Settings:
    return {
        f"{table}.{name}": value
        for table, keys in tables.items()
        if isinstance(keys, dict)
        for name, value in keys.items()
    }


def nested(settings: Settings) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for key, value in settings.items():
        table, _, name = key.partition(".")
        tables.setdefault(table, {})[name] = value
    return tables


def within(settings: Settings, *scopes: Scope) -> Settings:
    return {key: value for key, value in settings.items() if scope_of(key) in scopes}


def carried_over(before: Settings, clamps: Settings | None, sensors: Sensors) -> Settings:
    """What stays of `before` for a customer with these `sensors`' ratios.

    `clamps` is a clamp set that replaces the one in `before`.
    """
    kept = within(before, Scope.INSTRUMENT, Scope.OPERATOR)
    if clamps is not None:
        kept = {key: value for key, value in kept.items() if key not in (*_CLAMP_SCALES, _CHANNELS)}
        kept |= _clamp_inputs(clamps)
        if voltages := _channels(before, "U"):
            kept[_CHANNELS] = voltages | kept.get(_CHANNELS, {})
    currents = before if clamps is None else clamps
    return kept | _chain(before, "voltage", sensors) | _chain(currents, "current", sensors)


def quantity_of(key: str) -> str:
    """Whether a threshold, or a key of a chain, is about "voltage" or "current"."""
    return key.partition(".")[2].partition("_")[0]


def _chain(source: Settings, quantity: str, sensors: Sensors) -> Settings:
    own = {key: value for key, value in source.items() if quantity_of(key) == quantity}
    name = f"{quantity}_ratio"
    old_ratio = getattr(table_of(source, "sensors", Sensors), name)
    factor = getattr(sensors, name) / old_ratio
    defaults = AssessmentSettings()
    usual = defaults.voltage_threshold_v if quantity == "voltage" else defaults.current_threshold_a
    thresholds = {k: _scaled(x, factor, usual) for k, x in within(own, Scope.THRESHOLD).items()}
    return thresholds | (within(own, Scope.CHAIN) if old_ratio == 1 else {})


def _scaled(threshold: Any, factor: float, usual: float) -> Any:
    """Noise arises behind the transformers, so in primary units it grows with their ratio.

    Nothing says whether a threshold was measured, so a smaller ratio never takes it below `usual`.
    """
    if isinstance(threshold, dict):
        return {str(order): _scaled(one, factor, usual) for order, one in threshold.items()}
    if factor == 1 or not isinstance(threshold, int | float):
        return threshold
    return float(f"{max(threshold * factor, min(threshold, usual)):.4g}")


def table_of(settings: Settings, table: str, model: type[T]) -> T:
    """One table of settings that may be faulty. Keys that cannot be used take their defaults."""
    given = nested(settings).get(table, {})
    usable: dict[str, Any] = {}
    try:
        return model.model_validate(given)
    except ValueError:
        for name, value in given.items():
            with contextlib.suppress(ValueError):
                model.model_validate(usable | {name: value})
                usable[name] = value
    return model.model_validate(usable)


def _channels(settings: Settings, letter: str) -> dict[str, Any]:
    channels = settings.get(_CHANNELS)
    found = channels.items() if isinstance(channels, dict) else ()
    return {name: channel for name, channel in found if name.startswith(letter)}


def _clamp_inputs(settings: Settings) -> Settings:
    inputs = {key: settings[key] for key in _CLAMP_SCALES if key in settings}
    return inputs | ({_CHANNELS: found} if (found := _channels(settings, "I")) else {})


def clamp_sets(folder: Path) -> dict[str, Path]:
    """By name. `folder` holds the site file."""
    paths = sorted((folder / _CLAMPS_FOLDER).glob("[!.]*.toml"))
    return {path.stem: path for path in paths if path.is_file()}


def read_clamp_set(path: Path) -> Settings:
    """Of a whole site file, or of a part of one. Raises `SiteError`, with the file's name."""
    try:
        settings = flat(tables_in(read_site_text(path)))
    except SiteError as error:
        raise SiteError(error.problems, path.name) from None
    if not _clamp_inputs(settings):
        raise InputError(_NO_CLAMPS(name=path.name))
    return _clamp_set(settings)


def _clamp_set(settings: Settings) -> Settings:
    chain = within(settings, Scope.THRESHOLD, Scope.CHAIN)
    ratio = {key: settings[key] for key in ["sensors.current_ratio"] if key in settings}
    own = {key: value for key, value in chain.items() if quantity_of(key) == "current"}
    return _clamp_inputs(settings) | ratio | own


def clamps_in_use(settings: Settings, folder: Path) -> str | None:
    """The name of the set with this very calibration."""
    for name, path in clamp_sets(folder).items():
        with contextlib.suppress(InputError):
            if _clamp_inputs(read_clamp_set(path)) == _clamp_inputs(settings):
                return name
    return None


def keep_clamps(settings: Settings, folder: Path) -> None:
    """Stores the clamps in use as a set, unless they are one, so that no calibration is lost."""
    if not _clamp_inputs(settings) or clamps_in_use(settings, folder):
        return
    words = re.findall(r"\w+", str(settings.get("sensors.current_sensor", "")))
    stem = " ".join(words)[:60] or "clamps"
    names = itertools.chain([stem], (f"{stem} {number}" for number in itertools.count(2)))
    paths = (folder / _CLAMPS_FOLDER / f"{name}.toml" for name in names)
    (folder / _CLAMPS_FOLDER).mkdir(exist_ok=True)
    with replacing(next(path for path in paths if not path.exists())) as draft:
        stored = json.loads(json.dumps(nested(_clamp_set(settings))))  # Orders become text.
        draft.write_text(tomlkit.dumps(stored), encoding="utf-8")
