"""View factors from points, against closed forms and against rays that are traced in space."""

import numpy as np
import pytest

from femheat.physics.enclosures.curves import _SAMPLES, Curves, Image
from femheat.physics.enclosures.view_factors import Scene


def circle(centre, radius, facing_out=True, turn=(0.3, 0.3 + 2 * np.pi), count=7):
    ends = np.linspace(*turn, count + 1)
    angles = ends[:-1, None] + np.diff(ends)[:, None] * (_SAMPLES + 1) / 2
    sides = np.full(count, -1.0 if facing_out else 1.0)
    return Curves.through(centre + radius * np.exp(1j * angles), sides)


def line(*corners):
    return Curves.polyline(np.array(corners, dtype=complex))


def factors(parts, x, normals, axisymmetric=False, is_open=False):
    """From each point to each part, and then to the sky. They must add up by themselves."""
    outline = Curves.joined(parts)
    x, normals = np.broadcast_arrays(np.array(x, dtype=complex, ndmin=1), normals + 0j)
    views = Scene(outline, [Image()], axisymmetric, is_open).views(x, normals, outline, 1, 1e-9)
    assert abs(views.sums - 1).max() < 2e-8
    starts = np.cumsum([0, *map(len, parts)])
    return np.add.reduceat(views.moments[..., 0], starts, axis=1)


def test_a_rod_is_seen_as_wide_as_it_is_and_shades_the_wall_behind_it():
    x = np.linspace(0.01, 1.99, 9)
    found = factors([circle(0.7 + 0.4j, 0.3), line(0, 2, 2 + 1j, 1j, 0)], x, 1j)
    assert found[:, 0] == pytest.approx(0.3 * 0.4 / ((x - 0.7) ** 2 + 0.16), abs=1e-8)


def test_a_thin_wire_does_not_slip_between_the_nodes():
    found = factors([circle(0.53 + 0.5j, 2e-3), line(0, 2, 2 + 1j, 1j, 0)], 0.2, 1j)
    assert found[0, 0] == pytest.approx(2e-3 * 0.5 / (0.33**2 + 0.25), abs=1e-8)


def test_a_narrow_gap_loses_heat_only_at_its_mouth():
    x, gap = np.array([1e-5, 1e-3, 0.37]), 1e-4
    found = factors([line(0, 1), line(1 + gap * 1j, gap * 1j)], x, 1j, is_open=True)
    across = (x / np.hypot(x, gap) + (1 - x) / np.hypot(1 - x, gap)) / 2
    assert found[:, 1] == pytest.approx(across, abs=1e-8)


def test_a_disc_sees_a_disc():
    r = np.array([1e-3, 0.3, 0.99])
    found = factors([line(0, 1), line(0.8 + 0.5j, 0.5j)], r, 1j, axisymmetric=True, is_open=True)
    root = np.sqrt((0.25 + r**2 + 0.64) ** 2 - 4 * 0.64 * r**2)
    assert found[:, 1] == pytest.approx((1 - (0.25 + r**2 - 0.64) / root) / 2, abs=1e-8)


def test_a_ball_off_the_centre_of_a_sphere():
    half = -np.pi / 2, np.pi / 2
    x = np.exp(1j * np.linspace(-1.57, 1.57, 23))
    parts = [circle(0.35j, 0.5, True, half, 3), circle(0, 1, False, half, 4)]
    chord = 0.35j - x
    exact = 0.25 * (chord * -x.conj()).real / abs(chord) ** 3
    assert factors(parts, x, -x, axisymmetric=True)[:, 0] == pytest.approx(exact, abs=1e-8)


def test_a_ring_shades_itself_as_traced_rays_say():
    normals = np.exp(1j * np.array([1.8, 2.5, np.pi, 4.4]))
    x = 1 + 0.6 * normals
    found = factors([circle(1, 0.6)], x, normals, axisymmetric=True, is_open=True)[:, 0]
    # Directions that are even over the unit disc are spread by the cosine.
    count = np.arange(6000) + 0.5
    along = np.sqrt(count / len(count)) * np.exp(1j * count * np.pi * (3 - 5**0.5))
    steps = np.linspace(1e-3, 3.2, 300)[:, None]
    for point, normal, factor in zip(x, normals, found, strict=True):
        in_section = point + steps * normal * (np.sqrt(1 - abs(along) ** 2) + 1j * along.real)
        radii = np.hypot(in_section.real, steps * along.imag)
        hits = (np.hypot(radii - 1, in_section.imag) < 0.6).any(axis=0)
        assert factor == pytest.approx(hits.mean(), abs=2e-3)


def test_views_that_are_carried_over_to_a_finer_outline_are_the_fresh_ones():
    parts = [circle(0.7 + 0.4j, 0.3), line(0, 2, 2 + 1j, 1j)]
    outline, finer = Curves.joined(parts), Curves.joined([line(0, 1, 2, 2 + 1j, 1j), parts[0]])
    scene, x, up = (
        Scene(outline, [Image()], False, True),
        np.array([0.1, 0.9, 1.5]) + 0j,
        np.full(3, 1j),
    )
    earlier = scene.views(x[1:], up[1:], outline, 3, 1e-9)
    carried, fresh = (scene.views(x, up, finer, 3, 1e-9, known) for known in (earlier, None))
    assert carried.moments == pytest.approx(fresh.moments, abs=1e-12)


def test_the_factors_add_up_among_cones_rings_and_steps():
    wall = line(0, 0.3, 0.5 + 0.4j, 0.9 + 0.4j, 0.9, 2, 1.6 + 1j, 2 + 1.5j, 0.2 + 2j, 1.2j)
    parts = [wall, circle(1.1 + 1j, 0.25), line(0.3 + 0.8j, 0.4 + 1.1j, 0.6 + 0.7j, 0.3 + 0.8j)]
    x, normals, _ = Curves.joined(parts).along(np.array([-0.99, 0.2]))
    assert (factors(parts, x.ravel(), normals.ravel(), axisymmetric=True) >= 0).all()
