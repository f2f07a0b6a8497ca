"""The UPS's restart. Its readings are tested with the panel."""

from types import SimpleNamespace

import pytest

from pocmeter_drivers.panel.ups import MODELS, Ups


@pytest.mark.parametrize(
    ("model", "expected"), [("waveshare_d", [(0x01, b"\x55")]), ("waveshare_b", [])]
)
def test_only_a_board_with_a_controller_is_told_to_start_the_pi_again(i2c_bus, model, expected):
    written = []
    i2c_bus.chips[0x2D] = SimpleNamespace(write=lambda *what: written.append(what))
    Ups(1, MODELS[model]).start_when_supplied()
    assert (written, i2c_bus.handles) == (expected, 1)
