"""The error of an enclosure's radiosity and view factors, which both orders share.

The radiosity's equations hold at the nodes. They are evaluated again between the nodes and at the
facets' ends, with view factors from there. What they leave over is heat that arrives or leaves in
the wrong place. Each watt is weighted with its importance: what it does to a value, wherever it is
absorbed in the end. By reciprocity, that is the radiosity of surfaces that emit the adjoint.
"""

from dataclasses import dataclass

import numpy as np

from femheat import safety_factors
from femheat.arrays import Flags, Floats
from femheat.fem.basis import FacetBasis
from femheat.physics.enclosures.radiosity import Exchange
from femheat.physics.enclosures.view_factors import near_lobatto

_END_GAP = 1e-5  # of a facet: near enough to its ends to notice the mouth of a narrow gap


@dataclass(frozen=True)
class Misfits:
    """In watts at the points of the check, as (facets, points), for one state."""

    arriving: Floats  # what the irradiation's polynomial misses
    leaving: Floats  # the same of the radiosity
    absorbed: Floats  # and of the heat flux
    views: Floats  # (facets, nodes): how far the view factors may have moved the irradiation
    uncaught: float  # the watts that fell between the nodes, and were spread over the surfaces
    node_emissivity: Floats


class RadiosityCheck:
    """For one enclosure on one mesh."""

    def __init__(self, exchange: Exchange) -> None:
        self.exchange, nodes = exchange, exchange.basis
        rule = near_lobatto(len(exchange.rule.points) + 1, _END_GAP)
        self._basis = FacetBasis(nodes.mesh, nodes.tables.element.order, exchange.facets, rule)
        self._view, self._to_points = exchange.view_from(rule), exchange.interpolation(rule)

    def misfits(self, u: Floats, t: float) -> Misfits:
        """For one state."""
        exchange, dx, ambient = self.exchange, self._basis.dx, self.exchange.ambient(t)
        at_nodes, at_points = exchange.radiating(u, t), exchange.radiating(u, t, self._basis)
        irradiation = exchange.irradiation(at_nodes, t)
        flux = at_nodes.emissivity * (irradiation - at_nodes.black)
        radiosity = irradiation - flux

        seen = (self._view.matrix @ radiosity.ravel() + self._view.sky * ambient).reshape(dx.shape)
        arriving = seen - irradiation @ self._to_points
        absorbed = at_points.emissivity * (seen - at_points.black) - flux @ self._to_points

        # A view factor's error moves H by as much as its target's J differs from that H.
        view, own = exchange.view, irradiation.reshape(-1, 1)
        lowest, highest = (np.append(end(radiosity, axis=1), ambient) for end in (np.min, np.max))
        contrasts = np.maximum(highest - own, own - lowest)
        contrasts[:, -1] *= exchange.enclosure.scene.is_open
        views = (view.errors * contrasts).sum(axis=1) + view.closure * contrasts.max(axis=1)
        return Misfits(
            arriving * dx,
            (arriving - absorbed) * dx,
            absorbed * dx,
            views.reshape(flux.shape) * exchange.basis.dx,
            abs(float(exchange.shortfall @ radiosity.ravel())),
            at_nodes.emissivity,
        )

    def gain_error(self, u: Floats, t: float, facets: Flags) -> float:
        """How far the heat that some facets take in may be off, at given temperatures."""
        element = self._basis.tables.element
        ones = np.outer(facets, np.arange(element.count) < element.corners).astype(float)
        return float(self.shares(self.misfits(u, t), ones[..., None]).sum())

    def shares(self, misfits: Misfits, adjoints: Floats) -> Floats:
        """As (facets, values), from the adjoints' coefficients (facets, functions, values)."""
        exchange, emissivity = self.exchange, misfits.node_emissivity[..., None]
        absorbing = exchange.basis.tables.jets[0].T @ adjoints  # importances, at the nodes
        leaving = exchange.arriving(misfits.node_emissivity, emissivity * absorbing)
        if not exchange.enclosure.scene.is_open:
            # No energy is lost, so only the differences between importances matter.
            areas = exchange.basis.dx / exchange.basis.dx.sum()
            mean = np.einsum("fn,fnv->v", areas, leaving)
            absorbing, leaving = absorbing - mean, leaving - mean
        arriving = abs(emissivity * absorbing + (1 - emissivity) * leaving)

        effects = misfits.absorbed[..., None] * (self._to_points.T @ absorbing)
        effects += misfits.leaving[..., None] * (self._to_points.T @ leaving)
        shares = abs(effects.sum(axis=1))  # over a facet they mostly cancel, which may be chance
        shares += safety_factors.CHANCE_AGREEMENT * abs(effects).sum(axis=1)
        shares += np.einsum("fn,fnv->fv", misfits.views, arriving)
        # A narrow beam may fall between the points of the check too. It is blamed on the facets
        # that show the most of it.
        roughness = abs(misfits.arriving).sum(axis=1)
        unexplained = max(misfits.uncaught - roughness.sum(), 0.0)
        blame = roughness / (roughness.sum() + 1e-300)
        return np.asarray(shares + unexplained * np.outer(blame, arriving.max(axis=(0, 1))))
