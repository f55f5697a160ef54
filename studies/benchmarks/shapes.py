"""How reading and meshing grow with a shape. Run with `python -m studies.benchmarks.shapes`."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import ezdxf
import numpy as np

import femheat as fh
from femheat.geometry import build_mesh

GOAL = 15  # times, for ten times as many parts
ANY_SIZE = 1e9  # too large to divide a cell; with a size, femheat reuses no earlier mesh


def scattered_rectangles(count, _):
    """Inserts in a plate, no two of them in line, and some overlapping."""
    random, side = np.random.default_rng(count), np.sqrt(count)
    corners = random.uniform(0.1, side - 0.7, (count - 1, 2))
    boxes = np.hstack([corners, corners + random.uniform(0.2, 0.6, corners.shape)])
    regions = [fh.Region(name="plate", rectangle=[0, 0, side, side])]
    regions += [fh.Region(name=f"insert {n % 3}", rectangle=box) for n, box in enumerate(boxes)]
    return fh.Section(coordinates="planar", regions=regions)


def bricks(count, _):
    """A wall in running bond, ten bricks to a course."""
    regions = []
    for number in range(count):
        course, place = divmod(number, 10)
        left = place + course % 2 / 2
        box = [left, course / 3, left + 1, (course + 1) / 3]
        regions.append(fh.Region(name=f"brick {number % 3}", rectangle=box))
    return fh.Section(coordinates="planar", regions=regions)


def wavy_outline(count, folder):
    """One outline of loose lines, with a boundary along half of it."""
    angles = np.linspace(0, 2 * np.pi, count + 1)
    radii = 100 + 10 * np.sin(12 * angles)
    points = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
    sheet = ezdxf.new(units=ezdxf.units.MM)
    for number in range(count):
        sheet.modelspace().add_line(*points[number : number + 2], dxfattribs={"layer": "body"})
    sheet.modelspace().add_lwpolyline(points[: count // 2], dxfattribs={"layer": "hot"})
    return saved(sheet, folder)


def perforated_plate(count, folder):
    """A plate with slots, each of two lines and two arcs."""
    slots = count // 4 - 1
    across = int(np.ceil(np.sqrt(slots)))
    sheet = ezdxf.new(units=ezdxf.units.MM)
    side = 10 * across
    sheet.modelspace().add_lwpolyline([(0, 0), (side, 0), (side, side), (0, side)], close=True)
    for x, y in 10 * np.transpose(np.divmod(np.arange(slots), across)):
        slot = [(x + 4, y + 3, 0), (x + 6, y + 3, 1), (x + 6, y + 7, 0), (x + 4, y + 7, 1)]
        sheet.modelspace().add_lwpolyline(slot, "xyb", close=True)
    return saved(sheet, folder)


def saved(sheet, folder):
    sheet.saveas(folder / "shape.dxf")
    return fh.Drawing(file=folder / "shape.dxf", coordinates="planar")


SHAPES = {scattered_rectangles: 30, bricks: 30, wavy_outline: 500, perforated_plate: 500}


def cost(shape, count):
    """CPU seconds, Python's and numpy's peak megabytes, and cells."""
    with tempfile.TemporaryDirectory() as folder:
        model = fh.Model(geometry=shape(count, Path(folder)))
    start = time.process_time()
    cells = len(build_mesh(model, size=ANY_SIZE).cells)
    seconds = time.process_time() - start
    tracemalloc.start()
    build_mesh(model, size=ANY_SIZE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak / 1e6, cells])


def main():
    print("| Shape | Parts | Small | Large | Time grows | Memory grows | Goal |")
    print("| --- " * 7 + "|")
    for shape, count in SHAPES.items():
        cost(shape, count // 2)  # imports
        small, large = cost(shape, count), cost(shape, 10 * count)
        growth = (large / small)[:2]
        cells = [
            shape.__name__.replace("_", " "),
            f"{count} to {10 * count:,}",
            *("{:.2f} s, {:.1f} MB, {:,.0f} cells".format(*found) for found in (small, large)),
            *(f"{times:.1f} times" for times in growth),
            f"{GOAL}: {'met' if growth.max() <= GOAL else '**missed**'}",
        ]
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
