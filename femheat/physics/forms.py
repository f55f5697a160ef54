"""The two weak forms that several effects share. `u` is the trial function, `v` the test one."""

from typing import Any

from skfem import BilinearForm, LinearForm

from femheat.fem.basis import Assembly
from femheat.model.model import Model


def assembly_for(model: Model) -> Assembly:
    """What the bases of a model's equations are for."""
    if model.solve.assembly == "reference":
        return Assembly.REFERENCE
    return Assembly.INNER_LOOP if model.transient else Assembly.STEADY


@LinearForm(test="value")  # type: ignore[untyped-decorator]
def load(v: Any, w: Any) -> Any:
    """What a density, in a volume or on a surface, amounts to."""
    return w.density * v


@BilinearForm(trial="value", test="value")  # type: ignore[untyped-decorator]
def mass(u: Any, v: Any, w: Any) -> Any:
    """Heat capacity in a volume, h on a surface, or the derivative of a source."""
    return w.coefficient * u * v
