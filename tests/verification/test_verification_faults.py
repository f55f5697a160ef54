"""Wrong physics, put into the solver on purpose, makes the verification fail."""

from dataclasses import replace

import femheat as fh
from femheat.fem import basis
from femheat.physics.body.conduction import Conductivity
from femheat.physics.surface_terms import SurfaceTerms
from femheat.verification import checks


def failing(*cases):
    """The cases that fail, of those that are named."""
    return {line.partition(":")[0] for line in fh.verify(cases).failures}


def test_dropping_the_radius_weight_is_caught(monkeypatch):
    monkeypatch.setattr(basis, "body_weight", lambda mesh, x: mesh.coarse.extent)
    revolved = {"layered pipe", "layered sphere", "NAFEMS axisymmetric", "axis"}
    assert failing(*revolved, "layered wall", "Laplace") == revolved


def test_swapping_the_conductivities_is_caught(monkeypatch):
    right = Conductivity.__call__
    monkeypatch.setattr(Conductivity, "__call__", lambda *args: right(*args)[::-1, ::-1])
    orthotropic = {"orthotropic annular fin", "orthotropy", "full tensor"}
    assert failing(*orthotropic, "layered pipe", "Laplace") == orthotropic


def test_flipping_the_robin_sign_is_caught(monkeypatch):
    # In the residual and in its slopes alike, so that the wrong equations are solved well.
    for name in ("residual", "jacobian"):
        right = getattr(SurfaceTerms, name)
        monkeypatch.setattr(SurfaceTerms, name, lambda *a, right=right, **k: -right(*a, **k))
    with_films = {"layered wall", "NAFEMS T4", "Robin"}
    assert failing(*with_films, "plate") == with_films


def test_bars_that_are_too_small_are_caught(monkeypatch):
    right = checks.against

    def overconfident(quantity, result, *rest):
        return right(quantity, replace(result, error=result.error / 100), *rest)

    monkeypatch.setattr(checks, "against", overconfident)
    assert failing("orthotropic annular fin") == {"orthotropic annular fin"}
