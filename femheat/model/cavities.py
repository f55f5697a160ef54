"""Where air cavities, and the surface resistance of inner corners, can be used."""

from femheat.errors import InputError
from femheat.model.conditions import Convection
from femheat.model.geometry.sections import Drawing, Section
from femheat.model.geometry.shapes import Wall
from femheat.model.statement import Statement


def follows_walls(model: Statement) -> bool:
    """Whether some cavity's conductivity depends on the temperatures of its walls."""
    return any(material.method == "ISO 15099" for material in model.materials.values())


def check_cavities(model: Statement) -> None:
    """Refuse those that do not fit the geometry or the kind of model."""
    geometry = model.geometry
    is_planar, is_wall = geometry._axes == "xy", isinstance(geometry, Wall)
    for name, material in model.materials.items():
        if material.cavity is None:
            continue
        path, is_iterated = f"materials.{name}", material.method == "ISO 15099"
        if not is_planar:
            raise InputError(
                "is for planar sections and walls. Here, state a conductivity: a wall with the "
                "same air layer reports one.",
                f"{path}.cavity",
            )
        if is_wall and material.heat_flow == "y":
            raise InputError(
                'must be "x" in a wall, across its layers. For a roof or a floor, add '
                'method = "ISO 6946" and orientation = "up" or "down".',
                f"{path}.heat_flow",
            )
        may_find_it = is_wall or (is_iterated and material.orientation is None)
        if material.heat_flow is None and not may_find_it:
            reason = 'is missing: say whether heat crosses the cavity along "x" or "y".'
            raise InputError(reason, f"{path}.heat_flow")
        if is_iterated and model.transient:
            reason = 'ISO 15099 is for steady models. Use "ISO 6946" or "ISO 10077-2".'
            raise InputError(reason, f"{path}.method")
    for index, condition in enumerate(model.boundaries):
        has_corners = isinstance(condition, Convection) and condition.corner_resistance is not None
        if has_corners and not (is_planar and isinstance(geometry, Section | Drawing)):
            raise InputError(
                "is for planar sections and drawings. Here, name the corners as boundaries, and "
                "give them a convection of their own.",
                f"boundaries.{index}.corner_resistance",
            )
