"""Plain words on what is amiss with a fit."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.fft import dct

from femheat.arrays import Floats, Integers
from femheat.errors import FemheatWarning
from femheat.results.text import pretty_unit
from femheat.study.fitting.comparison import Comparison
from femheat.study.fitting.inference import Inference
from femheat.study.fitting.noise import Noise
from femheat.study.fitting.search import Optimum
from femheat.text import units

_CLOSELY_TIED = 0.995  # a correlation at which each standard error is ten times what it would be
_SLOW_PATTERN = 1 / 15  # of a log's length: noise seldom keeps its sign for so long
_SLOW_WAVES, _MAINLY_SLOW = 8, 0.7  # nor do its longest half-waves hold so much of its variance
_MAINLY_DRIFT = 0.5  # of the residuals' variance
_NOTABLE_ERROR = 1e-3  # of a value


def diagnose(
    comparison: Comparison, optimum: Optimum, inference: Inference
) -> Iterator[FemheatWarning]:
    """The warnings of a fit, those on the values first."""
    if not optimum.is_settled:
        yield FemheatWarning(
            "the search did not come to rest. Start from better values, or narrow the limits.",
            code="search-unsettled",
        )
    yield from _of_values(comparison, optimum, inference)
    for noise in inference.noises:
        yield from _of_residuals(noise)
    if inference.disagreement > 1:
        yield FemheatWarning(
            "the model is wrong, or a sensor is: no one set of values fits all the readings, "
            f"which disagree by {inference.disagreement:.3g} times their noise. The standard "
            "errors are widened for that.",
            code="fit-mismatch",
        )
    for one in comparison.series:
        measured, predicted = comparison.measured[one.rows], optimum.predicted[one.rows]
        if one.kind != units.TEMPERATURE and measured @ predicted < 0:
            yield FemheatWarning(
                f"the readings of {one.path} have the opposite sign to the model's. Heat "
                "counts as positive into the body. A minus sign before FILE:COLUMN turns the "
                "readings round.",
                code="fit-mismatch",
            )


def _of_values(
    comparison: Comparison, optimum: Optimum, inference: Inference
) -> Iterator[FemheatWarning]:
    unknowns, is_determined = comparison.unknowns, inference.is_determined
    for members in inference.tangles():
        names = " and ".join(unknowns[i].path for i in members)
        yield FemheatWarning(
            f"the data cannot tell {names} apart{_combination(comparison, optimum, members)}. "
            "State one of them in the model, or measure something else too, such as a heat "
            "rate.",
            code="fit-undetermined",
        )
    for i, (unknown, place) in enumerate(zip(unknowns, optimum.places, strict=True)):
        value, error = unknown.value(place), inference.errors[i] * unknown.slope(place)
        if inference.is_tangled[i]:
            continue
        if inference.is_idle[i]:
            yield FemheatWarning(
                f"{unknown.path} is not determined: no matched result depends on it.",
                code="fit-undetermined",
            )
        elif inference.is_on_limit[i]:
            end, limit = ("upper", unknown.high) if place > 0.5 else ("lower", unknown.low)
            stated = unknown.varied.quoted(limit)
            yield FemheatWarning(
                f"{unknown.path} sits on its {end} limit of {stated}, so the best value may "
                "lie beyond it, and the standard errors do not hold. Widen the limits, or look "
                "for what the model lacks.",
                code="fit-on-limit",
            )
        elif inference.is_vague[i]:
            yield FemheatWarning(
                f"{unknown.path} is not determined: its 95 % interval is wider than its "
                "limits. Fit fewer values, or measure something that depends on it more.",
                code="fit-undetermined",
            )
        elif inference.errors[i] > inference.standard_errors[i] > 0 and (
            error > _NOTABLE_ERROR * abs(value) and not inference.lacks_noise[i]
        ):
            yield FemheatWarning(
                f"the numerical error of {unknown.path} is above its standard error. "
                "Tighten the tolerance.",
                code="fit-tolerance",
            )
    for i, j in combinations(np.flatnonzero(is_determined & ~inference.lacks_noise).tolist(), 2):
        if abs(correlation := inference.correlations[i, j]) > _CLOSELY_TIED:
            yield FemheatWarning(
                f"the data can hardly tell {unknowns[i].path} and {unknowns[j].path} apart: "
                f"their correlation is {correlation:.4f}. Use them together, or state one of "
                "them.",
                code="fit-correlated",
            )


def _combination(comparison: Comparison, optimum: Optimum, members: Integers) -> str:
    """What is known of two values that the readings depend on alike, if that has a name."""
    unknowns = [comparison.unknowns[i] for i in members]
    if len(unknowns) != 2 or not all(unknown.is_logarithmic for unknown in unknowns):
        return ""
    first, second = (optimum.jacobian[:, members] / [unknown.span for unknown in unknowns]).T
    exponent = first @ second / (first @ first)
    a, b = (one.value(optimum.places[i]) for one, i in zip(unknowns, members, strict=True))
    if abs(abs(exponent) - 1) > 0.01:
        return ""
    name, value = ("product", a * b) if exponent > 0 else ("ratio", a / b)
    return f": only their {name} is determined, and is {value:.4g}"


def _of_residuals(noise: Noise) -> Iterator[FemheatWarning]:
    group, unit = noise.group, pretty_unit(noise.group.unit)
    size = f"{root_mean_square(noise.residuals):.3g} {unit}".rstrip()
    if not noise.is_known:
        yield FemheatWarning(
            f"there are too few readings of {group.name} to show their scatter, so the values "
            "that rest on them have no standard error. State their noise, or add readings.",
            code="fit-noise",
        )
    if noise.exceeds_stated:
        yield FemheatWarning(
            "the model is wrong, or the stated noise is too low: the residuals of "
            f"{group.name} are {size}, where {group.stated:.3g} is stated. The standard errors "
            "follow them.",
            code="fit-mismatch",
        )
    if group.times is None or not noise.drifts or noise.best.share < _MAINLY_DRIFT:
        return
    waves = dct(noise.residuals, norm="ortho") ** 2
    is_slow = noise.best.time > _SLOW_PATTERN * np.ptp(group.times)
    if is_slow or waves[:_SLOW_WAVES].sum() > _MAINLY_SLOW * waves.sum():
        yield FemheatWarning(
            f"the model is wrong, or a sensor drifts: the residuals of {group.name} ({size}) "
            "follow a slow pattern. The values may be off by more than their standard errors. "
            "Look at the plot for what the model lacks.",
            code="fit-mismatch",
        )
    else:
        yield FemheatWarning(
            f"the residuals of {group.name} ({size}) are correlated from one reading to the "
            "next. If that is the sensor's noise, the standard errors allow for it. If the "
            "plot shows a pattern, the model is wrong.",
            code="fit-noise",
        )


def root_mean_square(numbers: Floats) -> float:
    return float(np.sqrt(np.mean(numbers**2)))
