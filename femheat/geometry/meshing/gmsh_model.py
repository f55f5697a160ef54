"""What pygmsh lacks, through gmsh's own API: asking about the current model, and reading its mesh.

pygmsh's reading is not used, as its cell sets hold tags where indices belong.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.geometry.cells.raw_mesh import RawMesh, as_rings
from femheat.geometry.curved_edges import SAMPLES
from femheat.geometry.meshing.curve_nodes import Curve
from femheat.geometry.meshing.session import import_gmsh
from femheat.geometry.segments import cross, norm

Entity = tuple[int, int]  # gmsh's dimension and tag

# An edge that leaves its chord by less than this, relative to the largest coordinate, is straight.
_STRAIGHT = 1e-14


@dataclass(frozen=True)
class Frame:
    """Takes metres to the coordinates of a gmsh model, and back."""

    unit: float
    origin: Floats

    @classmethod
    def around(cls, points: Floats) -> "Frame":
        """One in which some points span about 128, as gmsh's tolerances are fixed.

        Powers of two keep the coordinates exact.
        """
        size = 2.0 ** np.ceil(np.log2(np.ptp(points, axis=0).max()))
        return cls(size / 128, np.round(points[0] / (4 * size)) * 4 * size)

    def inward(self, points: Floats) -> Floats:
        return (points - self.origin) / self.unit

    def metres(self, points: Floats) -> Floats:
        return points * self.unit + self.origin


@contextmanager
def gmsh_refusals(advice: str) -> Iterator[None]:
    """Turn gmsh's errors, which are of the bare class Exception, into refusals."""
    try:
        yield
    except Exception as problem:
        if type(problem) is not Exception:
            raise
        raise InputError(f"gmsh failed ({str(problem).strip()[:200]}). {advice}") from None


def entity_tags(dimension: int) -> list[int]:
    """The tags of the model's points, curves or surfaces."""
    return [tag for _, tag in import_gmsh().model.getEntities(dimension)]


def parts_of(entity: Entity) -> list[int]:
    """The surfaces of a volume, the curves of a surface, or the ends of a curve."""
    return [int(tag) for tag in import_gmsh().model.getAdjacencies(*entity)[1]]


def embedded_in(surface: int, dimension: int) -> list[int]:
    """The points or the curves inside a surface that its mesh must hold."""
    return [tag for d, tag in import_gmsh().model.mesh.getEmbedded(2, surface) if d == dimension]


def vertex_points(tags: Sequence[int]) -> Floats:
    """As (vertices, 3)."""
    return np.array([import_gmsh().model.getValue(0, tag, []) for tag in tags]).reshape(-1, 3)


def is_line(tag: int) -> bool:
    """Whether a curve is drawn as a line."""
    return bool(import_gmsh().model.getType(1, tag) == "Line")


def reversed_curve(curve: Any) -> Any:
    """A pygmsh curve from its other end: its minus sign, without the slow deep copy."""
    reverse = copy(curve)
    reverse._id, reverse.points = -curve._id, curve.points[::-1]
    return reverse


def physical_groups(dimension: int) -> dict[str, list[int]]:
    """The tags of the entities with each name."""
    model = import_gmsh().model
    names = {group: model.getPhysicalName(*group) for group in model.getPhysicalGroups()}
    groups: dict[str, list[int]] = {}
    for tag in entity_tags(dimension):
        for name in physical_names(dimension, tag, names):
            groups.setdefault(name, []).append(tag)
    return groups


def physical_names(dimension: int, tag: int, names: Mapping[tuple[int, int], str]) -> list[str]:
    """The groups that an entity of gmsh's current model is in, by name or else by number."""
    groups = map(abs, import_gmsh().model.getPhysicalGroupsForEntity(dimension, tag).tolist())
    return [names.get((dimension, group)) or str(group) for group in groups]


def pass_on_settings(geometry: Any, dimension: int) -> None:
    """Give gmsh the names and settings that pygmsh holds back until it meshes, unless it has.

    pygmsh then reads the mesh, and fails on any named entity that lacks cells of just one kind.
    """
    if element_types(dimension):
        return
    if dimension == 3:  # each cell's face must lie on one surface
        geometry._COMPOUND_ENTITIES.clear()
    named, geometry._PHYSICAL_QUEUE = geometry._PHYSICAL_QUEUE, []
    with suppress(AssertionError):
        geometry.generate_mesh(dim=0)
    for entities, label in named:
        dimensions, tags = zip(*((entity.dim, abs(entity._id)) for entity in entities), strict=True)
        if len(set(dimensions)) > 1:
            kinds = ("points", "curves", "surfaces", "volumes")
            both = f"{kinds[min(dimensions)]} and {kinds[max(dimensions)]}"
            raise InputError(f"names both {both} {label!r}. Give each its own name.")
        import_gmsh().model.addPhysicalGroup(dimensions[0], tags, name=label or "")


def mesh_again(dimension: int) -> None:
    """Mesh the model with the settings that it has. pygmsh would pass its own on a second time."""
    import_gmsh().model.mesh.clear()
    import_gmsh().model.mesh.generate(dimension)


def element_types(dimension: int) -> set[int]:
    """gmsh's types of the elements in the model's mesh."""
    return set(import_gmsh().model.mesh.getElementTypes(dimension).tolist())


def read_nodes() -> tuple[Floats, Callable[[Integers], Integers]]:
    """The nodes in three dimensions, and the function that takes their tags to their rows."""
    tags, coordinates, _ = import_gmsh().model.mesh.getNodes(returnParametricCoord=False)
    order = np.argsort(tags)
    rising = tags[order]
    return coordinates.reshape(-1, 3)[order], lambda wanted: np.searchsorted(rising, wanted)


def read_elements(dimension: int, tag: int) -> Iterator[tuple[int, int, Integers]]:
    """For each kind of element on an entity: gmsh's type, its corners, and the node tags."""
    mesh = import_gmsh().model.mesh
    for kind, tags, nodes in zip(*mesh.getElements(dimension, tag), strict=True):
        if len(tags):
            yield int(kind), mesh.getElementProperties(kind)[5], nodes.reshape(len(tags), -1)


def read_cells() -> tuple[Integers, Integers]:
    """The node tags round each cell of a plane mesh, as in `RawMesh.rings`, and its surface."""
    rings: list[Integers] = [np.zeros((0, 4), dtype=np.uint64)]
    surfaces = [np.zeros(0, dtype=int)]
    for tag in entity_tags(2):
        for _, corners, elements in read_elements(2, tag):
            rings.append(as_rings(elements[:, :corners]))
            surfaces.append(np.full(len(elements), tag))
    return np.concatenate(rings), np.concatenate(surfaces)


def read_lines(tag: int = -1) -> Integers:
    """The tags of the two ends of each element on a curve, or on all curves in turn."""
    lines = [nodes[:, :2] for _, _, nodes in read_elements(1, tag)]
    return np.concatenate(lines) if lines else np.zeros((0, 2), dtype=np.uint64)


def model_curve(tag: int) -> Curve:
    """A curve of the model, with its parameter running from 0 to 1."""
    model = import_gmsh().model
    (low,), (high,) = model.getParametrizationBounds(1, tag)

    def at(t: Floats) -> Floats:
        found: Floats = model.getValue(1, tag, (low * (1 - t) + high * t).ravel())
        return found.reshape(*t.shape, 3)[..., :2]

    if not is_line(tag):
        return at
    start, end = at(np.array([0.0, 1.0]))
    return lambda t: start + t[..., None] * (end - start)


def read_raw_mesh(frame: Frame, exact: Mapping[int, Curve]) -> RawMesh:
    """The cells, labelled by surface. A function in `exact` replaces the curve with its tag."""
    nodes, rows = read_nodes()
    rings, surfaces = read_cells()
    curved, samples = _curved_edges(exact, nodes)
    boundaries = {
        name: rows(np.concatenate([read_lines(tag) for tag in tags]))
        for name, tags in physical_groups(1).items()
    }
    points = frame.metres(nodes[:, :2])
    return RawMesh(points, rows(rings), surfaces, rows(curved), frame.metres(samples), boundaries)


def leaves_chord(samples: Floats, nodes: Floats) -> Flags:
    """Which edges (edges, SAMPLES, 2) are curved by more than the round-off of a mesh's nodes."""
    chords = samples[:, -1:] - samples[:, :1]
    rise_by_chord = np.abs(cross(chords, samples - samples[:, :1])).max(axis=1)
    noise = _STRAIGHT * np.abs(nodes[:, :2]).max(initial=0)
    return np.asarray(rise_by_chord >= noise * norm(chords[:, 0]))


def _curved_edges(exact: Mapping[int, Curve], nodes: Floats) -> tuple[Integers, Floats]:
    """The node tags (edges, 2) and the points (edges, SAMPLES, 2) of the edges on curves."""
    model = import_gmsh().model
    ends: list[Integers] = [np.zeros((0, 2), dtype=np.uint64)]
    traces: list[Floats] = [np.zeros((0, len(SAMPLES), 2))]
    for tag in entity_tags(1):
        if (is_line(tag) and tag not in exact) or not len(lines := read_lines(tag)):
            continue
        (low,), (high,) = model.getParametrizationBounds(1, tag)
        inner = np.sort(model.mesh.getNodes(1, tag)[2])
        t = (np.concatenate([[low], inner, [high]]) - low) / (high - low)
        samples = (exact.get(tag) or model_curve(tag))(t[:-1, None] + np.diff(t)[:, None] * SAMPLES)
        is_curved = leaves_chord(samples, nodes) | (tag in exact)
        ends.append(lines[is_curved])
        traces.append(samples[is_curved])
    return np.concatenate(ends), np.concatenate(traces)
