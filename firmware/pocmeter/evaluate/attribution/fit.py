"""The ratio of two changes, y = k·x, from many steps of which some belong to something else."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from pocmeter.records.layout import Rows

#: The products from which k follows, for one step at one order. Each is a sum over the phases.
MOMENTS = np.dtype(
    [
        ("xx", "f4"),
        ("yx", "c8"),  # y·conj(x)
        ("yy", "f4"),
        ("x_variance", "f4"),
        ("y_variance", "f4"),
        # The scale of the change in the neighbours' currents, which moves y as x does.
        ("answer", "f4"),
    ]
)
FEWEST_STEPS = 6
#: A step counts at an order where x changed by this many times its standard error.
_SIGNIFICANT = 5.0
#: The relative error that more steps do not reduce: leakage, and loads that are not quite linear.
_METHOD_SHARE = 0.01
#: The fit starts from the core: the steps that agree best and hold this share of the weight.
_CORE_SHARE = 0.4
#: In units of the core's radius: where a step's weight ends, for the estimate and for its check.
_WIDE, _NARROW = 6.0, 3.0
#: There is no value unless the steps that agree with it hold this share of the weight.
_AGREEING_SHARE = 0.6
#: The search for the core tries this many starts, on a sample of this many steps.
_STARTS, _START_STEPS = 48, 400

Floats = NDArray[np.float64]


class NoValue(StrEnum):
    """Why an order has no estimate."""

    TOO_FEW_STEPS = "too_few_steps"
    TOO_UNCERTAIN = "too_uncertain"
    STEPS_DISAGREE = "steps_disagree"
    #: No passive network has it: a clamp is reversed, or a neighbour switches along.
    IMPLAUSIBLE = "implausible"
    #: It would be certain enough, but for the possible response of a nearby rectifier.
    NEIGHBOUR_ANSWERS = "neighbour_answers"


@dataclass(frozen=True)
class Ratio:
    """An impedance or admittance at one order. If `lack` is set, the value is NaN."""

    value: complex = complex(np.nan, np.nan)
    #: The truth lies within this distance of `value` with 95 % confidence.
    uncertainty: float = np.nan
    steps: int = 0
    lack: NoValue | None = None


@dataclass(frozen=True)
class Fit(Ratio):
    """A ratio whose uncertainty holds only what the steps themselves show."""

    #: The standard error of the value.
    noise: float = np.nan
    #: The scale of what the neighbours' answer may have done, as a share of the value.
    exposure: float = np.nan


#: Indexed by order. Order 0 never has a value.
Ratios = tuple[Ratio, ...]


def values_of(ratios: Ratios) -> NDArray[np.complex128]:
    """NaN where there is none."""
    return np.array([ratio.value for ratio in ratios], np.complex128)


def known_by_order(ratios: Ratios) -> dict[int, Ratio]:
    """The ratios that have a value."""
    return {order: ratio for order, ratio in enumerate(ratios) if ratio.lack is None}


def moved(moments: Rows, smallest_x: float | Floats) -> NDArray[np.bool_]:
    """The steps in which x changed measurably. Choosing them by y would bias k."""
    least = np.maximum(_SIGNIFICANT**2 * moments["x_variance"], smallest_x**2)
    return np.asarray((moments["xx"] > least) & np.isfinite(moments["yx"]))


def fit_ratio(moments: Rows, smallest_x: float) -> Fit:
    """A fit of k that ignores outliers, from one order's `MOMENTS` in the order of time."""
    steps = moments[moved(moments, smallest_x)]
    if len(steps) < FEWEST_STEPS:
        return Fit(steps=len(steps), lack=NoValue.TOO_FEW_STEPS)
    ratios = (steps["yx"] / steps["xx"]).astype(np.complex128)
    precision = _precision(steps, ratios)
    start, radius = _core(ratios, precision)
    value, weights = _biweight(ratios, precision, start, _WIDE * radius)
    agreeing = int(np.count_nonzero(weights))
    if agreeing < FEWEST_STEPS or precision[weights > 0].sum() < _AGREEING_SHARE * precision.sum():
        return Fit(steps=len(steps), lack=NoValue.STEPS_DISAGREE)
    # Steps from a second cause that lie close to the rest pull the wide fit, but not the narrow.
    narrow, _ = _biweight(ratios, precision, start, _NARROW * radius)
    random = _random_error(ratios - value, weights, precision)
    parts = (
        random,
        _lasting_error(ratios - value, weights),
        2 * abs(narrow - value),
        _METHOD_SHARE * abs(value),
        *_systematic_errors(steps, value, weights),
    )
    exposure = float(np.average(steps["answer"] / np.sqrt(steps["xx"]), weights=weights))
    return Fit(value, float(np.linalg.norm(parts)), agreeing, noise=random / 2, exposure=exposure)


def _precision(steps: Rows, ratios: NDArray[np.complex128]) -> Floats:
    """One over the variance of each step's ratio, up to a common factor."""
    typical = complex(np.median(ratios.real), np.median(ratios.imag))
    variance = steps["y_variance"] + abs(typical) ** 2 * steps["x_variance"].astype(np.float64)
    # Six windows tell little of a variance, so each step borrows half of it from the others.
    noise = (variance + np.median(variance)) / 2 / steps["xx"]
    neighbours = (abs(typical) * steps["answer"]) ** 2 / steps["xx"]
    precision = 1 / (noise + neighbours + (_METHOD_SHARE * abs(typical)) ** 2 + 1e-30)
    # A few large steps must not decide alone.
    return np.asarray(np.minimum(precision, np.sort(precision)[-FEWEST_STEPS]))


def _core(ratios: NDArray[np.complex128], precision: Floats) -> tuple[complex, float]:
    """The ratio around which the steps lie closest, and how closely, in standard errors."""
    every = -(-len(ratios) // _START_STEPS)
    ratios, precision = ratios[::every], precision[::every]
    starts = ratios[np.argsort(precision)[-_STARTS:]]
    distances = np.abs(ratios - starts[:, None]) * np.sqrt(precision)
    rising = np.argsort(distances, axis=1)
    # The start itself, at no distance, is no evidence; hence one step further.
    within = np.cumsum(precision[rising], axis=1) < _CORE_SHARE * precision.sum()
    edge = np.minimum(within.sum(axis=1) + 1, len(ratios) - 1)
    rows = np.arange(len(starts))
    radii = distances[rows, rising[rows, edge]]
    best = int(radii.argmin())
    return complex(starts[best]), max(float(radii[best]), 0.5)


def _biweight(
    ratios: NDArray[np.complex128], precision: Floats, value: complex, reach: float
) -> tuple[complex, Floats]:
    """Tukey's weighted mean, and its weights."""
    weights = precision
    for _ in range(8):
        closeness = np.maximum(1 - np.abs(ratios - value) ** 2 * precision / reach**2, 0)
        weights = precision * closeness**2
        value = complex(weights @ ratios / weights.sum())
    return value, weights


def _random_error(residuals: NDArray[np.complex128], weights: Floats, precision: Floats) -> float:
    """The 95 % error by the residuals, since a step's own scatter misses any drift across it."""
    closeness = np.sqrt(weights / precision)
    slope = precision @ (closeness * (3 * closeness - 2))
    freedom = max(weights.sum() ** 2 / (weights @ weights) - 1, 1)
    variance = np.sum(np.abs(weights * residuals) ** 2) * (1 + 1 / freedom)
    # A series in 1/freedom that approximates Student's t for 95 %.
    student = 1.96 + 2.4 / freedom + 3.2 / freedom**2 + 5.2 / freedom**4
    return float(student * np.sqrt(variance) / max(slope, weights.sum() / 4))


def _lasting_error(residuals: NDArray[np.complex128], weights: Floats) -> float:
    """The error that nearby steps have in common, as when the grid drifts. It does not average
    out. Each step is paired with the next but one, as the next often undoes the same switching."""
    pairs = np.sqrt(weights[2:] * weights[:-2])
    products = pairs * (residuals[2:] * residuals[:-2].conj()).real
    beyond_chance = products.sum() - np.linalg.norm(products)
    return float(np.sqrt(max(beyond_chance, 0) / weights.sum()))


def _systematic_errors(steps: Rows, value: complex, weights: Floats) -> list[float]:
    share, xx = weights / weights.sum(), steps["xx"].astype(np.float64)
    x_variance, y_variance = steps["x_variance"], steps["y_variance"]
    # Noise in x shrinks the ratio, and noise that x and y share moves it.
    noise = (abs(value) * x_variance + np.sqrt(x_variance * y_variance)) / xx
    # Phases that disagree, as with one clamp reversed, can average to a steady but false ratio.
    misfit = steps["yy"] - np.abs(steps["yx"]) ** 2 / xx
    unexplained = misfit - 3 * (y_variance + abs(value) ** 2 * x_variance)
    disagreement = np.sqrt(max(share @ (unexplained / xx), 0))
    return [float(share @ noise), float(disagreement)]
