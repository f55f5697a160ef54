"""Draws the pictures of the README and the manual, but for the gallery's."""

import tomllib
from pathlib import Path

import numpy as np
from PIL import Image

import femheat as fh

IMAGES = Path(__file__).with_name("images")
GEOMETRIES = Path(__file__).parents[1] / "geometries"


def case(name):
    return fh.load(GEOMETRIES / f"{name}.toml")


def case_on(page):
    """The case that a page of the manual opens with."""
    text = (IMAGES.parent / page).read_text(encoding="utf-8")
    return fh.Model(**tomllib.loads(text.split("```toml")[1].split("```")[0]))


def quench_fit():
    """The fit that the page on fitting opens with."""
    steel = {"conductivity": 42, "density": 7800, "specific_heat": 600}
    film, times = fh.analytic.Film(900, 50), np.arange(2.0, 240, 2)
    truth = fh.analytic.TransientSeries("sphere", size=0.03, initial=850, surface=film, **steel)
    readings = truth.temperature(0, times).value + np.random.default_rng(1).normal(0, 2, len(times))
    vary = {"materials.steel.conductivity": (5, 100), "boundaries.0.h": (100, 5000)}
    return fh.fit(case("quenched_ball"), vary, {"probes.centre": (times, readings)})


def shrink(path):
    """Keep 256 colours, which makes the file a third of the size."""
    Image.open(path).convert("RGB").quantize(kmeans=200).save(path, optimize=True)


def draw_heat_sink():
    """Its names, and four views on one sheet."""
    fh.show(case("heat_sink"), IMAGES / "heat_sink_names.png")
    solution, path = fh.solve(case("heat_sink"), 0.01), IMAGES / "heat_sink.png"
    width, height = 760, 660
    sheet = Image.new("RGB", (2 * width, 2 * height))
    for place, kind in enumerate(("temperature", "cut", "slices", "isosurfaces")):
        solution.plot(path, kind, size=(width, height))
        sheet.paste(Image.open(path), (place % 2 * width, place // 2 * height))
    sheet.save(path)
    shrink(path)
    shrink(IMAGES / "heat_sink_names.png")


def draw_examples():
    """The tutorial's picture, and those of the worked examples."""
    for name, page, look in (
        ("steam", "tutorial.md", {}),
        ("buried", "examples/buried-pipe.md", {"window": (-1.5, -2, 1.5, 0), "range": (5, 13)}),
        ("frame", "examples/window-frame.md", {"mark": "coldest"}),
    ):
        fh.solve(case_on(page)).plot(IMAGES / f"{name}.png", **look)
        shrink(IMAGES / f"{name}.png")


def main():
    IMAGES.mkdir(exist_ok=True)
    fin = case("orthotropic_fin").with_values({"title": "An orthotropic annular fin"})
    tank = case("jacketed_tank").with_values({"transient.times": list(np.linspace(20, 3600, 60))})
    pictures = {
        "orthotropic_fin": (fin, "revolved"),
        "pipe_support": (case("pipe_support"), "temperature"),
        "jacketed_tank_history": (tank, "history"),
        "insulated_pipe": (case("insulated_pipe"), "profile"),
        "wax_store": (case("wax_store"), "temperature"),
    }
    for name, (model, kind) in pictures.items():
        fh.solve(model).plot(IMAGES / f"{name}.png", kind)
        shrink(IMAGES / f"{name}.png")
    look = {"mark": [12.6, "coldest"], "window": (0, 0, 700, 700), "size": ("16 cm", "16 cm")}
    fh.solve(case("wall_corner")).plot(IMAGES / "wall_corner.png", **look)
    shrink(IMAGES / "wall_corner.png")
    draw_heat_sink()
    draw_examples()
    fh.show(case("pipe_support"), IMAGES / "pipe_support_names.png")
    fh.convergence(fin).plot(IMAGES / "convergence.png")
    fh.sensitivities(case("insulated_pipe"), plot=IMAGES / "sensitivities.png")
    spread = fh.uncertainty(case_on("uncertainty.md"), {"surfaces.outer.max": 60})
    spread.plot(IMAGES / "uncertainty.png")
    quench_fit().plot(IMAGES / "fit.png")


if __name__ == "__main__":
    main()
