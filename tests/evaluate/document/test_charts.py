from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from pocmeter.evaluate.document.charts.axes import Axis, Scale, fit
from pocmeter.evaluate.document.charts.drawing import Box, Dots, Label
from pocmeter.evaluate.document.charts.layers import (
    Bars,
    ErrorBars,
    Frame,
    Level,
    Line,
    Marks,
    Points,
)
from pocmeter.evaluate.document.charts.plot import plot
from pocmeter.evaluate.document.charts.polar import polar
from pocmeter.evaluate.document.style import Tone
from pocmeter.i18n import Wording
from pocmeter.records.base import to_us
from pocmeter.report.render.html import svg

ZONE = ZoneInfo("Europe/Zurich")
SAY = Wording("de", ZONE)
UNIT = Scale(0, 1, False, [])
FRAME = Frame(Box(0, 0, 100, 100), UNIT, UNIT)


def labels(scale):
    return [text.replace("\u00a0", " ") for _, text in scale.ticks]


def test_a_linear_axis_covers_the_data_with_round_ticks():
    scale = fit(Axis(), np.array([-0.6, np.nan, 1.2]), 4, SAY)
    assert labels(scale) == ["−0,5", "0,0", "0,5", "1,0"]
    assert 0 < scale.share(-0.6) < 0.1 and 0.9 < scale.share(1.2) < 1


def test_a_log_axis_spaces_decades_evenly():
    scale = fit(Axis(log=True), np.array([0, 0.02, 70]), 5, SAY)
    assert labels(scale) == ["0,01", "0,1", "1", "10", "100"]
    assert scale.share([0.1, 1]) == pytest.approx([0.25, 0.5])


@pytest.mark.parametrize(("month", "day", "hours"), [(3, 24, 23), (10, 27, 25)])
def test_days_keep_their_length_across_a_clock_change(month, day, hours):
    start = to_us(datetime(2022, month, day, tzinfo=ZONE))
    scale = fit(Axis(time=True), np.array([start, start + 6.5 * 86400e6]), 10, SAY)
    assert list(np.diff([at for at, _ in scale.ticks]) / 3600e6) == [24, 24, 24, hours, 24, 24]
    assert labels(scale)[3] == f"So {day + 3}.{month:02}."


def test_thinning_keeps_a_single_peak_and_a_gap():
    y = np.full(200_000, 0.1)
    y[31_415] = 0.9
    y[100_000:120_000] = np.nan
    before, after = Line(np.linspace(0, 1, len(y)), y).shapes(FRAME)[0].runs
    assert len(before) + len(after) <= 402
    assert before[:, 1].min() == pytest.approx(10)
    assert (before[-1, 0], after[0, 0]) == pytest.approx((50, 60), abs=0.6)


def test_a_dense_scatter_keeps_its_outlier():
    x = np.append(np.random.default_rng(1).uniform(0, 0.1, 50_000), 0.9)
    (dots,) = Points(x, x).shapes(FRAME)
    assert len(dots.centres) < 50
    assert dots.centres.max(axis=0)[0] == pytest.approx(90)


def test_polar_angles_count_anticlockwise():
    drawing = polar([[2j]], SAY)
    ((x, y),) = next(shape for shape in drawing.shapes if isinstance(shape, Dots)).centres
    top = next(one for one in drawing.shapes if isinstance(one, Label) and one.text == "90°")
    assert x == pytest.approx(top.x) and top.y < y < drawing.height / 4


@pytest.mark.parametrize("axis", [Axis(), Axis(log=True)])
@pytest.mark.parametrize("y", [[], [np.nan, np.nan], [0, 0], [5], [np.inf, 1e30], [-3, -3]])
def test_degenerate_data_gives_finite_coordinates(axis, y):
    x = np.arange(len(y))
    layers = [Line(x, y), Points(x, y), Bars(x, y), ErrorBars(x, y, y), Marks(x, y)]
    text = svg(plot([*layers, Level(np.nan)], Axis(), axis, SAY))
    assert "nan" not in text and "inf" not in text


def luminance(colour):
    """As WCAG 2 defines it."""
    parts = np.array([int(colour[at : at + 2], 16) for at in (1, 3, 5)]) / 255
    linear = np.where(parts <= 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


def test_tones_darken_with_severity_and_stay_legible():
    ladder = [Tone.GOOD, Tone.NEAR, Tone.UNKNOWN, Tone.WARNING, Tone.BAD]
    assert (np.diff([luminance(tone.fill) for tone in ladder]) < -0.1).all()
    for tone in Tone:
        dark, light = sorted([luminance(tone.fill), luminance(tone.ink)])
        assert (light + 0.05) / (dark + 0.05) >= 4.5
