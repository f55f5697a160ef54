"""Checks that span several parts of a model."""

from collections.abc import Collection, Iterator, Mapping
from itertools import combinations

import numpy as np

from femheat.errors import FemheatWarning, InputError, suggest
from femheat.model.cavities import check_cavities
from femheat.model.conditions import Air, Convection, Radiation, Temperature
from femheat.model.fields import BareUnits, Field
from femheat.model.fluid_checks import check_fluids
from femheat.model.geometry.pipe_sizes import assumed_schedule
from femheat.model.geometry.shapes import Fin, FinnedTube, Layered, Pipe
from femheat.model.paths import quantities
from femheat.model.statement import Statement
from femheat.text import units

MAX_FLUIDS = 100


def check_model(model: Statement, bare: BareUnits, fields: Mapping[str, Field]) -> None:
    """Refuse a model whose parts do not fit together."""
    names = model.geometry._names(bare)
    if names is not None and (model.materials or model.boundaries):
        check_names(model, *names)
    if len(model.fluids) > MAX_FLUIDS:
        raise InputError(f"has {len(model.fluids)} entries; the limit is {MAX_FLUIDS}.", "fluids")
    _check_conditions(model)
    check_fluids(model, fields)
    _check_enclosures(model)
    check_cavities(model)
    _check_dimensions(model)
    _check_tensors(model, fields)
    _check_temperature_unit(model)
    _check_time(model, fields)
    _check_melting(model, fields)


def check_names(
    model: Statement, regions: Collection[str], boundaries: Collection[str] | None
) -> None:
    """Refuse names that the geometry does not have, and regions with no material."""
    for region in regions:
        if region not in model.materials:
            spare = [name for name in model.materials if name not in regions]
            hint = f" These materials match no region: {', '.join(spare[:30])}." if spare else ""
            if model.geometry.type == "drawing":
                hint += f' If that layer is no part of the body, add ignore = ["{region}"].'
            raise InputError(
                f"the region {region!r} has no material. Add [materials.{region}].{hint}",
                "materials",
            )
    for index, contact in enumerate(model.contacts):
        for name in contact.between:
            if name not in regions and name not in model.geometry._dropped:
                raise InputError(
                    f"there is no region {name!r}. {suggest(name, dict.fromkeys(regions))}",
                    f"contacts.{index}.between",
                )
    if boundaries is None:
        return
    used = {f"boundaries.{i}.on": condition.on for i, condition in enumerate(model.boundaries)}
    for index, enclosure in enumerate(model.enclosures):
        used[f"enclosures.{index}.emissivity"] = tuple(enclosure.emissivity)
    if model.thermal_bridge:
        used["thermal_bridge.inside"] = model.thermal_bridge.inside
        used["thermal_bridge.outside"] = model.thermal_bridge.outside
    for path, names in used.items():
        for name in names:
            if name not in boundaries:
                solid = name == "inner" and isinstance(model.geometry, Layered)
                why = " A solid body has none: the axis is no boundary." if solid else ""
                hint = suggest("" if solid else name, boundaries)
                raise InputError(f"there is no boundary {name!r}.{why} {hint}", path)


def _check_conditions(model: Statement) -> None:
    first: dict[str, int] = {}
    for index, condition in enumerate(model.boundaries):
        if len(set(condition.on)) < len(condition.on):
            raise InputError("names a boundary twice. Name it once.", f"boundaries.{index}.on")
        for name in condition.on:
            other = first.setdefault(name, index)
            pair = (condition, model.boundaries[other])
            if other != index and any(isinstance(one, Temperature) for one in pair):
                raise InputError(
                    f"{name!r} already has a condition (boundaries.{other}), and a fixed "
                    "temperature must stand alone. Remove one of the two.",
                    f"boundaries.{index}.on",
                )
        fluid = condition.fluid if isinstance(condition, Convection) else None
        if fluid is not None and fluid not in model.fluids:
            reason = f"there is no fluid {fluid!r}. {suggest(fluid, model.fluids)}"
            raise InputError(reason, f"boundaries.{index}.fluid")
    pairs = [frozenset(contact.between) for contact in model.contacts]
    for index, regions in enumerate(pairs):
        if regions in pairs[:index]:
            raise InputError("these regions already have a contact. Keep one.", f"contacts.{index}")


def _check_dimensions(model: Statement) -> None:
    axes = model.geometry._axes
    if model.thermal_bridge:
        model.thermal_bridge._check_dimensions(len(axes) == 3)
    for name, point in model.probes.items():
        if len(point) != len(axes):
            reason = f"must be a point [{', '.join(axes)}], not a list of {len(point)}."
            raise InputError(reason, f"probes.{name}")
    for name, material in model.materials.items():
        if isinstance(material.conductivity, tuple) and len(material.conductivity) != len(axes):
            reason = (
                "must be one value, a list of two, or a symmetric 2 x 2 tensor, as the body is "
                "no volume."
                if len(axes) == 2
                else "must have one, three or nine values, as the body is a volume."
            )
            raise InputError(reason, f"materials.{name}.conductivity")


def _check_enclosures(model: Statement) -> None:
    for index, enclosure in enumerate(model.enclosures):
        path = f"enclosures.{index}"
        if len(model.geometry._axes) == 3:
            raise InputError(
                "radiation between surfaces is not supported in a volume yet. Use a planar or "
                "axisymmetric section, or a boundary of the type radiation.",
                path,
            )
        if enclosure.mirrors is None:
            continue
        if isinstance(model.geometry, FinnedTube):
            reason = "a finned tube is mirrored at each pitch already. Remove this key."
            raise InputError(reason, f"{path}.mirrors")
        allowed = "z" if model.geometry.axisymmetric else "xy"
        for axis in "xyz":
            if getattr(enclosure.mirrors, axis) and axis not in allowed:
                reason = f"is no mirror of this section. Use {' or '.join(allowed)}."
                raise InputError(reason, f"{path}.mirrors.{axis}")


def _check_tensors(model: Statement, fields: Mapping[str, Field]) -> None:
    for name, material in model.materials.items():
        stated, path = material.conductivity, f"materials.{name}.conductivity"
        if not isinstance(stated, tuple) or not isinstance(stated[0], tuple):
            continue
        axes = range(len(stated))
        tensor = [[fields[f"{path}.{i}.{j}"].constant for j in axes] for i in axes]
        for i, j in combinations(axes, 2):
            xx, xy, yx, yy = tensor[i][i], tensor[i][j], tensor[j][i], tensor[j][j]
            if xy is None or yx is None:
                symmetric = stated[i][j] == stated[j][i]
            else:
                symmetric = abs(xy - yx) <= 1e-9 * abs(xy)
            if not symmetric:
                reason = "must be symmetric: make the two off-diagonal entries equal."
                raise InputError(reason, path)
            if xx and yy and xy and xy**2 >= xx * yy:
                raise InputError(
                    "must be positive definite, or heat would flow from cold to hot: the square "
                    "of the off-diagonal entry must be less than the product of the diagonal ones.",
                    path,
                )
        values = np.array(tensor, dtype=float)  # NaN where an entry varies
        if np.isfinite(values).all() and np.linalg.det(values) <= 0:
            reason = "must be positive definite, or heat would flow from cold to hot."
            raise InputError(f"{reason} Its determinant is not positive.", path)


def _check_temperature_unit(model: Statement) -> None:
    radiates = bool(model.enclosures) or any(
        isinstance(condition, Radiation | Air) and condition.emissivity != 0
        for condition in model.boundaries
    )
    if not radiates or "temperature_unit" in model.model_fields_set:
        return
    for path, value, rule in quantities(model):
        if rule.kind == units.TEMPERATURE and not isinstance(value, str):
            raise InputError(
                f"must be stated, since radiation depends on absolute temperature and {path} has "
                'no unit. Add temperature_unit = "degC" (or "K", "degF") at the top.',
                "temperature_unit",
            )


def _check_time(model: Statement, fields: Mapping[str, Field]) -> None:
    if model.transient is None:
        for path, field in fields.items():
            if "t" in field.depends:
                fix = (
                    'say what the table runs over, as in of = "T"'
                    if field.rows is not None
                    else "remove t" + " (the temperature is T)" * ("T" in field.rule.varies)
                )
                reason = f"varies with time t, but the model is steady. Add [transient], or {fix}."
                raise InputError(reason, path)
        return
    for name, material in model.materials.items():
        for key in ("density", "specific_heat"):
            if getattr(material, key) is None:
                raise InputError("is missing: a transient needs it.", f"materials.{name}.{key}")
    for name, fluid in model.fluids.items():
        if "transient.initial" not in fields and fluid.initial is not None:
            state = model.transient.initial
            reason = (
                f'follows from the {state} state, as transient.initial is "{state}". Remove it.'
            )
            raise InputError(reason, f"fluids.{name}.initial")
        heat = fluid.specific_heat or fluid.components
        needed = {"volume": fluid.volume, "density": fluid.density, "specific_heat": heat}
        if "transient.initial" in fields and fields["transient.initial"].constant is None:
            needed["initial"] = fluid.initial
        for key, value in needed.items():
            if value is None:
                raise InputError("is missing: a transient needs it.", f"fluids.{name}.{key}")


def _check_melting(model: Statement, fields: Mapping[str, Field]) -> None:
    for name, material in model.materials.items():
        if material.melting is None:
            continue
        path = f"materials.{name}"
        ends = (fields.get(f"{path}.melting.temperature{end}") for end in ("", ".0", ".1"))
        stated = [end() for end in ends if end]
        if stated[0] > stated[-1]:
            reason = "must rise from the solidus to the liquidus. Put the lower one first."
            raise InputError(reason, f"{path}.melting.temperature")
        initial = fields.get("transient.initial")
        if initial and initial.constant and all(abs(initial() - end) < 1e-6 for end in stated):
            raise InputError(
                f"is the melting point of {name!r}, which may then be solid or liquid. Start it "
                "0.01 K lower for a solid, or 0.01 K higher for a liquid.",
                "transient.initial",
            )
        for key in ("specific_heat", "conductivity")[: 1 + bool(material.melting.conductivity)]:
            solid = fields.get(f"{path}.{key}")
            if isinstance(getattr(material, key), tuple) or (solid and solid.depends - {"T"}):
                raise InputError(
                    "must be one value, which may vary with T alone, as it is blended with the "
                    "liquid's in melting. Draw parts that differ as regions of their own.",
                    f"{path}.{key}",
                )


def likely_slips(model: Statement, fields: Mapping[str, Field]) -> Iterator[FemheatWarning]:
    """Warnings about values that are possible, but more likely a slip of units."""
    yield from _double_radiation(model)
    geometry = model.geometry
    if isinstance(geometry, Pipe) and geometry.size and (usual := assumed_schedule(geometry.size)):
        yield FemheatWarning(
            f"geometry.size states no schedule, so {usual} is taken: a wall of "
            f"{geometry.layers[0].thickness}. To confirm it, add 'schedule {usual}'.",
            code="pipe-schedule",
        )
    for path, field in fields.items():
        yield from (warning.under(path) for warning in field.warnings)
        if field.rule.kind == units.CONDUCTIVITY and field.depends == {"t"} and field.rows is None:
            yield FemheatWarning(
                f"{path} varies with the time t alone. If you meant the temperature, write T.",
                code="time-for-temperature",
            )
        is_bare = field.constant is not None and not field.is_text
        if is_bare and (slip := _unit_slip(model, fields, path)):
            yield FemheatWarning(f"{path} is {slip}", code="unlikely-value")


def _unit_slip(model: Statement, fields: Mapping[str, Field], path: str) -> str:
    """A bare number and what may have been meant, or "" if it is a likely one."""
    value, kind = fields[path](), fields[path].rule.kind
    is_thickness = kind == units.LENGTH and model.length_unit == "m" and path.endswith("thickness")
    if is_thickness and value >= (2.0 if isinstance(model.geometry, Fin | FinnedTube) else 5.0):
        return (
            f'{value:g} m. If you meant millimetres, write "{value:g} mm" or set '
            'length_unit = "mm".'
        )
    if kind == units.CONDUCTIVITY and value > 5000:
        return f"{value:g} W/(m K), far above diamond's. Check its unit."
    if kind == units.DENSITY and value < 0.02:
        return f"{value:g} kg/m³, far below air's. Check its unit."
    if kind == units.DENSITY and 1.5 < value < 25 and _conducts_well(path, fields):
        return (
            f"{value:g} kg/m³, too light for so good a conductor. If you meant g/cm³, write "
            f'"{value:g} g/cm3".'
        )
    if kind == units.SPECIFIC_HEAT and value < 10:
        return f'{value:g} J/(kg K). If you meant kJ, write "{value:g} kJ/(kg K)".'
    if kind == units.LATENT_HEAT and value < 1000:
        return f'{value:g} J/kg. If you meant kJ, write "{value:g} kJ/kg".'
    if kind == units.MOLAR_MASS and value >= 1:
        return f'{value:g} kg/mol. If you meant grams, write "{value:g} g/mol".'
    return ""


def _double_radiation(model: Statement) -> Iterator[FemheatWarning]:
    enclosed = {name for enclosure in model.enclosures for name in enclosure.emissivity}
    for index, condition in enumerate(model.boundaries):
        if isinstance(condition, Radiation | Air) and condition.emissivity != 0:
            for name in (name for name in condition.on if name in enclosed):
                yield FemheatWarning(
                    f"{name!r} radiates twice: in an enclosure, and by boundaries.{index}. Set "
                    f"boundaries.{index}.emissivity = 0, unless you mean both to count.",
                    code="radiates-twice",
                )


def _conducts_well(density_path: str, fields: Mapping[str, Field]) -> bool:
    """Whether the material with this density conducts like a metal, along any axis."""
    key = density_path.removesuffix("density") + "conductivity"
    diagonal = ("", ".0", ".1", ".2", ".0.0", ".1.1", ".2.2")
    found = [fields[key + end] for end in diagonal if key + end in fields]
    return any((k.constant or 0) >= 5 if k.rows is None else k.rows[:, 1].max() >= 5 for k in found)
