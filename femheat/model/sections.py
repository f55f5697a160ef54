"""The user's own geometry: a section, a mesh file, a drawing or a pygmsh function."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator, TypeAdapter
from pydantic.json_schema import SkipJsonSchema

from femheat.errors import InputError
from femheat.model.fields import BareUnits
from femheat.model.node import FrozenDict, Name, Named, NamesOrNone, Node, keyword
from femheat.model.shapes import Shape
from femheat.model.stored import GeometryFile
from femheat.model.values import Coordinate, Length, Point

MAX_REGIONS = 500
MAX_VERTICES = 5000
VOID = "void"

RegionName = Annotated[Name, AfterValidator(lambda name: VOID if name.lower() == VOID else name)]
Plane = Annotated[Literal["planar", "axisymmetric"], keyword("planar", "axisymmetric")]
Circle = tuple[Coordinate, Coordinate, Length]
Polyline = Annotated[tuple[Point, ...], Field(min_length=2, max_length=MAX_VERTICES)]
_POLYLINE: TypeAdapter[Any] = TypeAdapter(Polyline, config={"defer_build": True})


class Region(Node):
    """A rectangle, polygon or circle of one material. The name `void` cuts a hole."""

    name: RegionName
    rectangle: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = None
    polygon: Annotated[tuple[Point, ...], Field(min_length=3, max_length=MAX_VERTICES)] | None = (
        None
    )
    circle: Circle | None = None

    def _check(self) -> None:
        self._require_one("rectangle", "polygon", "circle")


class CircularEdge(Node):
    """Names the part of an outline that lies on a circle: centre and radius."""

    circle: Circle


def _edge(value: Any) -> Any:
    if isinstance(value, CircularEdge):
        return value
    if isinstance(value, Mapping):
        return CircularEdge(**{str(key): item for key, item in value.items()})
    return _POLYLINE.validate_python(value)


Edge = Annotated[Any, PlainValidator(_edge, json_schema_input_type=CircularEdge | Polyline)]


class OwnShape(Shape):
    """A geometry that says for itself whether it is planar, revolved or a volume."""

    coordinates: Annotated[
        Literal["planar", "axisymmetric", "volume"], keyword("planar", "axisymmetric", "volume")
    ]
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
    edges: Named[Edge] = FrozenDict()

    def _check(self) -> None:
        super()._check()
        vertices = sum(len(region.polygon or ()) for region in self.regions)
        vertices += sum(len(edge) for edge in self.edges.values() if isinstance(edge, tuple))
        if vertices > MAX_VERTICES:
            raise InputError(f"has {vertices} vertices; the limit is {MAX_VERTICES}. Simplify it.")
        if all(region.name == VOID for region in self.regions):
            raise InputError("holds nothing but void. Add a region of material.", "regions")

    def _names(self, bare: BareUnits) -> tuple[list[str], list[str]]:
        return [region.name for region in self.regions if region.name != VOID], list(self.edges)


class Mesh(OwnShape):
    """A mesh file, whose groups are the regions and the boundaries."""

    type: Literal["mesh"] = "mesh"
    file: GeometryFile


class Drawing(OwnShape):
    """A DXF drawing: layers with closed outlines are regions, those with open lines boundaries.

    The layers in `ignore`, such as a sheet's border, are left out.
    """

    type: Literal["drawing"] = "drawing"
    coordinates: Plane
    file: GeometryFile
    edges: Named[Edge] = FrozenDict()
    ignore: NamesOrNone = ()


class Custom(OwnShape):
    """A function that draws in the pygmsh geometry that it is given.

    It names regions and boundaries with `add_physical`. Its lengths are in `length_unit`.
    """

    type: Literal["custom"] = "custom"
    build: SkipJsonSchema[Callable[[Any], Any]]
    kernel: Annotated[Literal["geo", "occ"], keyword("geo", "occ")] = "geo"
