"""The tables of building physics: thermal bridges, air cavities and walls in a cycle."""

from itertools import combinations

from femheat.output.cells import Cells
from femheat.results.estimate import Estimate
from femheat.results.record import flattened
from femheat.results.results import Results
from femheat.results.text import Table

_SECONDS_IN_AN_HOUR = 3600
# As the standards call them, and in the order in which they are looked for.
_BRIDGE_NAMES = {
    "psi": "ψ, linear transmittance",
    "chi": "χ, point transmittance",
    "frame_u_value": "Uf, of the frame",
    "temperature_factor": "fRsi, temperature factor",
    "coldest": "coldest inside",
}


def cavity_table(results: Results, cell: Cells) -> Table:
    """A row for each connected piece."""
    unit, rows = results.model.length_unit, []
    for name, cavity in results.record.get("cavities", {}).items():
        x0, y0, x1, y1 = cavity.box
        middle = ", ".join(cell.number(x, unit, 4) for x in ((x0 + x1) / 2, (y0 + y1) / 2))
        width = "layer" if cavity.width is None else cell.number(cavity.width, unit, 4)
        flow = f"{cavity.heat_flow}, {cavity.orientation}"
        k = cell.number(cavity.conductivity.value, "W/(m K)", 4)
        rows.append([name, f"({middle})", flow, cell.number(cavity.depth, unit, 4), width, k])
    at, depth, width = (cell.heading(word, unit) for word in ("at", "depth", "width"))
    return Table(["cavity", at, "heat flow", depth, width, cell.heading("k", "W/(m K)")], rows)


def bridge_table(results: Results, cell: Cells) -> Table:
    """ψ and fRsi first, then what they follow from."""
    bridge, length_unit = results.record.get("thermal_bridge", {}), results.model.length_unit
    heading, label = ["thermal bridge", "value", "unit"], cell.display.label
    if not bridge:
        return Table(heading, [])
    rows = [cell.row(name, bridge[key]) for key, name in _BRIDGE_NAMES.items() if key in bridge]
    point = ", ".join(cell.number(x, length_unit, 5) for x in bridge.coldest_point)
    rows.append(["coldest point", f"({point})", label(length_unit)])
    couplings, dim = bridge.get("couplings", {}), len(bridge.coldest_point)
    for first, second in combinations(couplings, 2):
        rows.append(cell.row(f"L{dim}D, between {first} and {second}", couplings[first][second]))
    rows += [cell.row(f"g, weight of {name}", g) for name, g in bridge.get("weights", {}).items()]
    if "u_value" in bridge and results.bridge_size is not None:
        what, unit = ("area", "m^2") if dim == 3 else ("length", length_unit)
        rows += [
            cell.row(f"L{dim}D, coupling", bridge.coupling),
            cell.row("U", bridge.u_value),
            [f"{what} for U", cell.number(results.bridge_size, unit), label(unit)],
        ]
    return Table(heading, rows)


def periodic_table(results: Results, cell: Cells) -> Table:
    """The figures of ISO 13786."""
    rows = []
    for path, estimate in flattened(results.record.get("periodic", {})):
        name = "U" if path == "u_value" else path.replace("_", " ").replace(".", ", ")
        is_long = estimate.unit == "s" and estimate.value > _SECONDS_IN_AN_HOUR
        shown: Estimate = estimate.to("h") if is_long else estimate
        rows.append(cell.row(name, shown))
    return Table(["the wall, by ISO 13786", "value", "unit"], rows)
