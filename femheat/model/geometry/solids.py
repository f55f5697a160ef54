"""Bodies in three dimensions: solids that are stated by their sizes, and CAD files."""

from typing import Annotated, Literal

from pydantic import Field

from femheat.errors import InputError
from femheat.model.fields import BareUnits
from femheat.model.geometry.faces import Ball, Box, Cylinder, Faces, check_faces, flat_axes
from femheat.model.geometry.sections import MAX_REGIONS, MAX_VERTICES, VOID, OwnShape, RegionName
from femheat.model.node import MAX_NAMED, FrozenDict, Keyword, Node, refusals_under
from femheat.model.stored import GeometryFile
from femheat.model.values import Coordinate, Point

# The format of a file with each ending.
CAD_FORMATS = {
    **dict.fromkeys((".step", ".stp"), "step"),
    **dict.fromkeys((".iges", ".igs"), "iges"),
    **dict.fromkeys((".brep", ".brp"), "brep"),
}


class Prism(Node):
    """A polygon in x and y, drawn out between two values of z."""

    polygon: Annotated[tuple[Point, ...], Field(min_length=3, max_length=MAX_VERTICES)]
    z: tuple[Coordinate, Coordinate]


class SolidRegion(Node):
    """A box, cylinder, sphere or prism of one material. The name `void` cuts a hole."""

    name: RegionName
    box: Box | None = None
    cylinder: Cylinder | None = None
    sphere: Ball | None = None
    prism: Prism | None = None

    def _check(self) -> None:
        self._require_one("box", "cylinder", "sphere", "prism")

    def _check_sizes(self, bare: BareUnits) -> None:
        if self.box and flat_axes(self.box, bare):
            raise InputError("has no volume. Give two opposite corners, as x, y, z twice.", "box")
        if self.cylinder and flat_axes(self.cylinder, bare) == 3:
            raise InputError("has both ends at one point. Give it a length.", "cylinder")
        if self.prism and bare.metres(self.prism.z[0]) == bare.metres(self.prism.z[1]):
            raise InputError("has no height. Give two different values.", "prism.z")


class Volume(OwnShape):
    """A body in x, y and z, with `faces` that name parts of its outline."""

    coordinates: Keyword[Literal["volume"]] = "volume"
    faces: Faces = FrozenDict()

    def _check_sizes(self, bare: BareUnits) -> None:
        check_faces(self.faces, bare)


class Solid(Volume):
    """Overlapping solids, later ones covering earlier ones."""

    type: Literal["solid"] = "solid"
    regions: Annotated[tuple[SolidRegion, ...], Field(min_length=1, max_length=MAX_REGIONS)]

    def _check(self) -> None:
        super()._check()
        vertices = sum(len(region.prism.polygon) for region in self.regions if region.prism)
        if vertices > MAX_VERTICES:
            raise InputError(f"has {vertices} vertices; the limit is {MAX_VERTICES}. Simplify it.")
        if all(region.name == VOID for region in self.regions):
            raise InputError("holds nothing but void. Add a region of material.", "regions")

    def _check_sizes(self, bare: BareUnits) -> None:
        super()._check_sizes(bare)
        for index, region in enumerate(self.regions):
            with refusals_under(f"regions.{index}"):
                region._check_sizes(bare)

    def _names(self, bare: BareUnits) -> tuple[list[str], list[str]]:
        return [region.name for region in self.regions if region.name != VOID], list(self.faces)


class Cad(Volume):
    """The solids of a STEP, IGES or BREP file. Those that touch are joined.

    `names` are their regions, in the file's order. A solid that is named `void` is left out.
    """

    type: Literal["cad"] = "cad"
    file: GeometryFile
    names: Annotated[tuple[RegionName, ...], Field(max_length=MAX_NAMED)] = ()

    def _check(self) -> None:
        super()._check()
        if self.file.path.suffix.lower() not in CAD_FORMATS:
            raise InputError(f"must end in one of {', '.join(CAD_FORMATS)}. Export it so.", "file")
        if self.names and all(name == VOID for name in self.names):
            raise InputError("holds nothing but void. Name a region of material.", "names")

    def _names(self, bare: BareUnits) -> tuple[list[str], list[str]] | None:
        regions = [name for name in self.names if name != VOID]
        return (regions, list(self.faces)) if regions else None
