"""The UPS that [panel] describes."""

from dataclasses import asdict

from pocmeter.site.panel import Panel
from pocmeter_drivers.panel.ups import MODELS, Ups, UpsModel


def open_ups(settings: Panel) -> Ups:
    values = asdict(MODELS[settings.ups])
    for name in values:
        if (override := getattr(settings, f"ups_{name}", None)) is not None:
            values[name] = override
    return Ups(settings.i2c_bus, UpsModel(**values))
