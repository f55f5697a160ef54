"""Building materials, insulation and refractories, from the tables of the `ht` package."""

import re
from collections.abc import Iterator

from femheat.materials.entry import ZERO_CELSIUS, Curve, Entry

# The sources give one value near room temperature, and no range. This is where buildings work.
_AMBIENT = (ZERO_CELSIUS - 40, ZERO_CELSIUS + 80)
_AT_ROOM_TEMPERATURE = "A value for room temperature."
_REFRACTORY_KELVIN = tuple(ZERO_CELSIUS + celsius for celsius in (400, 600, 800, 1000, 1200))

# Rows of `ht` that their neighbours contradict, and so look like slips in copying.
_DOUBTED = {
    "Floor covering, tiles, cork",  # 65 W/(m K)
    "Particleboard, high density",  # 1.18 W/(m K), nine times the medium density's
    "Plasters and renders, cement sand",  # these two seem to have each other's values
    "Plasters and renders, gypsum sand",
    "Gypsum or plaster board",  # the specific heat of wood
    "Limestone, 2400 kg/m^3",  # a third of the conductivity in EN 12524
    "Limestone, 2600 kg/m^3",
    "Roofing felt",  # five times the conductivity in EN 12524
    "Stone, lime, or sand",  # the densest quartzite, under the heading of its whole group
}
# Headings of groups, which are no part of a material's name.
_GROUP = re.compile(r"(Metals|Plastics|Solids|Stone|Wood|Plasters and renders|Water(?=, )), ")
# Without its group each of these would be taken for something else, such as the foam.
_RENAMED = {
    "Plastics, polystyrene": "polystyrene, solid",
    "Plastics, polyurethane (PU)": "polyurethane, solid",
    "Plasters and renders, lime sand": "render, lime sand",
}


def _name(key: str) -> str:
    if key in _RENAMED:
        return _RENAMED[key]
    name = _GROUP.sub("", key, count=1) if _GROUP.match(key) else key
    name = name.replace("kg/m^3", "kg/m3")
    if name.startswith("natural"):
        return f"stone, {name}"
    return name[0].lower() + name[1:] if name[1].islower() else name


def entries() -> Iterator[Entry]:
    from ht.insulation import ASHRAE, building_materials, refractories

    def constant(key: str, source: str, k: float, density: float, c: float) -> Entry:
        return Entry(_name(key), source, *_AMBIENT, k, density, c, _AT_ROOM_TEMPERATURE)

    for key, (density, k, c) in building_materials.items():
        # A gas or a liquid carries heat by moving as well, which one conductivity cannot tell.
        if key not in _DOUBTED and not key.startswith(("Gases", "Water at")):
            yield constant(key, "EN 12524, through ht", k, density, c)
    for key, (density, c, k, _, _) in ASHRAE.items():
        if k and key not in _DOUBTED:  # the others are products, with a resistance alone
            yield constant(key, "ASHRAE Fundamentals 2013, through ht", k, density, c)
    for key, (density, ks, cs) in refractories.items():
        k, c = (Curve(rows=tuple(zip(_REFRACTORY_KELVIN, v, strict=True))) for v in (ks, cs))
        span = _REFRACTORY_KELVIN[0], _REFRACTORY_KELVIN[-1]
        name = f"refractory {key if re.match('[A-Z][A-Z0-9]', key) else key.lower()}"
        yield Entry(name, "VDI Heat Atlas 2010, through ht", *span, k, density, c)
