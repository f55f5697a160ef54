"""A model laid onto its coarse mesh: which material is where, and what holds on which edge."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.fem.basis import CellBasis, FacetBasis
from femheat.fem.element import gauss
from femheat.fem.joins import Facets
from femheat.fem.locate import locate
from femheat.fem.mesh import Mesh, unrefined
from femheat.geometry.coarse import CoarseMesh
from femheat.model.checks import check_names
from femheat.model.conditions import Air, Flux, Temperature
from femheat.model.fields import Field
from femheat.model.model import Model, bare_units, model_fields
from femheat.physics.capacity import Capacity
from femheat.physics.conditions.air_correlations import air_film
from femheat.physics.fluid import Stirred, fields_under
from femheat.physics.material import Medium
from femheat.physics.maximum_principle import maximum_principle
from femheat.physics.robin import Law, contact_law, film_law, flux_law
from femheat.text import units


@dataclass(frozen=True)
class Held:
    """Coarse edges at a fixed temperature."""

    edges: Flags
    value: Field


class Interface(NamedTuple):
    """Where two regions touch. Heat counts as positive from the first into the second."""

    name: str
    regions: tuple[int, int]
    edges: Flags
    is_contact: bool


class Problem:
    """Everything about a model that does not change as its mesh is refined.

    Temperatures are solved for as rises above `reference`, which keeps their digits.
    """

    def __init__(self, model: Model, coarse: CoarseMesh, reference: float | None = None) -> None:
        check_names(model, coarse.regions, coarse.boundaries)
        self.model, self.coarse = model, coarse
        self.bare, self.fields = bare_units(model), model_fields(model)
        self.boundaries = {name: self._flags(edges) for name, edges in coarse.boundaries.items()}
        contacts = self._contacts()
        self.interfaces = list(self._interfaces(contacts))
        self.cuts = self._union(face.edges for face in self.interfaces if face.is_contact)
        self.mesh = unrefined(coarse, self.cuts)
        self.held: list[Held] = []
        self.laws: list[Law] = []
        self._lay_conditions()
        self.laws += [
            contact_law(contacts[face.regions], face.edges, face.regions[0])
            for face in self.interfaces
            if face.is_contact
        ]
        self.held_edges = self._union(held.edges for held in self.held)
        self.active_edges = self._union([self.held_edges, *(law.edges for law in self.laws)])
        stated = self.stated_temperatures(np.zeros(1))
        self.reference = reference or ((stated[0] + stated[1]) / 2 if stated else 293.15)
        self.bounds = maximum_principle(self.fields)
        self.media = [
            Medium(
                f"materials.{name}", model.materials[name], self.fields, self.reference, self.bounds
            )
            for name in coarse.regions
        ]
        for region, medium in enumerate(self.media):
            if medium.power:
                medium.volume = float(self.volumes[coarse.cell_regions == region].sum())
        self.fluids = [
            Stirred(name, fluid, self.fields, self.reference, self.bounds)
            for name, fluid in model.fluids.items()
        ]
        self.depends = self._depends()
        self.probe_cells, self.probe_places = self._locate_probes()

    @property
    def is_nonlinear(self) -> bool:
        """Whether anything depends on the temperature."""
        return "T" in self.depends

    @cached_property
    def needs_quadrature_check(self) -> bool:
        """Whether something other than a polynomial, or a mild quotient of two, is integrated."""
        initial = self.fields.get("transient.initial")
        return bool(
            self.depends & {"x", "T"} or len(self.coarse.curves) or (initial and initial.depends)
        )

    @cached_property
    def thermal_integrals(self) -> list[tuple[Field, Capacity]]:
        """Each conductivity, source or film that depends on T alone, with its integral over T."""
        return [
            (field, Capacity([field], self.reference, self.bounds, anchored=False))
            for field in self.fields.values()
            if field.depends == {"T"}
            and field.rule.kind not in (units.DENSITY, units.SPECIFIC_HEAT)
        ]

    @cached_property
    def may_have_fronts(self) -> bool:
        """Whether a transient's capacity depends on the temperature, as in melting."""
        return any("T" in medium.capacity.depends for medium in self.media)

    @cached_property
    def has_constant_slopes(self) -> bool:
        """Whether the equations are linear, with a matrix that is the same at all times."""
        flows = [f for path, f in self.fields.items() if path.endswith("flow")]
        changing = [f.depends for f in flows] + [m.conductivity_depends for m in self.media]
        steady = all(law.steady_film for law in self.laws) and not any("t" in d for d in changing)
        return steady and not self.is_nonlinear

    @property
    def only_settles(self) -> bool:
        """Whether this is a linear transient from a stated start, whose values never change."""
        return "transient.initial" in self.fields and not self.depends & {"t", "T"}

    @cached_property
    def volumes(self) -> Floats:
        """Of the coarse cells, in m³."""
        rule = gauss(16 if len(self.coarse.curves) else 2)
        volumes: Floats = CellBasis(self.mesh, 1, rule, rule).dx.sum(axis=1)
        return volumes

    def area(self, edges: Flags) -> float:
        """Of coarse edges on the outline, in m²."""
        return float(FacetBasis(self.mesh, 1, self.mesh.facets(edges), gauss(48)).dx.sum())

    def stated_temperatures(
        self, times: Floats, without: Collection[str] = ()
    ) -> tuple[float, float] | None:
        """The lowest and the highest temperature that the model states at these times."""
        found: list[float] = []
        for path, field in self.fields.items():
            if field.rule.kind != units.TEMPERATURE or path in without:
                continue
            if path.endswith("initial") and self.model.transient is None:
                continue
            x = self.points_on(field) if "x" in field.depends else None
            values = np.asarray(field(x, times[:, None]))
            found += [values.min(), values.max()] if values.size else []
        return (float(min(found)), float(max(found))) if found else None

    def place_in(self, mesh: Mesh, field: Field) -> Facets | Integers:
        """Where in a mesh a stated value applies: some facets, or some cells."""
        table, rest = field.path.split(".", 1)
        if table == "boundaries":
            names = self.model.boundaries[int(rest.split(".")[0])].on
            return mesh.facets(self._union([self.boundaries[name] for name in names]))
        if table == "contacts":
            pair = set(self.model.contacts[int(rest.split(".")[0])].between)
            faces = [
                f for f in self.interfaces if {self.coarse.regions[r] for r in f.regions} == pair
            ]
            return mesh.facets(faces[0].edges)
        own = [table != "materials" or rest.startswith(f"{name}.") for name in self.coarse.regions]
        return np.flatnonzero(np.array(own)[mesh.regions])

    def points_on(self, field: Field, most: int = 64) -> Floats:
        """Some points (2, n) spread over where a stated value applies."""
        place = self.place_in(self.mesh, field)
        if isinstance(place, Facets):
            x = FacetBasis(self.mesh, 1, place, gauss(9)).x
        else:
            along = gauss(3).points
            x = self.mesh.map_points(place, along[None, :, None], along[None, None, :])[0]
        x = x.reshape(2, -1)
        return x[:, :: x.shape[1] // most + 1]

    def _flags(self, edges: Integers) -> Flags:
        flags = np.zeros(len(self.coarse.facets), dtype=bool)
        flags[edges] = True
        return flags

    def _union(self, parts: Iterator[Flags] | list[Flags]) -> Flags:
        union = np.zeros(len(self.coarse.facets), dtype=bool)
        for part in parts:
            union |= part
        return union

    def _contacts(self) -> dict[tuple[int, int], Field]:
        contacts = {}
        for index, contact in enumerate(self.model.contacts):
            first, second = sorted(self.coarse.regions.index(name) for name in contact.between)
            contacts[first, second] = self.fields[f"contacts.{index}.resistance"]
        return contacts

    def _interfaces(self, contacts: dict[tuple[int, int], Field]) -> Iterator[Interface]:
        coarse, count = self.coarse, len(self.coarse.regions)
        if count == 1:
            return
        low, high = np.full(len(coarse.facets) + 1, count), np.full(len(coarse.facets) + 1, -1)
        np.minimum.at(low, coarse.cell_facets, coarse.cell_regions[:, None])
        np.maximum.at(high, coarse.cell_facets, coarse.cell_regions[:, None])
        codes = np.where(low < high, low * count + high, -1)[:-1]
        touching = [divmod(int(code), count) for code in np.unique(codes[codes >= 0])]
        for pair, field in contacts.items():
            if pair not in touching:
                names = " and ".join(repr(coarse.regions[region]) for region in pair)
                path = field.path.replace("resistance", "between")
                raise InputError(f"{names} do not touch. Name two regions that do.", path)
        for a, b in touching:
            is_contact = (a, b) in contacts and contacts[a, b].constant != 0
            name = f"{coarse.regions[a]}/{coarse.regions[b]}"
            yield Interface(name, (a, b), codes == a * count + b, is_contact)

    def _lay_conditions(self) -> None:
        model, taken = self.model, list[tuple[Flags, bool]]()
        for index, condition in enumerate(model.boundaries):
            path = f"boundaries.{index}"
            keys = fields_under(self.fields, path)
            edges = self._union(self.boundaries[name] for name in condition.on)
            is_held = isinstance(condition, Temperature)
            taken.append((edges, is_held))
            if not edges.any():  # a fin's sharp tip
                if is_held or "power" in keys:
                    raise InputError("has no area, so heat cannot pass. Remove it.", f"{path}.on")
                continue
            for other, (theirs, they_hold) in enumerate(taken[:-1]):
                if (is_held or they_hold) and (edges & theirs).any():
                    raise InputError(
                        f"overlaps the boundary of boundaries.{other}, and a fixed temperature "
                        "must stand alone. Remove one of the two.",
                        f"{path}.on",
                    )
            if isinstance(condition, Temperature):
                self.held.append(Held(edges, keys["value"]))
            elif isinstance(condition, Flux):
                self.laws.append(flux_law(keys, edges, partial(self.area, edges)))
            else:
                name = getattr(condition, "fluid", None)
                fluid = None if name is None else list(model.fluids).index(name)
                air = None
                if isinstance(condition, Air):
                    air = air_film(condition, model.geometry, self.bare, path)
                self.laws.append(film_law(condition, keys, edges, fluid, air))

    def _depends(self) -> frozenset[str]:
        """What the equations' coefficients vary with."""
        parts = [law.depends for law in self.laws] + [held.value.depends for held in self.held]
        parts += [medium.conductivity_depends | medium.source_depends for medium in self.media]
        parts += [
            field.depends for path, field in self.fields.items() if path.startswith("fluids.")
        ]
        if self.model.transient:
            parts += [medium.capacity.depends for medium in self.media]
        return frozenset[str]().union(*parts)

    def _locate_probes(self) -> tuple[Integers, Floats]:
        names = list(self.model.probes)
        if not names:
            return np.zeros(0, dtype=int), np.zeros((0, 2))
        points = np.array([[self.fields[f"probes.{n}.{axis}"]() for axis in (0, 1)] for n in names])
        cells, places = locate(self.coarse, points)
        for name, point, cell in zip(names, points, cells, strict=True):
            if cell < 0:
                raise InputError(self.outside(point), f"probes.{name}")
        return cells, places

    def conductivity(self, regions: Integers, x: Floats, t: float, kelvin: Floats) -> Floats:
        """The tensor (2, 2, ...) at points, given the region of each along their first axis."""
        tensors = np.empty((2, 2, *kelvin.shape))
        if len(self.media) == 1:
            tensors[:] = self.media[0].conductivity(x, t, self.bounds.clip(kelvin))
            return tensors
        for region in np.unique(regions):
            here = regions == region
            at = x[:, here], t, self.bounds.clip(kelvin[here])
            tensors[:, :, here] = self.media[region].conductivity(*at)
        return tensors

    def probes_on(self, edges: Flags) -> Flags:
        """Which probes lie on some coarse edges."""
        on_side = self.probe_places[:, [1, 1, 0, 0]] == [0, 1, 0, 1]
        on_side[on_side[:, 0] & (self.coarse.cell_facets[self.probe_cells, 0] < 0), 2:] = (
            True  # an apex
        )
        chosen = np.append(edges, False)[self.coarse.cell_facets[self.probe_cells]]
        return np.asarray((on_side & chosen).any(axis=1))

    def outside(self, point: Floats) -> str:
        """The message for a point that is not in the body."""
        place, (low, high) = self.bare.place, self.coarse.bounds
        return (
            f"{place(point)} lies outside the body, which is within {place(low)} to {place(high)} "
            f"{self.bare.length_unit}. Move the point, or check its unit."
        )
