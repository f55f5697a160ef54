"""A model's enclosures on its outline: what each surface sees, and what must be refused."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.fem.mesh.mesh import Mesh
from femheat.fem.quadrature import Rule
from femheat.model.fields import Field, axis_names
from femheat.model.geometry.shapes import FinnedTube
from femheat.model.model import Model, bare_units, model_fields
from femheat.physics.boundary import depends_on, fields_under
from femheat.physics.enclosures.curves import Curves, Image, Points
from femheat.physics.enclosures.view_factors import Scene, Views, near_lobatto

MOST_FACETS = 700  # of one enclosure, whose matrices are dense
_LOOKOUTS = 2 * near_lobatto(4, 1e-3).points - 1  # the places on each facet that are looked from
_ACCURACY = 1e-3  # the survey asks only whether a thing is seen
_SEEN = 1e-8  # a smaller view factor is a graze, or round-off
_ON_MIRROR = 1e-9  # of the body's size
_MOST_REFLECTIONS = 4  # between two parallel mirrors


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Surfaces that see each other and no others. One stated enclosure may hold several."""

    path: str
    facets: Flags
    emissivities: list[tuple[Flags, Field]]
    ambient: Field | None  # None if it is closed
    scene: Scene
    last_views: dict[Rule, Views] = field(default_factory=dict)  # from each rule's points

    @property
    def depends(self) -> frozenset[str]:
        """What its heat flux varies with."""
        return depends_on(self.ambient, *(value for _, value in self.emissivities)) | {"T"}


def find_enclosures(
    model: Model, mesh: Mesh, boundaries: Mapping[str, Flags], periodic: Flags
) -> list[Enclosure]:
    """Those of a model, given its unrefined mesh and each boundary's coarse facets."""
    closed = periodic | ~mesh.coarse.on_outline
    found: list[Enclosure] = []
    taken: dict[str, Flags] = {}
    for index, stated in enumerate(model.enclosures):
        path = f"enclosures.{index}"
        for name in stated.emissivity:
            own = f"{path}.emissivity.{name}"
            if other := next((p for p, f in taken.items() if (f & boundaries[name]).any()), None):
                raise InputError(f"overlaps {other}. List each surface once.", own)
            if (boundaries[name] & closed).any():
                reason = "is periodic or lies between two regions, so it cannot radiate. Remove it."
                raise InputError(reason, own)
            taken[own] = boundaries[name]
        found += _Survey(model, mesh, boundaries, index).enclosures()
    return found


class _Survey:
    """The view from one stated enclosure's surfaces. Its arrays run over the outline's facets."""

    def __init__(
        self, model: Model, mesh: Mesh, boundaries: Mapping[str, Flags], index: int
    ) -> None:
        self.path, self.coarse, self.boundaries = f"enclosures.{index}", mesh.coarse, boundaries
        self.bare, fields = bare_units(model), fields_under(model_fields(model), self.path)
        self.ambient = fields.get("ambient")
        self.emissivities = [
            (boundaries[name], value) for name, value in fields_under(fields, "emissivity").items()
        ]
        self.mirrors = [
            sorted(plane() for plane in fields_under(fields, f"mirrors.{axis}").values())
            for axis in axis_names(self.coarse.axisymmetric)
        ]
        if isinstance(model.geometry, FinnedTube):  # one pitch of many
            half = self.bare.metres(model.geometry.pitch) / 2
            self.mirrors[1] = [-half, half]
        facets = mesh.facets_on(self.coarse.on_outline & ~self.coarse.on_axis)
        outline = Curves.of(mesh, facets)
        is_exposed = ~self._on_mirrors(outline.samples)
        self.outline, self.roots = outline[is_exposed], mesh.facet_roots(facets)[is_exposed]
        self.is_listed = np.any([own[self.roots] for own, _ in self.emissivities], axis=0)

    def enclosures(self) -> Iterator[Enclosure]:
        listed = np.flatnonzero(self.is_listed)
        if not len(listed):
            raise InputError("lists no surface that has an area off its mirrors.", self.path)
        if len(listed) > 4 * MOST_FACETS:
            raise self._too_many(len(listed))
        x, normals, _ = self.outline[listed].along(_LOOKOUTS)
        images, factors = self._look(x.ravel(), normals.ravel())
        factors = factors.reshape(*x.shape, -1)
        self._refuse_strays(x, factors)
        seen = factors.max(axis=1) > _SEEN
        groups = self._groups(listed, seen[:, listed])
        for group in range(groups.max() + 1):
            own, is_open = listed[groups == group], bool(seen[groups == group, -1].any())
            if len(own) > MOST_FACETS:
                raise self._too_many(len(own))
            facets = np.zeros(len(self.coarse.facets), dtype=bool)
            facets[self.roots[own]] = True
            emissivities = [(on & facets, e) for on, e in self.emissivities if (on & facets).any()]
            if any(value.constant != 0 for _, value in emissivities):
                scene = Scene(self.outline[own], images, self.coarse.axisymmetric, is_open)
                ambient = self.ambient if is_open else None
                yield Enclosure(self.path, facets, emissivities, ambient, scene)

    def _too_many(self, count: int) -> InputError:
        return InputError(
            f"its surfaces have {count:,} facets, and at most {MOST_FACETS} may see each other. "
            "Use a coarser mesh or a simpler outline, or model a half with a mirror.",
            self.path,
        )

    def _on_mirrors(self, samples: Points) -> Flags:
        """Which facets lie in a mirror plane. The body must keep to one side of each."""
        coordinates = samples.real, samples.imag
        slack = _ON_MIRROR * max(map(np.ptp, coordinates))
        on_mirrors = np.zeros(len(samples), dtype=bool)
        names = axis_names(self.coarse.axisymmetric)
        for name, along, planes in zip(names, coordinates, self.mirrors, strict=True):
            below = sum(plane <= along.min() + slack for plane in planes)
            above = sum(plane >= along.max() - slack for plane in planes)
            if below + above < len(planes) or max(below, above) > 1:
                raise InputError(
                    "the whole body must lie on one side of a mirror, or between two. Draw only "
                    "the part up to the plane of symmetry.",
                    f"{self.path}.mirrors.{name}",
                )
            for plane in planes:
                on_mirrors |= abs(along - plane).max(axis=1) <= slack
        return on_mirrors

    def _images(self, reflections: int) -> list[Image]:
        """The body and its images, with up to so many reflections along each axis."""
        along_axes = []
        for planes in self.mirrors:
            found = newest = [(1, 0.0)]
            for count in range(reflections if len(planes) == 2 else len(planes)):
                starts = newest if count else newest * len(planes)
                turns = planes[::-1] if count % 2 else planes
                newest = [(-s, 2 * p - shift) for (s, shift), p in zip(starts, turns, strict=True)]
                found = found + newest
            along_axes.append(found)
        return [Image((a, b), complex(x, y)) for (a, x), (b, y) in product(*along_axes)]

    def _look(self, x: Points, normals: Points) -> tuple[list[Image], Floats]:
        """The images that are in view, and the view factors to each facet and then to the sky."""
        for reflections in range(1, _MOST_REFLECTIONS + 1):
            images, further = self._images(reflections), self._images(reflections + 1)
            further = images + [image for image in further if image not in images]
            whole = Curves.joined([image.of(self.outline) for image in further])
            scene = Scene(whole, [Image()], self.coarse.axisymmetric, is_open=True)
            factors = scene.views(x, normals, whole, 1, _ACCURACY).moments[..., 0]
            by_image = factors[:, :-1].reshape(len(x), len(further), -1)
            beyond = by_image[:, len(images) :].sum(axis=(1, 2))
            if beyond.max() <= _SEEN:
                return images, np.column_stack([by_image.sum(axis=1), factors[:, -1]])
        raise InputError(
            f"the surface at {self._place(x[beyond.argmax()])} looks along a channel that repeats "
            "without end, between two mirrors or in the bore of a finned tube. That is not "
            "supported. Draw a length of the channel with its ends, as a section.",
            self.path,
        )

    def _refuse_strays(self, x: Points, factors: Floats) -> None:
        """Every ray must end on a listed surface, or in a stated ambient."""
        strays = factors[..., :-1] * ~self.is_listed
        if strays.max() > _SEEN:
            facet, lookout, target = np.unravel_index(strays.argmax(), strays.shape)
            names = [name for name, own in self.boundaries.items() if own[self.roots[target]]]
            what = f"the boundary {names[0]!r}" if names else "a surface with no name"
            fix = "Give it an emissivity here" if names else "Name it, and give it an emissivity"
            raise InputError(
                f"{what}, at {self._place(self.outline.terms[0, target])}, is in view from "
                f"{self._place(x[facet, lookout])} but is not listed. {fix}. An emissivity of 0 "
                "reflects all that arrives.",
                f"{self.path}.emissivity",
            )
        to_sky = factors[..., -1]
        if self.ambient is None and to_sky.max() > _SEEN:
            raise InputError(
                f"is open: the surface at {self._place(x.flat[to_sky.argmax()])} sees out of it. "
                "Add ambient, the temperature of what lies outside, or mirrors if the opening is "
                "a plane of symmetry.",
                self.path,
            )

    def _groups(self, listed: Integers, seen: Flags) -> Integers:
        """A number for each listed facet, which it shares with those that it sees or touches."""
        viewers, viewed = np.nonzero(seen)
        vertices = len(listed) + self.coarse.facets[self.roots[listed]].ravel()
        links = np.append(viewers, np.arange(len(listed)).repeat(2)), np.append(viewed, vertices)
        graph = coo_array((np.ones(len(links[0])), links), shape=(vertices.max() + 1,) * 2)
        parts = connected_components(graph, directed=False)[1][: len(listed)]
        return np.unique(parts, return_inverse=True)[1]

    def _place(self, point: complex | Points) -> str:
        rounded = np.round(np.array([point.real, point.imag]) / self._size, 12) * self._size
        return self.bare.place(rounded)

    @property
    def _size(self) -> float:
        return float(abs(self.coarse.points).max())
