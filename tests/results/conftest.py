import pytest
from helpers import slab

import femheat as fh


@pytest.fixture(scope="module")
def warming():
    """An insulated slab that is heated evenly, by 2 K each second."""
    model = fh.Model(
        geometry=slab(1),
        materials={"slab": fh.Material(conductivity=1, density=1, specific_heat=50, power=100)},
        transient=fh.Transient(initial=10, times=[1, 2.5, 4]),
        probes={"middle": [0.5, 0.5]},
    )
    return fh.solve(model)
