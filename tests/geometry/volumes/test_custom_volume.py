"""A user's own pygmsh function that draws volumes, and volumes written as Gmsh files."""

from functools import partial
from math import pi

import numpy as np
import pytest

import femheat as fh
from femheat.geometry import build_mesh
from femheat.geometry.cells.volume_cells import cell_volumes
from femheat.geometry.mesh_files.write_gmsh import write_gmsh
from femheat.geometry.meshing.session import import_gmsh, pygmsh_geometry


def custom(build, kernel="occ", **keys):
    return fh.Model(geometry=fh.Custom(build=build, coordinates="volume", kernel=kernel), **keys)


def layered(geometry, recombine):
    base = geometry.add_rectangle(0, 2, 0, 1, 0, mesh_size=1)
    if recombine:
        geometry.set_recombined_surfaces([base.surface])
    top, body, _ = geometry.extrude(base, [0, 0, 4], num_layers=2, recombine=True)
    geometry.add_physical(body, "steel")
    geometry.add_physical(top, "top")
    geometry.add_physical(base.surface, "base")


@pytest.mark.parametrize("recombine", [False, True])
def test_own_wedges_and_hexahedra_are_kept(recombine):
    model = custom(
        lambda geometry: layered(geometry, recombine),
        "geo",
        materials={"steel": {"conductivity": 3}},
        boundaries=[fh.Temperature(on="top", value=10), fh.Temperature(on="base", value=0)],
        solve={"fixed": {"order": 1}},
    )
    assert (build_mesh(model).cell_facets[:, 0] >= 0).all()
    assert fh.solve(model).heat_rates["top"].value == pytest.approx(3 * 2 * 10 / 4)


def extruded_disc(geometry, **layers):
    disc = geometry.add_circle([0, 0, 0], 1, num_sections=4)
    geometry.extrude(disc.plane_surface, [0, 0, 1], **layers)


def test_own_wedges_with_curved_faces_are_refused():
    with pytest.raises(fh.InputError, match="Leave out recombine"):
        build_mesh(custom(partial(extruded_disc, num_layers=1, recombine=True), "geo"))


@pytest.mark.parametrize(
    ("build", "kernel", "volume", "miss"),
    [
        (lambda geometry: geometry.add_ball([0, 0, 0], 1), "occ", 4 * pi / 3, 1e-5),
        # The patches of this ball are themselves 1e-5 off the sphere.
        (lambda geometry: geometry.add_ball([0, 0, 0], 1), "geo", 4 * pi / 3, 1e-4),
        (extruded_disc, "geo", pi, 1e-5),
    ],
)
def test_curved_faces_are_followed(build, kernel, volume, miss):
    mesh = build_mesh(custom(build, kernel))
    assert cell_volumes(mesh).sum() == pytest.approx(volume, rel=miss)
    assert len(mesh.cells) < 600 and mesh.shape_error < 1e-4


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda g: [g.add_box([x, 0, 0], [1, 1, 1]) for x in (0, 1)], r"without sharing.*\("),
        (lambda g: g.add_disk([0, 0, 0], 1), "geometry.build: draws no volume"),
    ],
)
def test_what_is_no_one_body_is_refused(build, message):
    with pytest.raises(fh.InputError, match=message):
        build_mesh(custom(build))


@pytest.mark.parametrize(
    ("regions", "volume", "area", "miss"),
    [
        ([{"box": [0, 0, 0, 1, 2, 3]}], 6, 22, 1e-12),
        ([{"prism": {"polygon": [[0, 0], [4, 0], [0, 3]], "z": [0, 1]}}], 6, 24, 1e-12),
        (
            [{"box": [0, 0, 0, 4, 4, 1]}, {"cylinder": [2, 2, 1, 2, 2, 2, 1]}],
            16 + pi,
            48 + 2 * pi,
            1e-3,
        ),
        ([{"sphere": [0, 0, 0, 1]}], 4 * pi / 3, 4 * pi, 0.03),
        ([{"box": [0, 0, 0, 4, 4, 2]}, {"sphere": [2, 2, 2, 1]}], 32 + 2 * pi / 3, 64 + pi, 1e-3),
    ],
)
def test_gmsh_measures_a_written_volume_as_it_was_stated(tmp_path, regions, volume, area, miss):
    solid = fh.Solid(regions=[{"name": "a", **one} for one in regions], faces={"skin": "rest"})
    written = write_gmsh(build_mesh(fh.Model(geometry=solid)), tmp_path / "a.msh", 5e-3)
    assert bool(written.warnings) == (miss > 5e-3)
    with pygmsh_geometry():
        model, sizes = import_gmsh().model, {}
        import_gmsh().merge(str(tmp_path / "a.msh"))
        for dimension, group in model.getPhysicalGroups():
            (tag,), name = (
                model.getEntitiesForPhysicalGroup(dimension, group),
                model.getPhysicalName(dimension, group),
            )
            for kind in model.mesh.getElementTypes(dimension, tag):
                places, weights = model.mesh.getIntegrationPoints(kind, "Gauss6")
                jacobians = model.mesh.getJacobians(kind, places, tag)[1].reshape(-1, len(weights))
                sizes[name] = sizes.get(name, 0) + np.sum(jacobians @ weights)
    assert sizes == pytest.approx({"a": volume, "skin": area}, rel=miss)
