"""Site files for tests."""

import tomlkit

from pocmeter.site import parse_site

SAMPLE = {
    "site": {"name": "Sample works", "timezone": "Europe/Zurich"},
    "grid": {
        "level": "LV",
        "frequency_hz": 50,
        "phase_v": 230,
        "short_circuit_mva": 24.5,
        "agreed_kva": 277,
        "x_over_r": 1.2,
        "at_busbar": True,
    },
    "assessment": {"current_threshold_a": 0.05, "voltage_threshold_v": 0.053},
}


def site_text(**changes):
    """The sample site with keys changed per table; None removes a key."""
    tables = {name: SAMPLE.get(name, {}) | changes.get(name, {}) for name in SAMPLE | changes}
    return tomlkit.dumps(
        {name: {k: v for k, v in table.items() if v is not None} for name, table in tables.items()}
    )


def make_site(**changes):
    return parse_site(site_text(**changes))
