"""Whether a model's fluids fit its geometry and its boundaries."""

from collections.abc import Mapping

from femheat.errors import InputError
from femheat.model.conditions import Convection
from femheat.model.fields import Field
from femheat.model.geometry.shapes import Pipe
from femheat.model.statement import Statement


def check_fluids(model: Statement, fields: Mapping[str, Field]) -> None:
    """Refuse a plug flow that cannot be solved, and a film that nothing gives."""
    films = {i: c for i, c in enumerate(model.boundaries) if isinstance(c, Convection)}
    for name, fluid in model.fluids.items():
        if fluid.mixing == "plug":
            _check_plug_flow(model, name, [c for c in films.values() if c.fluid == name])
            flow = fields.get(f"fluids.{name}.flow") or fields.get(f"fluids.{name}.mass_flow")
            if flow is None or flow.constant == 0:
                raise InputError("is in plug flow, so give it a flow above 0.", f"fluids.{name}")
    for index, film in films.items():
        if film.fluid is None or not film._follows_from_flow:
            continue
        fluid = model.fluids[film.fluid]
        if fluid.mixing != "plug" or film.on != ("inner",):
            raise InputError(
                "needs h or resistance. Add one of them. Only a plug flow in a pipe's bore gives "
                "its own.",
                f"boundaries.{index}",
            )
        for key in ("viscosity", "conductivity", "specific_heat"):
            if getattr(fluid, key) is None:
                reason = f"is missing: add it, or give boundaries.{index} its h."
                raise InputError(reason, f"fluids.{film.fluid}.{key}")


def _check_plug_flow(model: Statement, name: str, films: list[Convection]) -> None:
    path = f"fluids.{name}"
    if not isinstance(model.geometry, Pipe):
        raise InputError('"plug" needs a geometry of the type "pipe".', f"{path}.mixing")
    if model.geometry.length is None:
        raise InputError("is missing: a fluid in plug flow needs it.", "geometry.length")
    if model.transient:
        reason = "plug flow is not supported in a transient yet. Remove [transient], or this key."
        raise InputError(reason, f"{path}.mixing")
    if len(films) != 1 or films[0].on not in (("inner",), ("outer",)):
        reason = 'is in plug flow, so exactly one convection must name it, on "inner" or "outer".'
        raise InputError(reason, path)
    for key in ("power", "vapour"):
        if getattr(model.fluids[name], key) is not None:
            raise InputError("is for a stirred fluid. Remove it.", f"{path}.{key}")
