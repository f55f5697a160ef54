"""A solution as scikit-fem's own objects, for users' forms and functionals."""

from typing import Any

import skfem

from femheat.arrays import Floats
from femheat.errors import InputError, suggest
from femheat.results.field import Field


class SkfemField:
    """The mesh, mapping and element that were solved on, and the temperature's coefficients.

    All is in metres and kelvin. Integrals are over the section, with no weight for depth or radius.
    The `basis` is discontinuous: each cell has coefficients of its own.
    """

    def __init__(self, field: Field) -> None:
        space = field.space
        self._mesh, self._element = space.mesh, skfem.ElementDG(space.element)
        # Enough for a product of two functions, the radius and a little curvature.
        self._settings = {"intorder": 2 * space.order + 4}
        self.basis: Any = skfem.CellBasis(self._mesh, self._element, **self._settings)
        self._settings["dofs"] = self.basis.dofs
        kelvin = field.u + space.uniform(field.problem.reference)
        self.temperature: Floats = space.cells.gather(kelvin).ravel()

    def boundary(self, name: str) -> Any:
        """A `skfem.FacetBasis` on one boundary. Its normals point outwards."""
        facets = _named(self._mesh.boundaries, name, "boundary")
        return skfem.FacetBasis(self._mesh, self._element, facets=facets, **self._settings)

    def region(self, name: str) -> Any:
        """A `skfem.CellBasis` on one region."""
        cells = _named(self._mesh.subdomains, name, "region")
        return skfem.CellBasis(self._mesh, self._element, elements=cells, **self._settings)


def _named(parts: dict[str, Any], name: str, kind: str) -> Any:
    if name not in parts:
        raise InputError(f"there is no {kind} {name!r}. {suggest(str(name), parts)}")
    return parts[name]
