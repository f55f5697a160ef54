"""The data oscillation of a coefficient f(T), whose peak may lie between all quadrature points.

Its integral F over T is known. So its means (F(T_i+1) - F(T_i)) / (T_i+1 - T_i) over slices of a
range of temperatures hold the area of every peak, however narrow. The oscillation is the mean size
of what is left of those means after their projection onto polynomials.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from femheat.arrays import Flags, Floats
from femheat.fem.mesh.mesh import Facets
from femheat.fem.polynomials import samples_across, sampling
from femheat.fem.quadrature import evenly, oscillation
from femheat.physics.body.peaked import PeakedConductivity
from femheat.physics.coefficients.coefficient import Coefficient
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.text import units

_SLICES = 64
_PEAK_WINDOW = 18  # slices: the widest spacing of the stages of a time step
_STEP_DEGREE = 4  # of the polynomials that the stages integrate exactly
_TABULATION_ERROR = 3e-10  # relative, of an integral over T
_WATCHED = 100  # vertices for each coefficient


def sampled_over_temperature(problem: Problem) -> list[Coefficient]:
    """The coefficients f(T) that the equations take at points, and not by their integrals.

    A capacity enters by its enthalpy, and a peaked or stepped k by Kirchhoff's potential.
    """
    integrated = [
        f"materials.{name}.conductivity"
        for name, material in zip(problem.coarse.regions, problem.materials, strict=True)
        if isinstance(material.conductivity.transform, PeakedConductivity)
    ]
    return [
        one
        for one in problem.coefficients.varying_with("T")
        if one.field.depends == {"T"}
        and one.path not in integrated
        and one.field.rule.kind not in (units.DENSITY, units.SPECIFIC_HEAT)
    ]


def potential_misfits(system: System, u: Floats) -> Floats:
    """By cell, the most kelvin by which the polynomial differs from the potential's temperature.

    That has a kink where k steps, which the equations follow but a value read from it does not.
    """
    local, table = system.space.cells.gather(u), sampling(system.space.element)
    exact = system.potential.to_theta(system.potential.coefficients(local) @ table)
    return np.asarray(abs(local @ table - exact).max(axis=1))


def _potential_errors(system: System, u: Floats, samples: Floats) -> Floats:
    """What a steady potential leaves, as a relative error of k (cells, axes).

    That is its misfit where the polynomial is read, and the error of the potential itself: that of
    its table, or the shift of a sharp melting point. `samples` (cells, n) are of theta.
    """
    problem, misfits = system.problem, potential_misfits(system, u)
    errors = (misfits / (np.ptp(samples, axis=1) + 1e-300))[:, None] * _exposure(system)
    for material, cells in zip(
        problem.materials, system.space.mesh.subdomains.values(), strict=True
    ):
        transform, kelvin = material.conductivity.transform, problem.reference + samples[cells]
        if isinstance(transform, PeakedConductivity):
            errors[cells] += _TABULATION_ERROR
        elif transform and transform.is_sharp and kelvin.min() < transform.solidus < kelvin.max():
            contrast = max(transform.ratio, 1 / transform.ratio) - 1
            errors[cells] += 2 * transform.width * contrast / np.ptp(kelvin)
    return np.asarray(errors)


def _exposure(system: System) -> Floats:
    """As (cells, axes): a cell's length along an axis, over its depth behind a side along it.

    Only sides on the outline or on an interface count. Films, neighbours and surface means read the
    polynomial there, so its misfit enters a value times the adjoint's flux through that side.
    """
    problem, mesh = system.problem, system.space.mesh
    read = [problem.coarse.on_outline, *(face.facets for face in problem.interfaces)]
    sides = mesh.facets_on(np.logical_or.reduce(read))
    cells, along = sides.cells[:, None], mesh.cube.tangent_axes[sides.sides]
    depths = mesh.spans[sides.cells, mesh.cube.normal_axis[sides.sides]]
    exposure = np.zeros(mesh.spans.shape)
    np.maximum.at(exposure, (cells, along), mesh.spans[cells, along] / depths[:, None])
    return exposure


def unseen_peaks(system: System, u: Floats, t: float, degree: int) -> tuple[Floats, Floats, Floats]:
    """The oscillation beyond a `degree`, over the temperatures of each cell or facet.

    Returns that of k relative to its mean (cells, axes), that of the generation in watts
    (cells, axes), and that of the surface fluxes in watts (surface rows,). A cell's is shared among
    its axes by the change of temperature along each.
    """
    space, surfaces = system.space, system.surfaces
    samples = space.cells.gather(u) @ sampling(space.element)
    grid = samples.reshape(len(samples), *[samples_across(space.order)] * space.dim)
    changes = np.column_stack(
        [np.ptp(grid, axis).reshape(len(grid), -1).max(axis=1) for axis in range(1, grid.ndim)]
    )
    shares = changes / (changes.sum(axis=1, keepdims=True) + 1e-300)
    least = 1e-3 * np.ptp(samples) + 1e-6
    conduction, sources, fluxes = 0 * shares, 0 * shares, np.zeros(len(surfaces.facets))
    near = surfaces.near.gather(u)
    on_surfaces = np.hstack([near[:, : space.trace_element.corners], surfaces.basis.values(near)])
    for coefficient in sampled_over_temperature(system.problem):
        place, kind = coefficient.place(space.mesh), coefficient.field.rule.kind
        if isinstance(place, Facets):
            rows = np.isin(surfaces.basis.find, space.mesh.facet_numbers(place))
            misfit, mean = _oscillation(coefficient, on_surfaces[rows], least, degree)
            watts = abs(surfaces.flux(u, t) * surfaces.basis.dx)[rows].sum(axis=1)
            areas = surfaces.basis.dx[rows].sum(axis=1)
            fluxes[rows] += misfit * (areas if kind == units.FLUX else watts / mean)
            continue
        misfit, mean = _oscillation(coefficient, samples[place], least, degree)
        if kind == units.GENERATION:
            sources[place] += (misfit * system.basis.dx[place].sum(axis=1))[:, None] * shares[place]
        else:
            conduction[place] += (misfit / mean)[:, None] * shares[place]
    if system.potential and not system.problem.model.transient:
        conduction += _potential_errors(system, u, samples) * shares
    return conduction, sources, fluxes


class SweptPeaks:
    """The oscillation over the temperatures that some vertices pass through in one time step.

    Only a narrow peak can lie between the stages. A kink or a jump shows in those to either side.
    """

    def __init__(self, system: System) -> None:
        mesh, self._watched = system.space.mesh, []
        for coefficient in sampled_over_temperature(system.problem):
            vertices = np.unique(mesh.vertices_of(coefficient.place(mesh)))
            vertices = vertices[~system.fixed.flags[vertices]]
            self._watched.append((coefficient, vertices[:: len(vertices) // _WATCHED + 1]))

    def errors(self, before: Floats, after: Floats, span: float, part: float) -> Floats:
        """In kelvin at each watched vertex: the relative oscillation times its change in the step.

        `before` and `after` are the step's fields, and `span` is the run's range of temperatures.
        The step is a `part` of the time up to the next report.
        """
        found, least = [np.zeros(1)], 1e-4 * span + 1e-6
        for coefficient, vertices in self._watched:
            ends = np.column_stack([before[vertices], after[vertices]])
            misfit, mean = _oscillation(coefficient, ends, least, _STEP_DEGREE, only_peaks=True)
            change = np.ptp(ends, axis=1)
            if coefficient.field.rule.kind == units.CONDUCTIVITY:
                # Conduction only moves heat about, so a short step's error in it does not last.
                change = np.minimum(change, span * part)
            found.append(misfit / mean * change)
        return np.concatenate(found)


def _oscillation(
    coefficient: Coefficient, thetas: Floats, least: float, degree: int, only_peaks: bool = False
) -> tuple[Floats, Floats]:
    """Over the range of each row of `thetas`: the oscillation (rows,), and the mean size (rows,).

    A row whose range is below `least` has none. With `only_peaks`, nor has one with no narrow peak.
    """
    misfit, mean = np.zeros(len(thetas)), np.ones(len(thetas))
    wide, integral = np.ptp(thetas, axis=1) > least, coefficient.integral
    if wide.any():
        cuts = np.linspace(thetas[wide].min(axis=1), thetas[wide].max(axis=1), _SLICES + 1, axis=1)
        contents, widths = integral.content(None, cuts), np.diff(cuts)
        means = np.diff(contents) / widths
        sizes = abs(contents).max(axis=1) + integral.reference * abs(means).max(axis=1)
        round_off = 1e-14 * sizes / widths[:, 0]
        unfitted = abs(means @ oscillation(evenly(_SLICES), degree)).mean(axis=1)
        if only_peaks and (is_rough := unfitted > round_off).any():
            unfitted[is_rough] *= _turns_between_stages(means[is_rough])
        misfit[wide], mean[wide] = (unfitted - round_off).clip(0), abs(means).mean(axis=1) + 1e-300
    return misfit, mean


def _turns_between_stages(means: Floats) -> Flags:
    """Which rows both rise and fall steeply within the spacing of a step's stages."""
    differences = np.diff(means)
    differences -= np.median(differences, axis=1, keepdims=True)
    windows = sliding_window_view(differences, _PEAK_WINDOW, axis=1)
    both_ways = np.minimum(windows.max(axis=2), -windows.min(axis=2)).max(axis=1)
    round_off = 1e-9 * abs(means).max(axis=1)
    return np.asarray(both_ways > 4 * np.median(abs(differences), axis=1) + round_off)
