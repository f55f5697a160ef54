"""Bodies in three dimensions: solids that are stated by their sizes, and CAD files."""

from typing import Annotated, Literal

from pydantic import Field

from femheat.errors import InputError
from femheat.model.faces import Ball, Box, Cylinder, Faces, check_faces, flat_axes
from femheat.model.fields import BareUnits
from femheat.model.node import FrozenDict, Node, keyword
from femheat.model.sections import MAX_REGIONS, MAX_VERTICES, VOID, OwnShape, RegionName
from femheat.model.values import Coordinate, Point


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

    coordinates: Annotated[Literal["volume"], keyword("volume")] = "volume"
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
            try:
                region._check_sizes(bare)
            except InputError as problem:
                raise problem.under(f"regions.{index}") from None

    def _names(self, bare: BareUnits) -> tuple[list[str], list[str]]:
        return [region.name for region in self.regions if region.name != VOID], list(self.faces)
