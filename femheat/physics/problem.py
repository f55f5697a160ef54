"""A model laid onto its coarse mesh: which material is where, and what holds on which facet."""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.fem.basis import CellBasis, FacetBasis
from femheat.fem.mesh.locate import locate
from femheat.fem.mesh.mesh import Mesh, unrefined
from femheat.fem.quadrature import gauss
from femheat.fem.space import Space
from femheat.geometry.cells.inner_corners import inner_corners
from femheat.geometry.coarse import CoarseMesh, tensor_grid
from femheat.model.checks import check_names
from femheat.model.conditions import Flux, Temperature
from femheat.model.fields import Field
from femheat.model.model import Model, bare_units, model_fields
from femheat.physics.body.material import RegionMaterial
from femheat.physics.boundary import Dirichlet, Effect, Robin, Site, Tied, fields_under
from femheat.physics.cavities.pieces import Cavity, find_cavities
from femheat.physics.coefficients.collection import Coefficients
from femheat.physics.conditions import effect_of
from femheat.physics.enclosures.survey import find_enclosures
from femheat.physics.fluid import Stirred
from femheat.physics.interfaces import find_interfaces
from femheat.physics.plug_flow import degrees_along
from femheat.physics.user_term import placed
from femheat.text import units

_FRONT_PEAK = (
    20  # times the least capacity. The peak of steel's is half as tall, and makes no front
)


class Problem:
    """Everything about a model that does not change as its mesh is refined.

    The unknown is theta, the temperature above `reference`, which keeps its digits. Sets of facets
    are flags over those of the coarse mesh.
    """

    def __init__(self, model: Model, coarse: CoarseMesh, like: "Problem | None" = None) -> None:
        """A problem that is `like` another reads its values in the same way, to compare them."""
        check_names(model, coarse.regions, coarse.boundaries)
        self.model, self.coarse = model, coarse
        self.bare, self.fields = bare_units(model), model_fields(model)
        self.boundaries = {name: self._flags(own) for name, own in coarse.boundaries.items()}
        self.interfaces = list(find_interfaces(model, coarse, self.fields, self.area))
        contacts = [face.contact for face in self.interfaces if face.contact]
        self.cuts = self._union(contact.facets for contact in contacts)
        self.mesh = unrefined(coarse, self.cuts)
        inner_cuts = self.cuts & ~coarse.on_seam
        for name in (name for name, own in self.boundaries.items() if (own & inner_cuts).any()):
            raise InputError(
                f"the boundary {name!r} lies on a contact, where the temperature has two values. "
                "Remove one of the two, or draw the joint as a thin region.",
                "contacts",
            )

        effects = [*self._effects(), *contacts]
        self.dirichlet = [effect for effect in effects if isinstance(effect, Dirichlet)]
        self.robin = [effect for effect in effects if isinstance(effect, Robin)]
        self.tied = [effect for effect in effects if isinstance(effect, Tied)]
        self.fixed_facets = self._union(effect.facets for effect in self.dirichlet)
        self.tied_facets = coarse.on_seam & ~self.cuts
        self.terms = [
            placed(f"terms.{index}", term, self.mesh, self.boundaries)
            for index, term in enumerate(model.terms)
        ]
        self.enclosures = find_enclosures(model, self.mesh, self.boundaries, coarse.on_seam)
        # The facets of each thing that happens on a surface, and of all of them.
        self.conditions = [effect.facets for effect in effects] + list(self._term_facets())
        self.conditions += [on for each in self.enclosures for on, _ in each.emissivities]
        self.active_facets = self._union(self.conditions)

        self.coefficients = Coefficients(
            model, self.mesh, self.boundaries, self.interfaces, like.reference if like else None
        )
        self.reference: float = self.coefficients.reference
        self.bounds = self.coefficients.bounds
        times = np.linspace(0, model.transient.seconds[-1], 200) if model.transient else np.zeros(1)
        stated = self.coefficients.stated_temperatures(times)
        self.stated_range = stated or (self.reference, self.reference)
        self._fill(list(find_cavities(model, self.mesh, self.fields)))
        self.materials = [self._material(region) for region in range(len(coarse.regions))]
        self.fluids = [
            Stirred(name, fluid, self.fields, self.reference, self.bounds)
            for name, fluid in model.fluids.items()
        ]
        # The facets that each fluid in plug flow runs along, by the fluid's number.
        plugs = [i for i, fluid in enumerate(model.fluids.values()) if fluid.mixing == "plug"]
        self.wetted = {i: next(r.facets for r in self.robin if r.fluid == i) for i in plugs}
        self.depends = self._depends()
        self.typical_conductivities: Floats = (
            like.typical_conductivities if like else self._typical_conductivities()
        )
        self.probe_cells, self.probe_places = self._locate_probes()

    def with_cavities(self, cavities: list[Cavity]) -> "Problem":
        """A copy whose cavities have other wall temperatures."""
        changed = copy(self)
        changed._fill(cavities)
        return changed

    def _fill(self, cavities: list[Cavity]) -> None:
        self.cavities, self.cavity_factors = cavities, np.ones(len(self.coarse.cells))
        for cavity in cavities:
            self.cavity_factors[cavity.cells] = cavity.conductivity

    def space(self, mesh: Mesh, order: int, uniform_axis: int | None = None) -> Space:
        """The functions of one order on a mesh, with an unknown for each fluid."""
        along = [d for facets in self.wetted.values() for d in degrees_along(mesh, facets, order)]
        ties = [effect.tie for effect in self.tied]
        return Space(mesh, order, len(self.fluids), ties, along, uniform_axis)

    @property
    def is_nonlinear(self) -> bool:
        """Whether anything depends on the temperature."""
        return "T" in self.depends

    @property
    def is_symmetric(self) -> bool:
        """Whether the equations are linear, with a matrix that is symmetric and definite."""
        is_carried = bool(self.wetted) or any(term.is_bilinear for term in self.terms)
        return not self.is_nonlinear and not is_carried

    @cached_property
    def needs_quadrature_check(self) -> bool:
        """Whether something other than a polynomial, or a mild quotient of two, is integrated."""
        initial = self.fields.get("transient.initial")
        return bool(
            self.depends & {"x", "T"} or len(self.coarse.curves) or (initial and initial.depends)
        )

    @cached_property
    def has_varying_capacity(self) -> bool:
        """Whether a transient's capacity depends on the temperature."""
        return any("T" in material.capacity.depends for material in self.materials)

    @cached_property
    def has_fronts(self) -> bool:
        """Whether a transient has melting, a tall peak of capacity or a narrow one of k."""
        if self.model.transient is None:
            return False
        ends = (material.capacity.extremes(*self.stated_range) for material in self.materials)
        melts = any(m.melt or m.conductivity.transform for m in self.materials)
        return melts or any(most > _FRONT_PEAK * least for least, most in ends)

    @cached_property
    def has_constant_jacobian(self) -> bool:
        """Whether the equations are linear, with a matrix that is the same at all times."""
        in_matrix = units.CONDUCTIVITY, units.FLOW, units.MASS_FLOW
        changes = any(c.field.rule.kind in in_matrix for c in self.coefficients.varying_with("t"))
        return not changes and all(r.is_h_constant for r in self.robin) and not self.is_nonlinear

    @property
    def has_modes(self) -> bool:
        """Whether this is a transient that is a sum of modes, each decaying at its own rate."""
        return bool(self.model.transient) and self.is_symmetric and self.has_constant_jacobian

    @property
    def is_cyclic(self) -> bool:
        """Whether this is a transient that has settled into a cycle."""
        return bool(self.model.transient and self.model.transient.period)

    @cached_property
    def volumes(self) -> Floats:
        """Of the coarse cells, in m³."""
        rule = gauss(16 if len(self.coarse.curves) else 2)
        volumes: Floats = CellBasis(self.mesh, 1, [rule] * self.coarse.dim).dx.sum(axis=1)
        return volumes

    def area(self, facets: Flags) -> float:
        """Of some facets, in m²."""
        rule = gauss(48 if self.coarse.dim == 2 else 12)
        return float(FacetBasis(self.mesh, 1, self.mesh.facets_once(facets), rule).dx.sum())

    def conductivity_in(self, roots: Integers, x: Floats, t: float, kelvin: Floats) -> Floats:
        """The tensor (dim, dim, ...) at points, given their coarse cells along their first axis."""
        regions = self.coarse.cell_regions[roots]
        tensors = np.empty((len(x), len(x), *kelvin.shape))
        for region in np.flatnonzero(np.bincount(regions)):
            here = regions == region
            at = x[:, here], t, self.bounds.clip(kelvin[here])
            tensors[:, :, here] = self.materials[region].conductivity(*at)
        tensors *= self.cavity_factors[roots].reshape(-1, *[1] * (kelvin.ndim - 1))
        return tensors

    def probes_on(self, facets: Flags) -> Flags:
        """Which probes lie on some facets."""
        cube, of_cells = self.mesh.cube, self.coarse.cell_facets[self.probe_cells]
        is_on_side = self.probe_places[:, cube.normal_axis] == cube.level
        # A probe on a collapsed side is on all the sides that end there.
        is_collapsed_at = (is_on_side & (of_cells < 0))[:, :, None]
        is_on_side |= (is_collapsed_at & (cube.normal_axis[:, None] != cube.normal_axis)).any(1)
        return np.asarray((is_on_side & np.append(facets, False)[of_cells]).any(axis=1))

    def outside(self, point: Floats) -> str:
        """The message for a point that is not in the body."""
        place, (low, high) = self.bare.place, self.coarse.bounds
        return (
            f"{place(point)} lies outside the body, which is within {place(low)} to {place(high)} "
            f"{self.bare.length_unit}. Move the point, or check its unit."
        )

    def _flags(self, facets: Integers) -> Flags:
        flags = np.zeros(len(self.coarse.facets), dtype=bool)
        flags[facets] = True
        return flags

    def _union(self, parts: Iterable[Flags]) -> Flags:
        union = np.zeros(len(self.coarse.facets), dtype=bool)
        for part in parts:
            union |= part
        return union

    def _effects(self) -> Iterator[Effect]:
        earlier: list[Effect] = []
        for index, condition in enumerate(self.model.boundaries):
            path = f"boundaries.{index}"
            facets = self._union(self.boundaries[name] for name in condition.on)
            values, area = fields_under(self.fields, path), partial(self.area, facets)
            site = Site(self.model, self.bare, path, values, facets, self.boundaries, area)
            self._check_inner_facets(condition, path)
            effect = effect_of(condition, site)
            if not facets.any() and (not isinstance(effect, Robin) or "power" in values):
                raise InputError("has no area, so heat cannot pass. Remove it.", f"{path}.on")
            for number, other in enumerate(earlier):
                alone = [one for one in (effect, other) if not isinstance(one, Robin)]
                if alone and (facets & other.facets).any():
                    what = (
                        "fixed temperature" if isinstance(alone[0], Dirichlet) else "periodic one"
                    )
                    raise InputError(
                        f"overlaps the boundary of boundaries.{number}, and a {what} must stand "
                        "alone. Remove one of the two.",
                        f"{path}.on",
                    )
            earlier.append(effect)
            parts = [effect]
            if isinstance(effect, Robin) and (resistance := values.get("corner_resistance")):
                parts = self._with_corners(effect, resistance)
            yield from (part for part in parts if part.facets.any())  # a fin's sharp tip has none

    def _with_corners(self, film: Robin, resistance: Field) -> list[Effect]:
        """A film, parted into its plain surface and its inner corners."""
        corners = inner_corners(self.coarse, film.facets)[0]
        return [
            replace(film, facets=film.facets & ~corners),
            replace(film, facets=corners, h=lambda *_: 1 / resistance(), exchanges=True),
        ]

    def _check_inner_facets(self, condition: Any, path: str) -> None:
        """Refuse a condition that needs surroundings on a boundary that has none."""
        for name in condition.on:
            inner = self.boundaries[name] & ~self.coarse.on_outline
            if inner.any() and not isinstance(condition, Flux | Temperature):
                raise InputError(
                    f"{name!r} lies inside the body, where it can take only a flux or a "
                    "temperature. For a channel, cut a void and name its outline.",
                    f"{path}.on",
                )

    def _term_facets(self) -> Iterator[Flags]:
        for term in self.terms:
            if term.facets is not None:
                if (term.facets & (self.fixed_facets | self.coarse.on_seam)).any():
                    reason = "has a fixed temperature or is periodic, so no term can act there."
                    raise InputError(reason, f"{term.path}.on")
                yield term.facets

    def _material(self, region: int) -> RegionMaterial:
        name, cells = self.coarse.regions[region], self.coarse.cell_regions == region
        return RegionMaterial(
            f"materials.{name}",
            self.model.materials[name],
            self.fields,
            dim=self.coarse.dim,
            reference=self.reference,
            bounds=self.bounds,
            volume=lambda: float(self.volumes[cells].sum()),
            span=self.stated_range,
            is_steady=self.model.transient is None,
            start=self._start_in(cells, name),
        )

    def _start_in(self, cells: Flags, region: str) -> Floats:
        """Some initial temperatures of a region, or else the middle of the stated ones."""
        initial, melting = (
            self.fields.get("transient.initial"),
            self.model.materials[region].melting,
        )
        if not (initial and melting):
            return np.array([self.reference])
        grid = tensor_grid(*[gauss(8).points] * self.coarse.dim)
        kelvin = np.ravel(initial(self.coarse.map_points(np.flatnonzero(cells), *grid)[0]))
        point = self.fields.get(f"materials.{region}.melting.temperature")
        if point and (abs(kelvin - point()) < 1e-6).mean() > 0.1:
            raise InputError(
                f"is the melting point of {region!r} in a part of it, which may then be solid or "
                "liquid. Start that 0.01 K lower for a solid, or 0.01 K higher for a liquid.",
                "transient.initial",
            )
        return kelvin

    def _typical_conductivities(self) -> Floats:
        """One number for each region, by which they can be ranked."""
        if len(self.materials) == 1:
            return np.ones(1)
        regions, cells = np.unique(self.coarse.cell_regions, return_index=True)
        x = self.coarse.map_points(cells, *np.full((self.coarse.dim, 1), 0.5))[0]
        typical, kelvin = np.ones(len(self.materials)), np.full(len(cells), self.reference)
        typical[regions] = np.trace(self.conductivity_in(cells, x, 0.0, kelvin))
        return typical

    def _depends(self) -> frozenset[str]:
        """What the equations' coefficients vary with. A user's form may use the position."""
        parts = [robin.depends for robin in self.robin] + [d.value.depends for d in self.dirichlet]
        parts += [m.conductivity.depends | m.source.depends for m in self.materials]
        parts += [field.depends for field in fields_under(self.fields, "fluids").values()]
        parts += [enclosure.depends for enclosure in self.enclosures]
        if self.model.transient:
            parts += [material.capacity.depends for material in self.materials]
        return frozenset("x" if self.terms else "").union(*parts)

    def _locate_probes(self) -> tuple[Integers, Floats]:
        names, axes = list(self.model.probes), range(self.coarse.dim)
        if not names:
            return np.zeros(0, dtype=int), np.zeros((0, len(axes)))
        points = np.array([[self.fields[f"probes.{n}.{axis}"]() for axis in axes] for n in names])
        cells, places = locate(self.coarse, points)
        for name, point, cell in zip(names, points, cells, strict=True):
            if cell < 0:
                raise InputError(self.outside(point), f"probes.{name}")
        return cells, places
