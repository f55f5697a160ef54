"""The user's own geometry: a section, a mesh file, a drawing or a pygmsh function."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator, TypeAdapter
from pydantic.json_schema import SkipJsonSchema

from femheat.errors import InputError
from femheat.model.fields import BareUnits
from femheat.model.geometry.faces import REST, Faces
from femheat.model.geometry.shapes import Shape
from femheat.model.node import FrozenDict, Keyword, Name, Named, NamesOrNone, Node
from femheat.model.stored import GeometryFile
from femheat.model.values import Coordinate, Length, LengthOrZero, LengthUnit, Point

MAX_REGIONS = 500
MAX_VERTICES = 5000
VOID = "void"

RegionName = Annotated[Name, AfterValidator(lambda name: VOID if name.lower() == VOID else name)]
Plane = Keyword[Literal["planar", "axisymmetric"]]
Circle = tuple[Coordinate, Coordinate, Length]
_Polygon = Annotated[tuple[Point, ...], Field(min_length=3, max_length=MAX_VERTICES)]
Polyline = Annotated[tuple[Point, ...], Field(min_length=2, max_length=MAX_VERTICES)]
_POLYLINE: TypeAdapter[Any] = TypeAdapter(Polyline, config={"defer_build": True})


class Region(Node):
    """A rectangle, polygon or circle of one material. The name `void` cuts a hole."""

    name: RegionName
    rectangle: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = None
    polygon: _Polygon | None = None
    circle: Circle | None = None

    def _check(self) -> None:
        self._require_one("rectangle", "polygon", "circle")


class CircularEdge(Node):
    """Names the part of an outline that lies on a circle: centre and radius."""

    circle: Circle


EdgePart = CircularEdge | Sequence[Sequence[Any]]


def _edge_part(value: Any) -> Any:
    if isinstance(value, CircularEdge):
        return value
    if isinstance(value, Mapping):
        return CircularEdge(**{str(key): item for key, item in value.items()})
    return _POLYLINE.validate_python(value)


def _has_parts(edge: Any) -> bool:
    """Whether an edge is a list of polylines and circles, and not one of them."""

    def is_list(value: Any) -> bool:
        is_array = getattr(value, "ndim", 0) > 0
        return (is_array or isinstance(value, list | tuple)) and len(value) > 0

    if not is_list(edge):
        return False
    return isinstance(edge[0], CircularEdge | Mapping) or (is_list(edge[0]) and is_list(edge[0][0]))


def edge_parts(edge: Any) -> tuple[EdgePart, ...]:
    """The polylines and circles of one of a geometry's `edges`. The rest has none."""
    if isinstance(edge, str):
        return ()
    return tuple(edge) if _has_parts(edge) else (edge,)


def _edge(value: Any) -> Any:
    if isinstance(value, str):
        if value.strip().lower() != REST:
            raise InputError(f'must be a polyline, a circle, a list of them, or "{REST}".')
        return REST
    return tuple(map(_edge_part, value)) if _has_parts(value) else _edge_part(value)


def _one_rest(edges: Mapping[str, Any]) -> Mapping[str, Any]:
    for name in [name for name, edge in edges.items() if edge == REST][1:]:
        raise InputError(f'is a second "{REST}". Keep one of them.', name)
    return edges


_EdgeInput = CircularEdge | Polyline | tuple[CircularEdge | Polyline, ...] | Literal["rest"]
Edge = Annotated[Any, PlainValidator(_edge, json_schema_input_type=_EdgeInput)]
Edges = Annotated[Named[Edge], AfterValidator(_one_rest)]


class OwnShape(Shape):
    """A geometry that says for itself whether it is planar, revolved or a volume."""

    coordinates: Keyword[Literal["planar", "axisymmetric", "volume"]]
    depth: Length | None = None

    @property
    def axisymmetric(self) -> bool:
        return self.coordinates == "axisymmetric"

    @property
    def _axes(self) -> str:
        return "xyz" if self.coordinates == "volume" else super()._axes

    def _check(self) -> None:
        if self.coordinates == "volume" and self.depth is not None:
            raise InputError("has no meaning for a volume. Remove it.", "depth")
        if self.axisymmetric and self.depth is not None:
            raise InputError("has no meaning for a revolved body. Remove it.", "depth")


class Section(OwnShape):
    """Overlapping regions, later ones covering earlier ones, and edges that name its outline."""

    type: Literal["section"] = "section"
    coordinates: Plane
    regions: Annotated[tuple[Region, ...], Field(min_length=1, max_length=MAX_REGIONS)]
    edges: Edges = FrozenDict()
    snap: LengthOrZero | None = None

    def _check(self) -> None:
        super()._check()
        vertices = sum(len(region.polygon or ()) for region in self.regions)
        parts = [part for edge in self.edges.values() for part in edge_parts(edge)]
        vertices += sum(len(part) for part in parts if isinstance(part, tuple))
        if vertices > MAX_VERTICES:
            raise InputError(f"has {vertices} vertices; the limit is {MAX_VERTICES}. Simplify it.")
        if all(region.name == VOID for region in self.regions):
            raise InputError("holds nothing but void. Add a region of material.", "regions")

    def _names(self, bare: BareUnits) -> tuple[list[str], list[str]]:
        return [region.name for region in self.regions if region.name != VOID], list(self.edges)


class Mesh(OwnShape):
    """A mesh file, whose groups are the regions and the boundaries. `edges` or `faces` add more."""

    type: Literal["mesh"] = "mesh"
    file: GeometryFile
    edges: Edges = FrozenDict()
    faces: Faces = FrozenDict()

    def _check(self) -> None:
        super()._check()
        if self.coordinates == "volume" and self.edges:
            raise InputError("are for a section. Name the outline of a volume by faces.", "edges")
        if self.coordinates != "volume" and self.faces:
            raise InputError("are for a volume. Name the outline of a section by edges.", "faces")


class RegionPoint(Node):
    """Names the face of a drawing that a point lies in. The name `void` leaves it empty."""

    name: RegionName
    point: Point


class Drawing(OwnShape):
    """A DXF drawing: layers with closed outlines are regions, those with open lines boundaries.

    The layers in `ignore`, such as a sheet's border, are left out. `unit` overrides the file's
    own, slips up to `snap` wide are healed, and each layer in `order` covers those before it.
    With `regions`, the regions are the faces between all the lines, each named by a point.
    """

    type: Literal["drawing"] = "drawing"
    coordinates: Plane
    file: GeometryFile
    edges: Edges = FrozenDict()
    ignore: NamesOrNone = ()
    unit: LengthUnit | None = None
    snap: LengthOrZero | None = None
    order: NamesOrNone = ()
    regions: Annotated[tuple[RegionPoint, ...], Field(max_length=MAX_VERTICES)] = ()


class Custom(OwnShape):
    """A function that draws in the pygmsh geometry that it is given.

    It names regions and boundaries with `add_physical`. Its lengths are in `length_unit`.
    """

    type: Literal["custom"] = "custom"
    build: SkipJsonSchema[Callable[[Any], Any]]
    kernel: Keyword[Literal["geo", "occ"]] = "geo"
