"""Pictures of a block whose temperature is 10 + x + 2 y + 3 z, with a core that is hidden in it."""

import numpy as np
import pytest
from PIL import Image, ImageSequence

import femheat as fh
from femheat.geometry import build_mesh
from femheat.output.pictures.show import sketch_of

SLOPE = np.array([1.0, 2.0, 3.0])
EXACT = {"formula": "10 + x + 2*y + 3*z"}


def model(**keys):
    regions = [
        {"name": "block", "box": [0, 0, 0, 4, 2, 1]},
        {"name": "core", "box": [1, 0.5, 0.25, 2, 1.5, 0.75]},
    ]
    faces = {"top": {"box": [0, 0, 1, 4, 2, 1]}, "others": "rest"}
    material = fh.Material(conductivity=2, density=1, specific_heat=1000)
    return fh.Model(
        geometry={"type": "solid", "regions": regions, "faces": faces},
        materials={"block": material, "core": material},
        boundaries=[fh.Temperature(on=["top", "others"], value=EXACT)],
        **{"solve": {"fixed": {"order": 1}}} | keys,
    )


@pytest.fixture(scope="module")
def block():
    return fh.solve(model())


def coloured(plotter):
    shapes = [a.mapper.dataset for a in plotter.actors.values() if hasattr(a, "prop")]
    return [shape for shape in shapes if shape.n_faces and "values" in shape.point_data]


@pytest.mark.parametrize("kind", ["temperature", "cut", "slices", "isosurfaces"])
def test_each_view_has_the_field_and_its_extremes(block, kind, written, tmp_path):
    shapes = coloured(block.plot(tmp_path / "block.png", kind))
    assert shapes
    for shape in shapes:
        assert shape["values"] == pytest.approx(shape.points @ SLOPE / 11, abs=1e-5)
    assert "coldest at (0, 0, 0) m  ·  hottest at (4, 2, 1) m" in written
    drawn = np.asarray(Image.open(tmp_path / "block.png")).min(axis=-1) < 250
    assert drawn.mean() > 0.05 and not drawn[:, [0, -1]].any()


@pytest.mark.parametrize("place", [0, 1, 2.5, 4])
def test_a_cut_is_whole_even_along_the_faces_of_cells(block, place, tmp_path):
    face = coloured(block.plot(tmp_path / "cut.png", "cut", planes=f"x = {100 * place} cm"))[-1]
    assert face.area == pytest.approx(2, rel=1e-5)
    assert face.points[:, 0] == pytest.approx(place, abs=1e-4)


def test_a_point_behind_the_body_is_called_hidden(block, written, tmp_path):
    block.plot(tmp_path / "block.pdf", eye=(1, 1, 1))
    assert {"coldest 10 °C (hidden)", "hottest 21 °C"} <= set(written)


def test_the_flux_is_drawn_on_a_cut(block, written, tmp_path):
    block.plot(tmp_path / "flux.png", "heat_flux")
    assert f"{2 * np.linalg.norm(SLOPE):.4g}" in written


def test_a_plane_that_misses_is_refused(block, tmp_path):
    with pytest.raises(fh.InputError, match="planes: z = 3 m misses the body"):
        block.plot(tmp_path / "cut.png", "cut", planes="z=3")


def test_a_volume_is_animated(tmp_path):
    settings = {"fixed": {"order": 1, "steps": 2}}
    run = fh.solve(model(transient={"initial": 10, "times": [2, 1000]}, solve=settings))
    run.animate(tmp_path / "run.gif", "cut", size=(500, 500))
    frames = [f.size for f in ImageSequence.Iterator(Image.open(tmp_path / "run.gif"))]
    assert frames == [(500, 500)] * 2


def test_show_names_what_each_side_sees():
    sketch = sketch_of(model(), build_mesh(model()))
    listing = " ".join(sketch.listing().split())
    assert "core 1 1 to 2 0.5 to 1.5 0.25 to 0.75 0.5 stated" in listing
    assert "measures 4 by 2 by 1 m" in listing
    names = [{text.get_text() for text in axes.texts} for axes in sketch.chart().axes]
    assert names == [{"block"}, {"block", "core"}, {"top", "others"}, {"others"}]
