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


def lagged_line():
    """The case that the page on uncertain inputs opens with."""
    page = (IMAGES.parent / "uncertainty.md").read_text(encoding="utf-8")
    return fh.Model(**tomllib.loads(page.split("```")[1].removeprefix("toml")))


def shrink(path):
    """Keep 256 colours, which makes the file a third of the size."""
    Image.open(path).convert("RGB").quantize(kmeans=200).save(path, optimize=True)


def main():
    IMAGES.mkdir(exist_ok=True)
    fin = case("orthotropic_fin").with_values({"title": "An orthotropic annular fin"})
    tank = case("jacketed_tank").with_values({"transient.times": list(np.linspace(20, 3600, 60))})
    pictures = {
        "orthotropic_fin": (fin, "revolved"),
        "pipe_support": (case("pipe_support"), "temperature"),
        "jacketed_tank_history": (tank, "history"),
    }
    for name, (model, kind) in pictures.items():
        fh.solve(model).plot(IMAGES / f"{name}.png", kind)
        shrink(IMAGES / f"{name}.png")
    fh.show(case("pipe_support"), IMAGES / "pipe_support_names.png")
    fh.convergence(fin).plot(IMAGES / "convergence.png")
    fh.sensitivities(case("insulated_pipe"), plot=IMAGES / "sensitivities.png")
    fh.uncertainty(lagged_line(), {"surfaces.outer.max": 60}).plot(IMAGES / "uncertainty.png")


if __name__ == "__main__":
    main()
