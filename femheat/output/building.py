"""The tables of building physics: air cavities and thermal bridges."""

from collections.abc import Callable
from itertools import combinations

from femheat.results.estimate import Estimate
from femheat.results.results import Results
from femheat.results.text import Table, pretty_unit


def cavity_table(results: Results) -> Table:
    """A row for each connected piece."""
    unit, rows = results.model.length_unit, []
    for name, cavity in results.record.get("cavities", {}).items():
        x0, y0, x1, y1 = cavity.box
        width = "layer" if cavity.width is None else f"{cavity.width:.4g}"
        flow = f"{cavity.heat_flow}, {cavity.orientation}"
        place = f"({(x0 + x1) / 2:.4g}, {(y0 + y1) / 2:.4g})"
        rows.append([name, place, flow, f"{cavity.depth:.4g}", width, f"{cavity.conductivity:.4g}"])
    sizes = [f"depth ({unit})", f"width ({unit})"]
    return Table(["cavity", f"at ({unit})", "heat flow", *sizes, "k (W/(m K))"], rows)


def bridge_table(results: Results, cell: Callable[[Estimate], str]) -> Table:
    """`cell` writes an estimate."""
    bridge, model = results.record.get("thermal_bridge", {}), results.model
    couplings = bridge.get("couplings", {})
    named = {f"coupling of {a} and {b}": couplings[a][b] for a, b in combinations(couplings, 2)}
    named |= {f"weight of {name}": weight for name, weight in bridge.get("weights", {}).items()}
    named |= {k.replace("_", " "): e for k, e in bridge.items() if isinstance(e, Estimate)}
    rows = [[name, cell(estimate), pretty_unit(estimate.unit)] for name, estimate in named.items()]
    if bridge:
        point = ", ".join(f"{x:.5g}" for x in bridge.coldest_point)
        rows.append(["coldest point", f"({point})", model.length_unit])
    if "u_value" in bridge:
        what, unit = (
            ("area", "m²") if len(bridge.coldest_point) == 3 else ("length", model.length_unit)
        )
        rows.append([f"{what} for the u value", f"{results.bridge_size:.6g}", unit])
    return Table(["thermal bridge", "value", "unit"], rows)
