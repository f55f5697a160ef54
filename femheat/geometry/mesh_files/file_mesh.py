"""What a mesh file holds, whatever its format."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.geometry.cells.raw_mesh import as_rings
from femheat.geometry.mesh_files.cell_shapes import CORNERS, in_order

Groups = defaultdict[str, list[Integers]]


def _groups() -> Groups:
    return defaultdict(list)


@dataclass
class FileMesh:
    """Nodes, cells and groups. A group is a list of arrays, as files give them in parts."""

    points: Floats  # (nodes, 2 or 3), in the file's unit
    dim: int  # of the cells: 3 if the file has any such, else 2
    blocks: list[Integers] = field(default_factory=list)  # the nodes of cells of one shape each
    cell_groups: Groups = field(default_factory=_groups)
    facet_groups: Groups = field(default_factory=_groups)  # two ends, or a ring of four corners
    skin_groups: Groups = field(default_factory=_groups)  # cells, for their part of the outline
    node_groups: Groups = field(default_factory=_groups)
    warnings: list[str] = field(default_factory=list)
    caveats: dict[str, str] = field(default_factory=dict)  # for whoever uses a name as a boundary
    coordinates: dict[str, str] = field(default_factory=dict)  # a cell type that is made for each
    thicknesses: dict[str, float] = field(default_factory=dict)  # by group, in the file's unit
    unit: float | None = None  # in metres, if the file states one
    count: int = 0

    def add_cells(self, nodes: Integers) -> Integers:
        """Add cells with their corners first and then any other nodes. Gives their numbers."""
        if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(self.points):
            raise InputError("has cells on nodes that it does not hold. Export it again.")
        nodes = nodes.astype(np.int64)
        self.blocks.append(in_order(self.points, nodes) if self.dim == 3 else nodes)
        self.count += len(nodes)
        return np.arange(self.count - len(nodes), self.count)

    def add_elements(self, dim: int, nodes: Integers, kind: str) -> tuple[Groups, Integers]:
        """Take cells or facets. Gives the groups that they can be in, and what stands for each."""
        if dim < self.dim - 1:
            return _groups(), nodes  # such as a volume's edges, which have no use
        if dim > 1 and nodes.shape[1] not in CORNERS[dim]:
            raise unknown_cells(kind)
        if dim == self.dim:
            return self.cell_groups, self.add_cells(nodes)
        corners = nodes[:, :2] if dim == 1 else as_rings(nodes[:, : CORNERS[2][nodes.shape[1]]])
        return self.facet_groups, corners.astype(np.int64)


def unknown_cells(kind: str) -> InputError:
    """The refusal of cells that cannot be used."""
    return InputError(
        f"has {kind[:40]} cells. Export triangles and quadrilaterals, or tetrahedra, wedges and "
        "hexahedra, of first or second order."
    )


def damaged(format_name: str) -> InputError:
    """The refusal of a file that its reader fails on. A reader's own words help no user."""
    return InputError(
        f"cannot be read as {format_name}: it is damaged, cut short, or in a variant of the format "
        "that is not supported. Export it again, or as .msh or .vtu."
    )


def decoded(content: bytes) -> str:
    """Text from a mesh file, which states no encoding."""
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
