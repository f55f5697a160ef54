"""Our extensions to scikit-fem: elements, meshes, bases and constraints. None knows of heat."""

import numpy as np

# glibc hands large arrays straight back to the system, and pays for fresh pages with the next one,
# until it has seen a larger one freed. This one is never touched, so it takes no memory.
np.empty(30_000_000, dtype=np.uint8)
