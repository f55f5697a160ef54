"""How well the readings determine the found values. Everything is in places from 0 to 1."""

from itertools import product

import numpy as np
from scipy import special, stats
from scipy.optimize import brentq
from scipy.sparse.csgraph import connected_components

from femheat.arrays import Flags, Floats, Integers
from femheat.study.fitting.noise import UNLIKELY, Noise, directions
from femheat.study.fitting.search import Optimum

Z_95 = 1.959964  # standard errors to each side of a 95 % interval
_NULL = 1e-4  # of the largest singular value: less is within the Jacobian's own error
_INVOLVED = 0.02  # a value's part in a direction that the readings cannot see
_ON_LIMIT = 1e-3  # of the range
_DRAWS = 2000  # of the noise's size and drift


class Inference:
    """The found values are, to first order, the `influence` matrix times the readings."""

    def __init__(self, optimum: Optimum, measured: Floats) -> None:
        places, weights = optimum.places, optimum.weights
        self.is_idle: Flags = (abs(optimum.jacobian) / optimum.bars[:, None]).max(axis=0) <= 1
        self._jacobian = optimum.jacobian * ~self.is_idle
        influence, unseen = _inverse(self._jacobian, weights)
        self.unseen = unseen  # the projection onto the changes that no reading shows
        self.is_tangled: Flags = (unseen.diagonal() > _INVOLVED**2) & ~self.is_idle
        self.is_on_limit: Flags = np.minimum(places, 1 - places) < _ON_LIMIT

        residuals = measured - optimum.closer
        self.noises = [
            Noise(group, residuals, self._jacobian, 2 * optimum.bars[group.rows].max())
            for group in optimum.groups
        ]
        self.disagreement = self._disagreement()
        self.standard_errors, self.correlations = self._statistics(influence)
        self.lacks_noise = np.zeros(len(places), dtype=bool)
        for noise in (noise for noise in self.noises if not noise.is_known):
            parts = (influence / weights) ** 2
            self.lacks_noise |= parts[:, noise.group.rows].sum(axis=1) > 1e-6 * parts.sum(axis=1)
        self.is_vague: Flags = 2 * Z_95 * self.standard_errors > 1

        # A Gauss-Newton step in the higher order shows what the mesh and the search have left.
        # A value stays on its limit only if that step would take it further out.
        pressed = self.is_on_limit & ((influence @ residuals) * (places - 0.5) > 0)
        free = _inverse(self._jacobian * ~pressed, weights)[0]
        to_limit = np.minimum(places, 1 - places) * pressed
        self.errors: Floats = 2 * abs(free @ residuals) + abs(free) @ optimum.bars + to_limit

    @property
    def is_determined(self) -> Flags:
        return ~(self.is_idle | self.is_tangled | self.is_vague)

    def tangles(self) -> list[Integers]:
        """Each set of values that can change together without a trace."""
        members = np.flatnonzero(self.is_tangled)
        links = abs(self.unseen[np.ix_(members, members)]) > _INVOLVED**2
        count, labels = connected_components(links, directed=False)
        return [members[labels == label] for label in range(count)]

    def _statistics(self, influence: Floats) -> tuple[Floats, Floats]:
        """The standard errors, which allow for the doubt in the noise, and the correlations."""
        rng = np.random.default_rng(0)
        draws = sum(n.covariances(influence[:, n.group.rows], _DRAWS, rng) for n in self.noises)
        deviations = np.sqrt(np.diagonal(draws, axis1=1, axis2=2)) + 1e-150
        errors = np.array([_half_width(column) for column in deviations.T]) / Z_95
        correlations = (draws / deviations[:, :, None] / deviations[:, None]).mean(axis=0)
        errors *= self._shared_noise(influence)
        if self.disagreement > 1:
            errors = np.hypot(errors, self._pulled_apart(influence))
        return errors, correlations.clip(-1, 1)

    def _pulled_apart(self, influence: Floats) -> Floats:
        """The cluster-robust standard error, with each log or set of repeats as a cluster."""
        pulls = []
        for noise in self.noises:
            rows, cells = noise.group.rows, noise.group.cells
            clusters = np.zeros(len(rows)) if cells is None else cells
            each = influence[:, rows] * noise.residuals
            pulls += [each[:, clusters == one].sum(axis=1) for one in np.unique(clusters)]
        # The fit has drawn the clusters together, by about as much as this factor undoes.
        spare = max(len(pulls) - len(influence), 1)
        return np.asarray(len(pulls) / spare * np.linalg.norm(pulls, axis=0))

    def _shared_noise(self, influence: Floats) -> Floats:
        """The factor on each standard error from logs whose residuals rise and fall together."""
        logs = [n for n in self.noises if n.group.times is not None and n.left_over.any()]
        factors = [n.factor(influence[:, n.group.rows]) for n in logs]
        apart, shared = np.full((2, len(influence)), 1e-300)
        for (one, first), (other, second) in product(zip(logs, factors, strict=True), repeat=2):
            if np.array_equal(np.asarray(one.group.times), np.asarray(other.group.times)):
                a, b = one.left_over, other.left_over
                together = a @ b / np.sqrt((a @ a) * (b @ b)) * (first * second).sum(axis=1)
                shared += together
                apart += together * (one is other)
        return np.asarray(np.sqrt(np.maximum(shared / apart, 1)))

    def _disagreement(self) -> float:
        """How many times its noise one set of values misses by, where each group alone need not.

        It is 1 unless an F test for lack of fit finds that beyond chance.
        """
        known = [n for n in self.noises if n.is_known and n.basis.size and not n.is_numerical]
        if not known:
            return 1.0
        seen = np.vstack(
            [n.seen(np.column_stack([self._jacobian[n.group.rows], n.residuals])) for n in known]
        )
        basis, residuals = directions(seen[:, :-1]), seen[:, -1]
        extra = len(basis) - basis.shape[1]
        if extra <= 0:
            return 1.0
        freedom = sum(1e6 if noise.is_stated else noise.freedom for noise in known)
        ratio = ((residuals - basis @ (basis.T @ residuals)) ** 2).sum() / extra
        return float(np.sqrt(ratio)) if stats.f.sf(ratio, extra, freedom) < UNLIKELY else 1.0


def _inverse(jacobian: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted pseudo-inverse, and the projection onto its null space among unit columns."""
    weighted = weights[:, None] * jacobian
    sizes = np.linalg.norm(weighted, axis=0)
    sizes[sizes == 0] = 1
    inverse = np.linalg.pinv(weighted / sizes, _NULL)
    return inverse / sizes[:, None] * weights, np.eye(len(sizes)) - inverse @ (weighted / sizes)


def _half_width(deviations: Floats) -> float:
    """Of the 95 % interval of an even mixture of normal distributions about 0."""
    typical = float(np.median(deviations))

    def excess(width: float) -> float:
        return float(special.ndtr(width * typical / deviations).mean() - special.ndtr(Z_95))

    return typical * float(brentq(excess, 0, 2 * Z_95 * deviations.max() / typical))
