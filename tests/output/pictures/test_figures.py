"""The profile and the options of a picture, on a wall whose temperatures are known."""

import gc
import weakref

import numpy as np
import pytest
import pyvista as pv
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

import femheat as fh
from femheat.geometry import build_mesh
from femheat.output.pictures.show import sketch_of
from femheat.output.words import input_words


def model(inner=100, outer=0, **keys):
    """200 W/m² pass resistances of 0.1, 0.1 at the contact and 0.3: 100, 80, 60 and 0 °C."""
    layers = [fh.Layer(name="brick", thickness=100), fh.Layer(name="wool", thickness=300)]
    return fh.Model(
        length_unit="mm",
        geometry=fh.Wall(layers=layers),
        materials={name: fh.Material(conductivity=1) for name in ("brick", "wool")},
        contacts=[fh.Contact(between=("brick", "wool"), resistance=0.1)],
        boundaries=[
            fh.Temperature(on="inner", value=inner),
            fh.Temperature(on="outer", value=outer),
        ],
        **keys,
    )


@pytest.fixture(scope="module")
def wall():
    return fh.solve(model())


def test_a_body_that_varies_one_way_gets_its_profile(tmp_path):
    (axes,) = fh.solve(model(output={"units": "US"})).plot(tmp_path / "wall.pdf").axes
    x, fahrenheit = axes.lines[0].get_data()
    celsius = 100 - 0.2 * x - 20 * (x > 100)
    assert fahrenheit == pytest.approx(32 + 1.8 * celsius, abs=1e-6)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("distance x (mm)", "temperature (°F)")
    assert {"brick", "wool", "212", "176", "140", "32"} <= {text.get_text() for text in axes.texts}


def test_the_profile_is_not_drawn_unasked_where_it_would_mislead(wall, tmp_path):
    uneven = fh.solve(model(inner={"formula": "100 + y / 100"}), 1e-2)
    assert isinstance(uneven.plot(tmp_path / "a.png"), pv.Plotter)
    assert "differs elsewhere" in uneven.plot(tmp_path / "a.png", "profile").get_suptitle()
    assert isinstance(wall.plot(tmp_path / "a.png", "temperature"), pv.Plotter)


def test_a_range_a_colour_map_and_a_size_are_followed(wall, written, tmp_path):
    options = {"range": (50, "423.15 K"), "colormap": "gray", "levels": 0, "size": (700, 900)}
    wall.plot(tmp_path / "wall.png", **options)
    picture = np.asarray(Image.open(tmp_path / "wall.png"))
    assert picture.shape == (900, 700, 3)
    row = picture[450, :, 0] / 255
    # The brick runs from a half to 0.3 of the scale, and the wool is black below 50 °C.
    brick = row[(row > 0.2) & (row < 0.55)]
    assert np.quantile(brick, [0.25, 0.5, 0.75]) == pytest.approx([0.35, 0.4, 0.45], abs=0.02)
    assert (row == 0).sum() == pytest.approx(2.5 * len(brick), rel=0.2)
    assert {"≤ 50", "150"} <= set(written)


def test_isotherms_carry_their_values_where_they_run(wall, written, tmp_path):
    wall.plot(tmp_path / "wall.png", levels=[90, 50, 10], mark=[30, "coldest", 120])
    width = 560 * 0.4  # in pixels
    for words, millimetres in {"90": 50, "50": 150, "30 °C": 250, "10": 350}.items():
        assert written[words][0] / width * 400 == pytest.approx(millimetres, abs=0.5)
    assert "coldest 0 °C" in written
    assert any("120 °C is not reached" in words for words in written)


def test_a_vector_file_has_its_text_and_lines_as_vectors(wall, tmp_path):
    figure = wall.plot(tmp_path / "wall.svg", "temperature", size=("16 cm", "12 cm"), levels=[50])
    assert isinstance(figure, Figure)
    assert figure.get_size_inches() * 2.54 == pytest.approx([16, 12], abs=0.02)
    (axes,) = figure.axes
    label = next(text for text in axes.texts if text.get_text() == "50")
    assert np.nanmean(axes.lines[0].get_xdata()) == pytest.approx(label.get_position()[0], abs=0.1)
    assert "temperature (°C)" in (tmp_path / "wall.svg").read_text(encoding="utf-8")


def test_a_plotter_can_be_used_and_is_freed_when_dropped(wall, tmp_path):
    plotter = wall.plot(tmp_path / "wall.png", "temperature")
    assert plotter.screenshot(return_img=True).std() > 10
    alive = weakref.ref(plotter)
    del plotter
    gc.collect()
    assert alive() is None


def test_arrows_are_dark_with_a_pale_edge(wall, tmp_path):
    wall.plot(tmp_path / "flux.png", "heat_flux", range=(199, 1e4))
    inside = np.asarray(Image.open(tmp_path / "flux.png"))[150:550, 520:640] / 255
    assert np.median(inside, axis=(0, 1)) == pytest.approx(colormaps["viridis"](0)[:3], abs=0.02)
    assert (inside.min(axis=-1) > 0.6).mean() > 0.01


@pytest.mark.parametrize("inner", [-20, 20])
def test_the_cold_side_is_blue(inner):
    cold, warm = ("inner", "outer") if inner < 0 else ("outer", "inner")
    stated = model(inner={"formula": f"{inner} + y / 1000"})
    colours = sketch_of(stated, build_mesh(stated)).colours()
    assert np.argmax(to_rgb(colours[cold])) == 2 and np.argmax(to_rgb(colours[warm])) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"range": (5, 5)}, "range: must be a lower and a higher"),
        ({"range": (0, "3 W")}, "range: "),
        ({"levels": 1000}, "levels: must be from 0 to 100"),
        ({"colormap": "infern"}, "Did you mean 'inferno'"),
        ({"size": (6, 4)}, "size: must be a width and a height"),
        ({"mark": "coolest"}, "Did you mean 'coldest'"),
        ({"planes": "x"}, "planes: is only for a volume"),
        ({"kind": "mesh", "levels": 3}, "levels: is only for these kinds"),
        ({"kind": "cut"}, "a section has no picture of kind 'cut'"),
    ],
)
def test_refusals(wall, options, message, tmp_path):
    with pytest.raises(fh.InputError, match=message):
        wall.plot(tmp_path / "wall.png", **options)


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("geometry.layers.1.thickness", "thickness of wool"),
        ("materials.brick.conductivity", "conductivity of brick"),
        ("boundaries.0.value", "temperature at inner"),
        ("contacts.0.resistance", "contact resistance between brick and wool"),
        ("geometry.height", "height"),
    ],
)
def test_a_path_becomes_words(path, words):
    assert input_words(model(), path) == words
