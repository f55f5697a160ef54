"""Which of a mesh's groups of cells, or of the stated shapes, are its regions."""

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from femheat.arrays import Flags, Integers
from femheat.errors import FemheatWarning, InputError, suggest
from femheat.model.geometry.sections import VOID


def region_numbers(names: Sequence[str], order: Sequence[str]) -> dict[str, int]:
    """A number for each region that some piece belongs to, in the order of their statement."""
    present = set(names) - {VOID}
    if not present:
        raise InputError("nothing is left once the void is cut out. Check the sizes and the order.")
    return {name: n for n, name in enumerate(dict.fromkeys(x for x in order if x in present))}


def covered_warnings(names: Sequence[str], seen: Collection[int]) -> tuple[FemheatWarning, ...]:
    """A warning for each stated shape with material that is not among those that are seen."""
    return tuple(
        FemheatWarning(
            f"geometry.regions.{index}: {name!r} is wholly covered by later regions, and is left "
            "out.",
            code="covered-region",
        )
        for index, name in enumerate(names)
        if index not in seen and name != VOID
    )


def choose_regions(
    groups: Mapping[str, Integers],
    count: int,
    materials: Collection[str],
    place_of: Callable[[int], str],
) -> tuple[list[str], Integers]:
    """The regions, and the region of each of `count` cells.

    Groups may overlap, so the regions are those that have a material. With no materials, they are
    groups that cover the mesh once. Cells in no group form one of their own.
    """
    groups = {name: cells for name, cells in groups.items() if len(cells)}
    loose = np.ones(count, dtype=bool)
    for cells in groups.values():
        loose[cells] = False
    if loose.any():
        groups["ungrouped" if "domain" in groups else "domain"] = np.flatnonzero(loose)
    if not materials:
        return _cover(groups, count)
    regions = [name for name in groups if name in materials]
    labels = np.full(count, -1)
    for number, name in enumerate(regions):
        if (taken := groups[name][labels[groups[name]] >= 0]).size:
            raise InputError(
                f"the cell at {place_of(taken[0])} is in both {regions[labels[taken[0]]]!r} and "
                f"{name!r}. Give a material to only one of two groups that overlap."
            )
        labels[groups[name]] = number
    if (bare := labels < 0).any():
        raise _no_material(groups, bare, materials, place_of)
    return regions, labels


def _no_material(
    groups: Mapping[str, Integers],
    bare: Flags,
    materials: Collection[str],
    place_of: Callable[[int], str],
) -> InputError:
    cell = int(bare.argmax())
    holders = [name for name, cells in groups.items() if cell in cells]
    name = min(holders, key=lambda name: (not bare[groups[name]].all(), len(groups[name])))
    reason = f"the region {name!r}, at {place_of(cell)}, has no material. Add [materials.{name}]."
    for stray in [material for material in materials if material not in groups][:1]:
        reason += f" No group is called {stray!r}. {suggest(stray, groups)}"
    return InputError(reason)


def _cover(groups: Mapping[str, Integers], count: int) -> tuple[list[str], Integers]:
    """Each cell goes to the smallest group that holds it."""
    names, labels = list(groups), np.zeros(count, dtype=int)
    for number in sorted(range(len(names)), key=lambda number: -len(groups[names[number]])):
        labels[groups[names[number]]] = number
    used, labels = np.unique(labels, return_inverse=True)
    return [names[number] for number in used], labels
