"""Bodies in three dimensions: exact answers, and the two volumes of ISO 10211."""

from collections.abc import Iterator
from typing import Any

from femheat import analytic
from femheat.verification.checks import Cases, Check, compare, film, held, model_of, solved
from femheat.verification.published import published


def _solid(regions: list[tuple[str, list[float]]], **faces: list[list[float]]) -> dict[str, Any]:
    """Boxes of material, and the boxes that name its faces."""
    return {
        "type": "solid",
        "regions": [{"name": name, "box": box} for name, box in regions],
        "faces": {name: [{"box": box} for box in boxes] for name, boxes in faces.items()},
    }


def _annular_fin() -> Iterator[Check]:
    """Drawn as two cylinders on a slanted axis, so that its cells are curved and turned."""
    ends = [-0.06, 0, -0.08, 0.06, 0, 0.08]
    disc, bore = ({"cylinder": [*ends, radius]} for radius in (2, 1))
    regions = [{"name": "fin", **disc}, {"name": "void", **bore}]
    model = model_of(
        {"type": "solid", "regions": regions, "faces": {"base": bore, "air": "rest"}},
        materials={"fin": {"conductivity": 20}},
        boundaries=[held("base", 100), film("air", 5, 0)],
    )
    series = analytic.AnnularFinSeries(
        base_radius=1,
        tip_radius=2,
        thickness=0.2,
        conductivity=20,
        h=5,
        base_temperature=100,
        ambient=0,
    )
    solution = solved(model, 1e-3)
    yield compare(solution, "heat_rates.base", series.heat_rates["base"])
    yield compare(solution, "temperature.min", series.temperature(2, 0.1))


def _iso_balcony() -> Iterator[Check]:
    regions: list[tuple[str, list[float]]] = [
        ("outer_wall", [-100, -100, 0, 1200, 1200, 2150]),
        ("insulation", [0, 0, 0, 1200, 1200, 2150]),
        ("inner_wall", [50, 50, 0, 1200, 1200, 2150]),
        ("void", [200, 200, 0, 1200, 1200, 2150]),
        ("slab", [50, -700, 1000, 1200, 1200, 1150]),
        ("screed", [200, 200, 1150, 1200, 1200, 1200]),
    ]
    outside: list[list[float]] = [
        [-100, -100, 0, -100, 1200, 2150],
        [-100, -100, 0, 1200, -100, 2150],
        [50, -700, 1000, 1200, -100, 1000],
        [50, -700, 1150, 1200, -100, 1150],
        [50, -700, 1000, 1200, -700, 1150],
        [50, -700, 1000, 50, -100, 1150],
    ]
    conductivities = {
        "outer_wall": 1,
        "insulation": 0.04,
        "inner_wall": 0.7,
        "slab": 2.5,
        "screed": 1,
    }
    model = model_of(
        _solid(
            regions,
            lower=[[200, 200, 0, 1200, 1200, 1000]],
            upper=[[200, 200, 1200, 1200, 1200, 2150]],
            outside=outside,
        ),
        length_unit="mm",
        materials={name: {"conductivity": k} for name, k in conductivities.items()},
        boundaries=[film("lower", 5, 20), film("upper", 5, 15), film("outside", 20, 0)],
    )
    solution = solved(model, 1e-3, room=3)
    for path, digits in {
        "heat_rates.lower": "46.09",
        "heat_rates.upper": "13.89",
        "heat_rates.outside": "-59.98",
        "surfaces.lower.min": "11.32",
        "surfaces.upper.min": "11.11",
    }.items():
        yield published(path, solution[path], digits)


def _iso_bar() -> Iterator[Check]:
    model = model_of(
        _solid(
            [("insulation", [0, 0, 0, 1000, 200, 1000]), ("iron", [450, 0, 475, 550, 600, 525])],
            outside=[[0, 0, 0, 1000, 0, 1000]],
            inside=[[0, 200, 0, 1000, 600, 1000]],
        ),
        length_unit="mm",
        materials={"insulation": {"conductivity": 0.1}, "iron": {"conductivity": 50}},
        boundaries=[film("outside", 10, 0), film("inside", 10, 1)],
    )
    solution = solved(model, 1e-3)
    yield published("heat_rates.inside", solution["heat_rates.inside"], "0.540")
    # Two programs converge on 0.8041, so the published value's last digit is one too high.
    yield compare(solution, "surfaces.outside.max", 0.805, 0.001)


CASES: Cases = {"annular fin as a solid": _annular_fin}
BENCHMARKS: Cases = {"ISO 10211 case 3": _iso_balcony, "ISO 10211 case 4": _iso_bar}
