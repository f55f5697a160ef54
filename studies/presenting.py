"""What the studies share: arithmetic with error bars, tables, figures and the command line."""

import argparse
import io
import itertools
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import femheat as fh

OUTPUT = Path("output")


def derived(function, *estimates, unit=""):
    """A function of estimates, with a bar that covers it at every corner of theirs."""
    value = function(*(one.value for one in estimates))
    corners = itertools.product(*((e.value - e.error, e.value + e.error) for e in estimates))
    return fh.Estimate(value, max(abs(function(*corner) - value) for corner in corners), unit)


def exact(value, error=0.0):
    """A closed form's number as an estimate."""
    return fh.Estimate(float(value), float(error), "")


def difference(first, second):
    """The first estimate less the second."""
    return derived(lambda a, b: a - b, first, second, unit=first.unit)


def percent_above(first, second):
    """How far the first estimate is above the second, in per cent."""
    return derived(lambda a, b: 100 * (a / b - 1), first, second, unit="%")


def values(estimates):
    """The values alone, to plot."""
    return [one.value for one in estimates]


def verdict(positive=(), zero=()):
    """Whether some estimates are above zero and others are zero. Their bars decide."""
    against = sum(one.value + one.error < 0 for one in positive)
    against += sum(abs(one.value) > one.error for one in zero)
    if against:
        return f"fails in {against} of {len(positive) + len(zero)}"
    return "holds" if all(one.value > one.error for one in positive) else "undecided"


def print_table(title, rows):
    """Print rows, each a dictionary by column."""
    cells = [
        {key: f"{cell:.5g}" if isinstance(cell, float) else str(cell) for key, cell in row.items()}
        for row in rows
    ]
    print(f"\n{title}\n\n{pd.DataFrame(cells).to_string(index=False)}")


def print_claims(verdicts):
    """Print each claim with its verdict."""
    print("\nThe paper's claims\n")
    for claim, outcome in verdicts.items():
        print(f"{outcome:>18}   {claim}")


def new_figure(rows=1, columns=1, size=None, **keywords):
    """A figure and its axes, in the gallery's style."""
    inches = size or (4.2 * columns, 3.5 * rows + 0.2)
    figure = Figure(figsize=inches, dpi=100, layout="constrained")
    axes = figure.subplots(rows, columns, **keywords)
    for one in figure.axes:
        one.grid(alpha=0.25)
        one.set_axisbelow(True)
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figure, folder, name):
    """Write a figure as a PNG with a palette, which is a third of the size."""
    path, drawn = Path(folder) / f"{name}.png", io.BytesIO()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(drawn, format="png")
    Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(path)
    print(f"\nDrew {path}")


def run(main, description):
    """Run a study from the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", nargs="?", default=OUTPUT, help="where the figure goes")
    parser.add_argument("--quick", action="store_true", help="fewer points")
    main(**vars(parser.parse_args()))
