"""The tables of a steady solution."""

from collections.abc import Iterator

import numpy as np

from femheat.model.geometry.shapes import Layered, Pipe, Wall
from femheat.output.cells import Cells
from femheat.results.estimate import Estimate
from femheat.results.results import Results
from femheat.results.text import Table

_ENDS = "bottom", "top"


def insulated(results: Results) -> list[str]:
    """The boundaries that have no condition."""
    model = results.model
    used = {name for condition in model.boundaries for name in condition.on}
    used |= {name for enclosure in model.enclosures for name in enclosure.emissivity}
    rates = results.record.heat_rates  # one may overlap another, or have a term of the user's
    return [name for name in rates if name not in used and np.all(rates[name].value == 0)]


def insulated_ends(results: Results) -> list[str]:
    """Those that only close off a wall or a pipe, and whose temperatures tell nothing new."""
    has_ends = isinstance(results.model.geometry, Wall | Pipe)
    return [name for name in insulated(results) if has_ends and name in _ENDS]


def named_temperatures(results: Results) -> dict[str, Estimate]:
    """Those of the probes and the fluids, which the user asked for by name."""
    named = {f"probe {name}": estimate for name, estimate in results.record.probes.items()}
    for name, estimate in results.record.fluids.items():
        is_plug = results.model.fluids[name].mixing == "plug"
        named[f"{name} at the outlet" if is_plug else f"fluid {name}"] = estimate
    return named


def steady_tables(results: Results, cell: Cells) -> Iterator[Table]:
    """What was asked for by name, then the heat, then the other temperatures."""
    record, named = results.record, named_temperatures(results)
    named |= {"lowest": record.temperature.min, "highest": record.temperature.max}
    temperatures = Table(["temperature", cell.degrees], [[n, cell(e)] for n, e in named.items()])
    heat = _heat_table(results, cell)
    ratios = [[name.replace("_", " "), cell(ratio)] for name, ratio in record.fin.items()]
    fin = Table(["fin", "ratio"], ratios)
    yield from (temperatures, heat, fin) if len(named) > 2 else (heat, fin, temperatures)

    headings = [f"{which} ({cell.degrees})" for which in ("mean", "lowest", "highest")]
    ends = insulated_ends(results)
    surfaces = {name: one for name, one in record.surfaces.items() if name not in ends}
    for kind, parts in (("surface", surfaces), ("region", record.regions)):
        rows = [[name, *map(cell, (one.mean, one.min, one.max))] for name, one in parts.items()]
        yield Table([kind, *headings], rows)
    yield from _resistance_tables(results, cell)
    yield _interface_table(results, cell)


def _heat_table(results: Results, cell: Cells) -> Table:
    record, left_out, rows = results.record, insulated(results), []
    for name, rate in record.heat_rates.items():
        if name not in left_out:
            area = cell.number(record.surfaces[name].area, "m^2") if name in record.surfaces else ""
            rows.append([name, cell(rate), area])
    if record.generation.value:
        rows.append(["(generated)", cell(record.generation), ""])
    return Table(["boundary", cell.heading("heat in", "W"), cell.heading("area", "m^2")], rows)


def _resistance_tables(results: Results, cell: Cells) -> Iterator[Table]:
    """From the inside out."""
    chain, geometry = results.record.get("resistances"), results.model.geometry
    if not chain or not isinstance(geometry, Layered):
        return
    links = [("inner film", chain.films.get("inner"))]
    names = list(chain.layers)
    for name, following in zip(names, [*names[1:], None], strict=True):
        links.append((name, chain.layers[name]))
        joints = f"{name}/{following}", f"{following}/{name}"
        links += [(f"contact {joint}", chain.contacts.get(joint)) for joint in joints]
    links.append(("outer film", chain.films.get("outer")))
    rows = [[n, cell(link.resistance), f"{100 * link.share:z.1f} %"] for n, link in links if link]
    rows.append(["total", cell(chain.total), "100 %"])
    yield Table(["in series", cell.heading("resistance", "K/W"), "share"], rows)
    name = "U" if isinstance(geometry, Wall) else "U, on the outer area"
    yield Table(["overall", "value", "unit"], [cell.row(name, chain.u_value)])


def _interface_table(results: Results, cell: Cells) -> Table:
    rows = []
    for name, face in results.record.interfaces.items():
        rows.append([name, cell(face.heat_rate), cell(face.mean)])
        sides = face.get("sides", {})
        rows += [[f"  side of {side}", "", cell(mean)] for side, mean in sides.items()]
    return Table(["interface", cell.heading("heat across", "W"), f"mean ({cell.degrees})"], rows)
