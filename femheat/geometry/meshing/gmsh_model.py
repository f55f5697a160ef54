"""Reading and writing the mesh of gmsh's current model, through gmsh's own API.

pygmsh's reading is not used: its cell sets hold tags where indices belong.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.cells.raw_mesh import RawMesh, as_rings
from femheat.geometry.curved_edges import SAMPLES
from femheat.geometry.meshing.curve_nodes import Curve, CurveNodes
from femheat.geometry.meshing.session import import_gmsh, set_options
from femheat.geometry.segments import cross, norm

# An edge that leaves its chord by less than this, relative to the largest coordinate, is straight.
_STRAIGHT = 1e-14


@dataclass(frozen=True)
class Frame:
    """Takes metres to the coordinates of a gmsh model, and back."""

    unit: float
    origin: Floats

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


def physical_names(dimension: int, tag: int, names: Mapping[tuple[int, int], str]) -> list[str]:
    """The groups that an entity of gmsh's current model is in, by name or else by number."""
    groups = map(abs, import_gmsh().model.getPhysicalGroupsForEntity(dimension, tag).tolist())
    return [names.get((dimension, group)) or str(group) for group in groups]


def pass_on_settings(geometry: Any) -> None:
    """Give gmsh the names and settings that pygmsh holds back until it meshes.

    pygmsh then reads the mesh, and fails on any named entity that lacks cells of just one kind.
    """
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


def read_lines(tag: int) -> Integers:
    """The tags of the two ends of each element on a curve."""
    lines = [nodes[:, :2] for _, _, nodes in read_elements(1, tag)]
    return np.concatenate(lines) if lines else np.zeros((0, 2), dtype=np.uint64)


def model_curve(tag: int) -> Curve:
    """A curve of the model, with its parameter running from 0 to 1."""
    model = import_gmsh().model
    (low,), (high,) = model.getParametrizationBounds(1, tag)

    def at(t: Floats) -> Floats:
        found: Floats = model.getValue(1, tag, (low * (1 - t) + high * t).ravel())
        return found.reshape(*t.shape, 3)[..., :2]

    if model.getType(1, tag) != "Line":
        return at
    start, end = at(np.array([0.0, 1.0]))
    return lambda t: start + t[..., None] * (end - start)


def read_raw_mesh(frame: Frame, exact: Mapping[int, Curve] | None = None) -> tuple[RawMesh, float]:
    """The cells, labelled by surface, and how far curves miss their ends, over their length.

    A function in `exact` stands in for the curve with its tag.
    """
    nodes, rows = read_nodes()
    points = nodes[:, :2]
    rings, labels = [np.zeros((0, 4), dtype=int)], [np.zeros(0, dtype=int)]
    for tag in entity_tags(2):
        for _, corners, elements in read_elements(2, tag):
            rings.append(as_rings(rows(elements[:, :corners])))
            labels.append(np.full(len(elements), tag))
    end_tags, samples = _curved_edges(exact or {}, _STRAIGHT * np.abs(points).max(initial=0))
    curved = rows(end_tags)
    missed = norm(samples[:, [0, -1]] - points[curved]).max(axis=1)
    raw = RawMesh(
        frame.metres(points),
        np.concatenate(rings),
        np.concatenate(labels),
        curved,
        frame.metres(samples),
    )
    return raw, float((missed / norm(np.ptp(samples, axis=1))).max(initial=0))


def _curved_edges(exact: Mapping[int, Curve], noise: float) -> tuple[Integers, Floats]:
    """The node tags (edges, 2) and the points (edges, SAMPLES, 2) of the edges on curves."""
    model = import_gmsh().model
    ends, traces = [np.zeros((0, 2), dtype=np.uint64)], [np.zeros((0, len(SAMPLES), 2))]
    for tag in entity_tags(1):
        if model.getType(1, tag) == "Line" or not len(lines := read_lines(tag)):
            continue
        (low,), (high,) = model.getParametrizationBounds(1, tag)
        inner = np.sort(model.mesh.getNodes(1, tag)[2])
        t = (np.concatenate([[low], inner, [high]]) - low) / (high - low)
        samples = (exact.get(tag) or model_curve(tag))(t[:-1, None] + np.diff(t)[:, None] * SAMPLES)
        chords = samples[:, -1:] - samples[:, :1]
        rise_by_chord = np.abs(cross(chords, samples - samples[:, :1])).max(axis=1)
        is_curved = (rise_by_chord >= noise * norm(chords[:, 0])) | (tag in exact)
        ends.append(lines[is_curved])
        traces.append(samples[is_curved])
    return np.concatenate(ends), np.concatenate(traces)


def mesh_between(curve_nodes: CurveNodes, tags: list[int]) -> None:
    """Mesh the surfaces anew, with the pieces of `curve_nodes` as the sides on curves `tags`."""
    model = import_gmsh().model
    model.mesh.clear()
    corners = {tag: model.getValue(0, tag, []) for tag in entity_tags(0)}
    nodes = {tag: number for number, tag in enumerate(corners, start=1)}
    for tag, point in corners.items():
        model.mesh.addNodes(0, tag, [nodes[tag]], point)
        model.mesh.addElementsByType(tag, 15, [], [nodes[tag]])
    count = len(nodes)
    for index, tag in enumerate(tags):
        (low,), (high,) = model.getParametrizationBounds(1, tag)
        inner = low + (high - low) * curve_nodes.starts(index)[1:]
        numbers = list(range(count + 1, count + 1 + len(inner)))
        count += len(inner)
        if numbers:
            model.mesh.addNodes(1, tag, numbers, model.getValue(1, tag, inner), inner)
        ends = model.getAdjacencies(1, tag)[1]
        chain = [nodes[ends[0]], *numbers, nodes[ends[-1]]]
        model.mesh.addElementsByType(tag, 1, [], np.repeat(chain, 2)[1:-1])
    set_options({"Mesh.MeshOnlyEmpty": 1})  # or gmsh divides the curves again
    model.mesh.generate(2)
