"""Each input's share of a result's variance, by polynomial chaos.

Orthonormal polynomials of the inputs are fitted to the samples, so that each one's squared
coefficient is its part of the variance. A product's part is split evenly between its inputs, which
gives their Shapley effects. This takes no more solves than the other statistics do.
"""

import math
from itertools import combinations

import numpy as np
from scipy import special

from femheat.arrays import Floats

_SAMPLES_PER_TERM = 4
_HIGHEST_DEGREE = 4

Term = dict[int, int]  # the degree in each input that it has


def variance_shares(normals: Floats, is_uniform: list[bool], samples: Floats) -> Floats:
    """As (inputs, columns). What a column's shares lack of 1 is what the polynomials miss."""
    terms = _terms(len(is_uniform), len(samples) // _SAMPLES_PER_TERM)
    design = np.ones((len(samples), 1 + len(terms)))
    owners = np.zeros((len(is_uniform), len(terms)))
    for column, term in enumerate(terms):
        for i, degree in term.items():
            design[:, 1 + column] *= _polynomial(degree, normals[:, i], is_uniform[i])
            owners[i, column] = 1 / len(term)
    centred = samples - samples.mean(axis=0)
    coefficients = np.linalg.lstsq(design, centred)[0]
    missed = ((centred - design @ coefficients) ** 2).sum(axis=0) / (len(design) - len(design.T))
    parts = owners @ coefficients[1:] ** 2
    return np.asarray(parts / (parts.sum(axis=0) + missed + 1e-300))


def _terms(inputs: int, most: int) -> list[Term]:
    """By rising degree, those of one input and then those of two, for as long as they all fit."""
    terms: list[Term] = [{i: 1} for i in range(inputs)]
    pairs = list(combinations(range(inputs), 2))
    for degree in range(2, _HIGHEST_DEGREE + 1):
        alone = [{i: degree} for i in range(inputs)]
        paired = [{i: first, j: degree - first} for i, j in pairs for first in range(1, degree)]
        for group in (alone, paired):
            terms += group if len(terms) + len(group) <= most else []
    return terms


def _polynomial(degree: int, normal: Floats, is_uniform: bool) -> Floats:
    """Legendre's for a uniform input, and Hermite's for any other."""
    if is_uniform:
        even = 2 * special.ndtr(normal) - 1
        return np.asarray(math.sqrt(2 * degree + 1) * special.eval_legendre(degree, even))
    return np.asarray(special.eval_hermitenorm(degree, normal) / math.sqrt(math.factorial(degree)))
