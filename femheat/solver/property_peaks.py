"""Peaks of a property over temperature, which may lie between all of a cell's points.

The property's integral over temperature is known. So its means over slices of a cell's range
hold every peak's area, however narrow, and what no polynomial fits in them is in doubt.
"""

import numpy as np

from femheat.arrays import Floats
from femheat.fem.element import evenly, unfitted
from femheat.fem.joins import Facets
from femheat.physics.capacity import Capacity
from femheat.physics.system import System
from femheat.solver.functionals.extremes import samples_across, sampling
from femheat.text import units

_SLICES = 64
_WATCHED = 100  # vertices for each property


def unseen_peaks(system: System, u: Floats, t: float, degree: int) -> tuple[Floats, Floats, Floats]:
    """By cell and axis, the part of k and the watts that are in doubt; then each link's watts."""
    problem, space, links = system.problem, system.space, system.links
    samples = space.cells.gather(u) @ sampling(space.order)
    grid = samples.reshape(len(samples), samples_across(space.order), -1)
    changes = np.column_stack([np.ptp(grid, axis=axis).max(axis=1) for axis in (1, 2)])
    shares = changes / (changes.sum(axis=1, keepdims=True) + 1e-300)
    least = 1e-3 * np.ptp(samples) + 1e-6
    conduction, sources, fluxes = 0 * shares, 0 * shares, np.zeros(len(links.facets))
    on_links = links.near.gather(u)[:, :2], links.basis.values(links.near.gather(u))
    for field, integral in problem.thermal_integrals:
        place, kind = problem.place_in(space.mesh, field), field.rule.kind
        if isinstance(place, Facets):
            rows = np.isin(
                4 * links.facets.cells + links.facets.sides, 4 * place.cells + place.sides
            )
            misfit, mean = _misfits(integral, np.hstack(on_links)[rows], least, degree)
            watts = abs(links.flux(u, t) * links.basis.dx)[rows].sum(axis=1)
            areas = links.basis.dx[rows].sum(axis=1)
            fluxes[rows] += misfit * (areas if kind == units.FLUX else watts / mean)
            continue
        misfit, mean = _misfits(integral, samples[place], least, degree)
        if kind == units.GENERATION:
            sources[place] += (misfit * system.cells.dx[place].sum(axis=1))[:, None] * shares[place]
        else:
            conduction[place] += (misfit / mean)[:, None] * shares[place]
    return conduction, sources, fluxes


class SweptPeaks:
    """The same for time steps, which may carry a point right across a peak."""

    def __init__(self, system: System) -> None:
        problem, mesh = system.problem, system.space.mesh
        self._watched = []
        for field, integral in problem.thermal_integrals:
            place = problem.place_in(mesh, field)
            vertices = np.unique(
                mesh.joins.facet_ends(place) if isinstance(place, Facets) else mesh.corners[place]
            )
            vertices = vertices[~system.held.flags[vertices]]
            conducts = field.rule.kind == units.CONDUCTIVITY
            self._watched.append((integral, vertices[:: len(vertices) // _WATCHED + 1], conducts))

    def doubts(self, before: Floats, after: Floats, span: float, part: float) -> Floats:
        """In kelvin at some vertices, for a step that is a `part` of the time to its report."""
        found = [np.zeros(1)]
        for integral, vertices, conducts in self._watched:
            swept = np.column_stack([before[vertices], after[vertices]])
            misfit, mean = _misfits(integral, swept, 1e-4 * span + 1e-6, 4)
            change = np.ptp(swept, axis=1)
            # Conduction only moves heat about, so a short step's error in it does not last.
            found.append(misfit / mean * (np.minimum(change, span * part) if conducts else change))
        return np.concatenate(found)


def _misfits(integral: Capacity, rises: Floats, least: float, degree: int) -> tuple[Floats, Floats]:
    """For each row of rises, the property's mean misfit over their range, and its mean size."""
    misfit, mean = np.zeros(len(rises)), np.ones(len(rises))
    wide = np.ptp(rises, axis=1) > least
    if wide.any():
        cuts = np.linspace(rises[wide].min(axis=1), rises[wide].max(axis=1), _SLICES + 1, axis=1)
        contents = integral.content(None, cuts)
        means = np.diff(contents) / np.diff(cuts)
        noise = (
            1e-14
            * (abs(contents).max(axis=1) + integral.reference * abs(means).max(axis=1))
            / np.diff(cuts)[:, 0]
        )
        misfit[wide] = (abs(means @ unfitted(evenly(_SLICES), degree)).mean(axis=1) - noise).clip(0)
        mean[wide] = abs(means).mean(axis=1) + 1e-300
    return misfit, mean
