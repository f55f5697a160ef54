"""What the sketches of sections and of volumes share: the list of names, and their colours."""

from __future__ import annotations

from functools import reduce
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.arrays import Floats
from femheat.errors import FemheatError
from femheat.geometry.coarse import CoarseMesh, tensor_grid
from femheat.geometry.jacobian import inverse_jacobian
from femheat.model.model import Model, model_fields
from femheat.results.display import units_for
from femheat.results.text import Table, aligned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_IN_LEGEND = 12
_WARM = ("#d62728", "#ee8a00", "#a3123f", "#e8684a")
_COOL = ("#1f5fbf", "#00a0b0", "#1a2f80", "#5d9be8")
_NEUTRAL = ("#1b8a3a", "#8e44ad", "#8c6d31", "#8a9a00", "#4d7a6b", "#b07cc6", "#555555")
_INSULATED = ("#7d848c", "#b4b9c0", "#4a4f57")


class Sketch:
    """A coarse mesh's named parts, as points in the length unit that is shown."""

    regions: dict[str, Floats]
    boundaries: dict[str, Floats]

    def __init__(self, model: Model, coarse: CoarseMesh) -> None:
        self.model, self.coarse, self.display = model, coarse, units_for(model)
        self.axes, self.unit = model.geometry._axes, self.display.label("m")
        self.per_metre: float = self.display.value(1.0, "m")

    def chart(self, window: Floats | None = None) -> Figure:
        """Regions in pale colours, boundaries in strong ones, and the probes."""
        raise NotImplementedError

    def listing(self) -> str:
        """Each name, where it is, and what the model says about it."""
        dim, sizes, unit = self.coarse.dim, self._sizes(), self.unit
        spans = [f"{axis} ({unit})" for axis in self.axes]
        regions = [
            [
                name,
                str(index),
                *self._ranges(points),
                f"{sizes[index]:.6g}",
                "stated" if name in self.model.materials else "MISSING",
            ]
            for index, (name, points) in enumerate(self.regions.items())
        ]
        boundaries = [
            [name, *self._ranges(points), self.conditions(name)]
            for name, points in self.boundaries.items()
        ]
        size, body = (f"area ({unit}²)", "section") if dim == 2 else (f"volume ({unit}³)", "body")
        parts = [
            aligned(Table(["region", "number", *spans, size, "material"], regions)),
            aligned(Table(["boundary", *spans, "condition"], boundaries))
            if boundaries
            else "No boundary has a name.",
        ]
        points = np.vstack([part.reshape(-1, dim) for part in self.regions.values()])
        digits = 4 if len(self.coarse.curves) and dim == 3 else 6
        extents = " by ".join(f"{x:.{digits}g}" for x in np.ptp(points, axis=0))
        parts.append(f"The {body} measures {extents} {unit}.")
        if marks := self.coarse.marks:
            places = (", ".join(f"{x * self.per_metre + 0.0:.6g}" for x in m.point) for m in marks)
            rows = [
                [str(number), mark.label, f"({place})"]
                for number, (mark, place) in enumerate(zip(marks, places, strict=True), start=1)
            ]
            parts.append(aligned(Table(["mark", "what", f"place ({unit})"], rows)))
        return "\n\n".join(parts)

    def conditions(self, name: str) -> str:
        """Those of a boundary, in words."""
        kinds: list[str] = [c.type for c in self.model.boundaries if name in c.on]
        kinds += ["enclosure" for each in self.model.enclosures if name in each.emissivity]
        used = {on for condition in self.model.boundaries for on in condition.on}
        facets = self.coarse.boundaries
        shared = [on for on in facets if on in used and np.isin(facets[name], facets[on]).any()]
        return " + ".join(kinds) or (f"overlaps {', '.join(shared)}" if shared else "insulated")

    def colours(self) -> dict[str, str]:
        """Reds for the boundaries on the warm side, blues for the cold, and greys if insulated."""
        kelvin = {name: self._beyond(name) for name in self.boundaries}
        known = [t for t in (*kelvin.values(), self._typical("transient.initial")) if t is not None]
        middle = (min(known) + max(known)) / 2 if known else 0.0
        warm, cool, neutral, insulated = map(cycle, (_WARM, _COOL, _NEUTRAL, _INSULATED))
        found = {}
        for name, beyond in kelvin.items():
            if self.conditions(name) == "insulated" and self.model.boundaries:
                found[name] = next(insulated)
            elif beyond is None or beyond == middle:
                found[name] = next(neutral)
            else:
                found[name] = next(warm if beyond > middle else cool)
        return found

    def _beyond(self, name: str) -> float | None:
        """The temperature that a boundary is held at or faces, if the model tells."""
        paths = []
        for index, condition in enumerate(self.model.boundaries):
            if name in condition.on and (fluid := getattr(condition, "fluid", None)):
                paths += [f"fluids.{fluid}.inlet", f"fluids.{fluid}.initial"]
            elif name in condition.on:
                key = "value" if condition.type == "temperature" else "ambient"
                paths.append(f"boundaries.{index}.{key}")
        place = self.boundaries[name].reshape(-1, self.coarse.dim)[:1].T / self.per_metre
        return next((t for path in paths if (t := self._typical(path, place)) is not None), None)

    def _typical(self, path: str, place: Floats | None = None) -> float | None:
        """A stated temperature's mean over the run, at a place."""
        field, transient = model_fields(self.model).get(path), self.model.transient
        if field is None or field.constant is not None or place is None or not place.size:
            return None if field is None else field.constant
        times = np.linspace(0, transient.seconds[-1] if transient else 0, 7)
        try:
            return float(np.mean([field(place, t) for t in times]))
        except FemheatError:  # the solver reports it
            return None

    def _sizes(self) -> Floats:
        """The area or volume of each region, by a Gauss rule that follows the curves."""
        coarse, dim = self.coarse, self.coarse.dim
        nodes, weights = np.polynomial.legendre.leggauss(8 if len(coarse.curves) else 2)
        grid = tensor_grid(*[(nodes + 1) / 2] * dim)
        _, *tangents = coarse.map_points(np.arange(len(coarse.cells)), *grid)
        of_cells = reduce(np.matmul, [weights / 2] * dim, abs(inverse_jacobian(*tangents)[1]))
        return np.asarray(np.bincount(coarse.cell_regions, of_cells) * self.per_metre**dim)

    def _ranges(self, points: Floats) -> list[str]:
        if not points.size:
            return [""] * self.coarse.dim
        digits = 4 if len(self.coarse.curves) else 7  # curves are only sampled
        flat = points.reshape(-1, self.coarse.dim)
        flat = np.where(abs(flat) < 1e-12 * abs(flat).max(axis=0), 0.0, flat)
        ends = zip(flat.min(axis=0), flat.max(axis=0), strict=True)
        return [" to ".join(dict.fromkeys(f"{x:.{digits}g}" for x in pair)) for pair in ends]


def add_legends(figure: Any, regions: list[Any], boundaries: list[Any]) -> None:
    """To the right of the drawing."""
    style = {"alignment": "left", "frameon": False}
    size = 9 if len(regions + boundaries) < 14 else 7
    for title, handles, end in (("regions", regions, "upper"), ("boundaries", boundaries, "lower")):
        shown = handles[:_MOST_IN_LEGEND]
        heading = title if shown == handles else f"{len(shown)} of {len(handles)} {title}"
        if shown:
            place = f"outside right {end}"
            figure.legend(handles=shown, loc=place, title=heading, fontsize=size, **style)
