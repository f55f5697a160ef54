"""Whether a solve will fit the computer's memory."""

from contextlib import suppress
from pathlib import Path

from femheat.fem.element import hierarchical
from femheat.fem.mesh.mesh import Mesh

_USABLE = 0.8  # of the memory that is free
_SMALL = 5e8  # bytes: a solve that needs less is simply tried
_COPIES = 3  # of the cells' matrices, counting their factors and temporaries
# By dimension, the bytes of the sparse matrix and its factors, as a multiple of a power of its
# rows. The powers are those of nested dissection, and the multiples are measured.
_FACTORS = {2: (1500, 1), 3: (300, 4 / 3)}
_LIMIT_OF_CONTAINER = Path("/sys/fs/cgroup/memory.max")


def bytes_needed(mesh: Mesh, order: int) -> float:
    """About how much a direct solve in this order takes at its peak."""
    dim = mesh.cube.dim
    rows = sum(len(entities) * (order - 1) ** k for k, entities in enumerate(mesh.entities))
    multiple, power = _FACTORS[dim]
    return float(
        8 * _COPIES * len(mesh) * hierarchical(dim, order).count ** 2 + multiple * rows**power
    )


def fits(needed: float) -> bool:
    """Whether so many bytes can be had."""
    return needed < _SMALL or needed < _USABLE * _available()


def _available() -> float:
    import psutil

    # What this process holds now is mostly the last mesh's, and is given up.
    available = psutil.virtual_memory().available + psutil.Process().memory_info().rss / 2
    with suppress(OSError, ValueError):
        available = min(available, int(_LIMIT_OF_CONTAINER.read_text()))
    return float(available)
