"""Peaks of a property over temperature, which may lie between all of a cell's points.

The property's integral over temperature is known. So its means over slices of a cell's range
hold every peak's area, however narrow, and what no polynomial fits in them is unresolved.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from femheat.arrays import Flags, Floats
from femheat.fem.mesh.mesh import Facets
from femheat.fem.polynomials import samples_across, sampling
from femheat.fem.quadrature import evenly, oscillation
from femheat.physics.body.capacity import Capacity
from femheat.physics.system import System
from femheat.text import units

_SLICES = 64
_PEAK_WINDOW = 18  # slices: the widest gap between the samples of a step
_WATCHED = 100  # vertices for each property


def unseen_peaks(system: System, u: Floats, t: float, degree: int) -> tuple[Floats, Floats, Floats]:
    """What is unresolved: by cell and axis, the part of k and the watts; by surface row, watts."""
    problem, space, surfaces = system.problem, system.space, system.surfaces
    samples = space.cells.gather(u) @ sampling(space.element)
    grid = samples.reshape(len(samples), *[samples_across(space.order)] * space.dim)
    changes = np.column_stack(
        [np.ptp(grid, axis).reshape(len(grid), -1).max(axis=1) for axis in range(1, grid.ndim)]
    )
    shares = changes / (changes.sum(axis=1, keepdims=True) + 1e-300)  # of each axis
    least = 1e-3 * np.ptp(samples) + 1e-6
    conduction, sources, fluxes = 0 * shares, 0 * shares, np.zeros(len(surfaces.facets))
    near = surfaces.near.gather(u)
    on_surfaces = np.hstack([near[:, : space.trace_element.corners], surfaces.basis.values(near)])
    for field, integral in problem.thermal_integrals:
        place, kind = problem.place_in(space.mesh, field), field.rule.kind
        if isinstance(place, Facets):
            rows = np.isin(surfaces.basis.find, space.mesh.facet_numbers(place))
            misfit, mean = _misfits(integral, on_surfaces[rows], least, degree)
            watts = abs(surfaces.flux(u, t) * surfaces.basis.dx)[rows].sum(axis=1)
            areas = surfaces.basis.dx[rows].sum(axis=1)
            fluxes[rows] += misfit * (areas if kind == units.FLUX else watts / mean)
            continue
        misfit, mean = _misfits(integral, samples[place], least, degree)
        if kind == units.GENERATION:
            sources[place] += (misfit * system.basis.dx[place].sum(axis=1))[:, None] * shares[place]
        else:
            conduction[place] += (misfit / mean)[:, None] * shares[place]
    return conduction, sources, fluxes


class SweptPeaks:
    """The same for time steps, whose samples a point may pass between as it crosses a peak.

    Only a narrow peak can hide so. Any other kink or step shows in the samples to either side.
    """

    def __init__(self, system: System) -> None:
        problem, mesh = system.problem, system.space.mesh
        self._watched = []
        for field, integral in problem.thermal_integrals:
            place = problem.place_in(mesh, field)
            vertices = np.unique(mesh.vertices_of(place))
            vertices = vertices[~system.fixed.flags[vertices]]
            conducts = field.rule.kind == units.CONDUCTIVITY
            few = vertices[:: len(vertices) // _WATCHED + 1]
            self._watched.append((integral, few, conducts))

    def errors(self, before: Floats, after: Floats, span: float, part: float) -> Floats:
        """In kelvin at some vertices, for a step that is a `part` of the time to its report."""
        found = [np.zeros(1)]
        for integral, vertices, conducts in self._watched:
            swept = np.column_stack([before[vertices], after[vertices]])
            misfit, mean = _misfits(integral, swept, 1e-4 * span + 1e-6, 4, narrow=True)
            change = np.ptp(swept, axis=1)
            # Conduction only moves heat about, so a short step's error in it does not last.
            found.append(misfit / mean * (np.minimum(change, span * part) if conducts else change))
        return np.concatenate(found)


def _has_peak(means: Floats) -> Flags:
    """Which rows have a bump or a dip whose two sides are both steep, within a few slices."""
    slopes = np.diff(means)
    slopes -= np.median(slopes, axis=1, keepdims=True)
    windows = sliding_window_view(slopes, _PEAK_WINDOW, axis=1)
    both_ways = np.minimum(windows.max(axis=2), -windows.min(axis=2)).max(axis=1)
    round_off = 1e-9 * abs(means).max(axis=1)
    return np.asarray(both_ways > 4 * np.median(abs(slopes), axis=1) + round_off)


def _misfits(
    integral: Capacity, thetas: Floats, least: float, degree: int, narrow: bool = False
) -> tuple[Floats, Floats]:
    """For each row of thetas, the property's mean misfit over their range, and its mean size.

    With `narrow`, a row counts only if it has a peak that is much narrower than its range.
    """
    misfit, mean = np.zeros(len(thetas)), np.ones(len(thetas))
    wide = np.ptp(thetas, axis=1) > least
    if wide.any():
        cuts = np.linspace(thetas[wide].min(axis=1), thetas[wide].max(axis=1), _SLICES + 1, axis=1)
        contents, widths = integral.content(None, cuts), np.diff(cuts)
        means = np.diff(contents) / widths
        sizes = abs(contents).max(axis=1) + integral.reference * abs(means).max(axis=1)
        round_off = 1e-14 * sizes / widths[:, 0]
        unfitted = abs(means @ oscillation(evenly(_SLICES), degree)).mean(axis=1)
        if narrow and (is_rough := unfitted > round_off).any():
            unfitted[is_rough] *= _has_peak(means[is_rough])
        misfit[wide], mean[wide] = (unfitted - round_off).clip(0), abs(means).mean(axis=1) + 1e-300
    return misfit, mean
