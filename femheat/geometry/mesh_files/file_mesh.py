"""What a mesh file holds, whatever its format."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.cells.raw_mesh import as_rings

# The corners of a cell, by its number of nodes.
_CORNERS = {3: 3, 6: 3, 7: 3, 4: 4, 8: 4, 9: 4}


def _groups() -> defaultdict[str, list[Integers]]:
    return defaultdict(list)


@dataclass
class FileMesh:
    """Nodes, cells and groups. A group is a list of arrays, as files give them in parts."""

    points: Floats  # (nodes, 2 or 3), in the file's unit
    cells: list[Integers] = field(default_factory=list)  # as `add_cells` stores them
    cell_groups: defaultdict[str, list[Integers]] = field(default_factory=_groups)
    line_groups: defaultdict[str, list[Integers]] = field(default_factory=_groups)  # node pairs
    node_groups: defaultdict[str, list[Integers]] = field(default_factory=_groups)
    warnings: list[str] = field(default_factory=list)
    count: int = 0

    def add_cells(self, nodes: Integers) -> Integers:
        """Add cells with their corners first and then any midside nodes. Gives their numbers.

        A stored row is a ring, and the node after each of its corners, or -1.
        """
        if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(self.points):
            raise InputError("has cells on nodes that it does not hold. Export it again.")
        nodes, corners = nodes.astype(np.int64), _CORNERS[nodes.shape[1]]
        middles = np.full((len(nodes), 4), -1)
        if nodes.shape[1] > corners:
            middles[:, [0, 1, 3] if corners == 3 else slice(4)] = nodes[:, corners : 2 * corners]
        self.cells.append(np.hstack([as_rings(nodes[:, :corners]), middles]))
        self.count += len(nodes)
        return np.arange(self.count - len(nodes), self.count)


def volume_mesh(kind: str) -> InputError:
    """The refusal of cells with three dimensions."""
    return InputError(
        f"is a volume mesh ({kind} cells), and femheat solves plane and revolved sections. "
        "Mesh a section through the body instead."
    )


def unknown_cells(kind: str) -> InputError:
    """The refusal of any other cells that cannot be used."""
    return InputError(
        f"has {kind[:40]} cells. Export triangles or quadrilaterals of first or second order."
    )


def decoded(content: bytes) -> str:
    """Text from a mesh file, which states no encoding."""
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
