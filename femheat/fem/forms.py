"""The weak forms of heat conduction. `u` is the trial function and `v` the test function."""

from typing import Any

from skfem.helpers import dot, grad, mul

from femheat.fem.assembly import bilinear, linear


@linear(test="gradient")
def conducted(v: Any, w: Any) -> Any:
    """The heat that conduction takes away, for a given temperature gradient."""
    return dot(mul(w.conductivity, w.gradient), grad(v))


@linear(test="value")
def supplied(v: Any, w: Any) -> Any:
    """What a density, in a volume or on a surface, amounts to."""
    return w.density * v


@bilinear(trial="gradient", test="gradient")
def conduction(u: Any, v: Any, w: Any) -> Any:
    """How the conducted heat changes with the gradient."""
    return dot(mul(w.conductivity, grad(u)), grad(v))


@bilinear(trial="value", test="gradient")
def conductivity_change(u: Any, v: Any, w: Any) -> Any:
    """How the conducted heat changes with the conductivity, as the temperature moves it."""
    return u * dot(mul(w.conductivity_slope, w.gradient), grad(v))


@bilinear(trial="value", test="value")
def weighted_product(u: Any, v: Any, w: Any) -> Any:
    """Heat capacity in a volume, a film on a surface, or the slope of a source."""
    return w.coefficient * u * v
